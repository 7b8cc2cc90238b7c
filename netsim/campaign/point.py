"""One point of a campaign: which batches it needs, and when it has had enough."""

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

_BOLDEST = 16  # times the trials so far, that a guess from them may ask for


class Finished(NamedTuple):
    """What is kept of a point that has stopped."""

    rows: list[Row]
    swept: list[str]  # keys
    tables: dict[str, Columns]  # those that were asked for, unless it failed
    misgivings: Sequence[str] = ()


class Point:
    """Batches may come back in any order; they count in order of number, one at a time.

    The trials behind a result so depend on the scenario alone, never on who ran them or when.
    """

    def __init__(self, network: Network, swept: Mapping[str, Any], first_batch: int = 0) -> None:
        self.network = network
        self.swept = swept
        self.scenario = scenario = network.given
        self.engine = engine_of(self.network)
        self.tally = self.engine.tally.empty(network)
        self.stopped: str | None = None
        self.error: Exception | None = None
        self._ends = [not role.children for role in self.network]
        self._first = first_batch or self.engine.first_batch
        self._largest = self.engine.batch_limit(self.network)
        self._asked = Batch(0, 0)  # the next number, and the trials before it
        self._counted = 0
        self._doubts: list[str] = []
        self._early: dict[int, Tally | Exception] = {}

        self.most_trials = self.engine.most_trials(scenario)
        self._at_most = "max_trials" if scenario.precision else "trials"
        if not self.engine.is_sampled:
            self.most_trials, self._at_most = 1, "exact"

    def tune(self, choices: tuning.Tuning) -> None:
        self._doubts = tuning.advice(choices)
        self.network = tuning.applied(self.network, choices)

    def wants_more(self, speculating: bool = False) -> bool:
        """Whether another batch is sure to count, or when `speculating` may do so."""
        if self.stopped or self._asked.trials == self.most_trials:
            return False
        return speculating or self.scenario.precision is None or not self.batches_out

    def next_batch(self) -> Batch:
        number, before = self._asked
        trials = self._next_size()
        self._asked = Batch(number + 1, before + trials)
        return Batch(number, trials)

    def next_batches(self, workers: int) -> list[Batch]:
        """The next, with those that the engine can run beside it if they will likely count.

        They leave a share of the trials for each of so many workers.
        """
        batches, needed = [self.next_batch()], self._surely_needed()
        room = min(self.engine.room(self.network), needed / workers) - batches[0].trials
        while self._asked.trials < needed and self._next_size() <= room:
            batches.append(self.next_batch())
            room -= batches[-1].trials
        return batches

    @property
    def batches_out(self) -> int:
        return self._asked.number - self._counted

    def accept(self, batch: Batch, outcome: Tally | Exception) -> None:
        """A failure waits its turn too: the point may stop before that batch would count."""
        self._early[batch.number] = outcome
        while not self.stopped and self._counted in self._early:
            outcome = self._early.pop(self._counted)
            if isinstance(outcome, Exception):
                self.stopped, self.error = "failed", outcome
                return
            self.tally += outcome
            self._counted += 1
            if self._at_most == "max_trials" and self._shortfall() <= 1:
                self.stopped = "precision"
            elif self.tally.trials == self.most_trials:
                self.stopped = self._at_most

    def fail(self, batch: Batch | None, error: Exception) -> None:
        self.accept(batch or Batch(self._counted, 0), error)

    def estimate(self) -> Estimate:
        return self.tally.estimate(self.engine.interval(self.network))

    def worst_ber(self) -> float:
        return float(self.tally.errors[self._ends].max() / self.tally.bits_sent)

    def share_done(self) -> float:
        """A guess, since an interval narrows with the root of the trials."""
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
        doubts = [*self._doubts, *self.engine.misgivings(self.network, self.tally)]
        return Finished(self.rows(), list(self.swept), made, doubts)

    def _next_size(self) -> int:
        """Batches double in size, so that an easy point stops early and a hard one runs fast."""
        before = self._asked.trials
        return min(max(before, self._first), self._largest, self.most_trials - before)

    def _surely_needed(self) -> float:
        """The trials that will be run; for a precision, a low guess."""
        if self._at_most != "max_trials":
            return self.most_trials
        trials = self.tally.trials
        return trials and min(self.most_trials, trials * min(self._shortfall() ** 2 / 2, _BOLDEST))

    def _shortfall(self) -> float:
        """The widest interval at any destination, in units of the precision asked for."""
        assert self.scenario.precision
        return float(np.max(self.estimate().precision[self._ends])) / self.scenario.precision
