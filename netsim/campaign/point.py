"""A point of a campaign decides which batches it needs, and when it has run enough trials."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netsim.campaign import tuning
from netsim.campaign.details import TABLES, Columns
from netsim.campaign.rows import Row, point_rows
from netsim.campaign.tasks import Batch
from netsim.engines import engine_of
from netsim.engines.estimates.intervals import Estimate
from netsim.engines.estimates.tally import Tally
from netsim.network.network import Network

_GROWTH = 16  # an estimate asks for at most this many times the trials so far


class Finished(NamedTuple):
    """The results that are kept of a point that has stopped."""

    rows: list[Row]
    swept: list[str]  # the names of the swept keys
    tables: dict[str, Columns]  # those that were asked for, unless it failed
    warnings: Sequence[str] = ()


class Point:
    """One setting of a scenario's keys, with the tally of its trials so far.

    Batches may come back in any order, but they are added one at a time in the order of their
    numbers. The trials behind a result therefore depend only on the scenario, and never on which
    worker ran them or when.
    """

    def __init__(self, network: Network, swept: Mapping[str, Any], first_batch: int = 0) -> None:
        self.network = network
        self.swept = swept
        self.scenario = scenario = network.given
        self.engine = engine_of(self.network)
        self.tally = self.engine.tally.empty(network)
        self.stopped: str | None = None
        self.error: Exception | None = None
        self.ends = [not role.children for role in self.network]
        self._first = first_batch or self.engine.first_batch
        self._largest = self.engine.batch_limit(self.network)
        self._asked = Batch(0, 0)  # the next batch's number, and the trials before it
        self._counted = 0
        self._tuning_warnings: list[str] = []
        self._pending: dict[int, Tally | Exception] = {}

        self.most_trials = self.engine.most_trials(scenario)
        self._limit_name = "max_trials" if scenario.precision else "trials"
        if not self.engine.is_sampled:
            self.most_trials, self._limit_name = 1, "exact"

    def tune(self, choices: tuning.Tuning) -> None:
        self._tuning_warnings = tuning.advice(choices)
        self.network = tuning.applied(self.network, choices)

    def wants_more(self, speculating: bool = False) -> bool:
        """Return whether another batch is sure to be needed or, if `speculating`, may be needed."""
        if self.stopped or self._asked.trials == self.most_trials:
            return False
        return speculating or self.scenario.precision is None or not self.batches_out

    def next_batch(self) -> Batch:
        number, before = self._asked
        trials = self._next_size()
        self._asked = Batch(number + 1, before + trials)
        return Batch(number, trials)

    def next_batches(self, workers: int) -> list[Batch]:
        """Return the next batch, and further ones that the engine can run in the same pass.

        Only batches that are likely to be needed are added, and they leave a share of the trials
        for each of the `workers`.
        """
        batches, needed = [self.next_batch()], self._surely_needed()
        room = min(self.engine.room(self.network), needed / workers) - batches[0].trials
        while self._asked.trials < needed and self._next_size() <= room:
            batches.append(self.next_batch())
            room -= batches[-1].trials
        return batches

    @property
    def batches_out(self) -> int:
        """The number of batches that were handed out and are not yet in the tally."""
        return self._asked.number - self._counted

    def accept(self, batch: Batch | None, outcome: Tally | Exception) -> None:
        """Add a batch's tally in its turn, and apply the stopping rule.

        A failure also waits for its turn, since the point may stop before that batch is needed.
        If the tuning failed, `batch` is None.
        """
        self._pending[batch.number if batch else self._counted] = outcome
        while not self.stopped and self._counted in self._pending:
            outcome = self._pending.pop(self._counted)
            if isinstance(outcome, Exception):
                self.stopped, self.error = "failed", outcome
                return
            self.tally += outcome
            self._counted += 1
            if self._limit_name == "max_trials" and self._shortfall() <= 1:
                self.stopped = "precision"
            elif self.tally.trials == self.most_trials:
                self.stopped = self._limit_name
            elif self.is_settled():
                self.stopped = "settled"

    def is_settled(self) -> bool:
        """Tell whether the trials so far answer the caller's question. A plain point needs all."""
        return False

    def estimate(self) -> Estimate:
        return self.tally.estimate(self.engine.interval(self.network))

    def worst_ber(self) -> float:
        """Return the highest bit error rate among the destinations."""
        return float(self.tally.errors[self.ends].max() / self.tally.bits_sent)

    def share_done(self) -> float:
        """Estimate the share of the work that is done, given that intervals narrow as 1/√trials."""
        if self.stopped or not self.tally.trials:
            return float(bool(self.stopped))
        by_precision = 0.0 if self.scenario.precision is None else self._shortfall() ** -2
        return max(self.tally.trials / self.most_trials, by_precision)

    def rows(self) -> list[Row]:
        measured = None if self.error else (self.tally, self.estimate())
        error = None if self.error is None else str(self.error) or type(self.error).__name__
        return point_rows(self.network, self.swept, measured, str(self.stopped), error)

    def finished(self, tables: Iterable[str] = ()) -> Finished:
        if self.error:
            return Finished(self.rows(), list(self.swept), {})
        made = {name: TABLES[name](self.network, self.tally, self.engine) for name in tables}
        warnings = [*self._tuning_warnings, *self.engine.misgivings(self.network, self.tally)]
        return Finished(self.rows(), list(self.swept), made, warnings)

    def _next_size(self) -> int:
        """Return the number of trials in the next batch.

        Batches double in size, so that an easy point stops early and a hard one runs efficiently.
        """
        before = self._asked.trials
        return min(max(before, self._first), self._largest, self.most_trials - before)

    def _surely_needed(self) -> float:
        """Return the number of trials to run, or a low estimate if a precision decides it."""
        if self._limit_name != "max_trials":
            return self.most_trials
        trials = self.tally.trials
        return trials and min(self.most_trials, trials * min(self._shortfall() ** 2 / 2, _GROWTH))

    def _shortfall(self) -> float:
        """Return the worst relative precision at any destination, divided by the one asked for."""
        assert self.scenario.precision
        return float(np.max(self.estimate().precision[self.ends])) / self.scenario.precision
