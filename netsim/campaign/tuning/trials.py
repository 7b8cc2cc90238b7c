"""The trials of a threshold search can be shared among workers without changing its result."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from netsim.campaign.tuning import prediction
from netsim.engines import Engine
from netsim.engines.base import Seed
from netsim.engines.estimates.tally import Tally
from netsim.engines.poisson import ENGINE as POISSON
from netsim.engines.side_by_side import TrialSet
from netsim.network import identity
from netsim.network.network import Network

Job = Callable[[Network], Any]
Levels = tuple[
    float, ...
]  # the thresholds of each node that is being tuned, one node after another
Chosen = dict[str, float | list[float]]  # one value or several thresholds, by node

_SMALL = 1_000  # counts per trial; a larger network gets as many counts in fewer trials
_CHEAP = 1_000  # this many trials cost about twice the fixed cost of a run
_SEARCH = 1  # the random stream of the search, apart from that of the reported trials


class JobRunner(Protocol):
    """Anything that can run the jobs of a search."""

    @property
    def slots(self) -> int:
        """The number of jobs that can run at once."""

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]: ...


class InProcess:
    """A job runner that does each job in this process."""

    slots = 1

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]:
        return [job(network) for job in jobs]


class Stage(NamedTuple):
    """One of an engine's `search_stages`. Its tally includes those of the earlier stages."""

    engine: Engine
    number: int


_Key = tuple[Stage, Levels]


class Trials:
    """A cache of the errors that candidate thresholds give, all on common random numbers."""

    def __init__(self, network: Network, names: Sequence[str], workers: JobRunner) -> None:
        self.network, self.names, self.workers = network, tuple(names), workers
        self.ends = [not role.children for role in network]
        counts = (
            network.length * network.alphabet.cells * sum(len(role.branches) for role in network)
        )
        self._share = min(1.0, _SMALL / counts)
        self._entropy = identity.seed(network).entropy
        self._done: dict[_Key, Tally] = {}

    def run(self, stage: Stage, needed: Sequence[Levels], likely: Sequence[Levels] = ()) -> None:
        """Simulate the `needed` candidates, and some `likely` next ones if that costs little."""

        def missing(candidates: Sequence[Levels]) -> list[_Key]:
            stages = [Stage(stage.engine, n) for n in range(stage.number, -1, -1)]
            wanted = dict.fromkeys((each, levels) for each in stages for levels in candidates)
            return [key for key in wanted if key not in self._done]

        if not (keys := missing(needed)):
            return
        slots = self.workers.slots
        spare = [key for key in missing(likely) if key not in keys]
        cheap = min(_CHEAP, stage.engine.room(self.network)) // self._size(stage)
        keys += spare[: max(-len(keys) % slots, cheap * slots - len(keys))]
        shares = [keys[slot::slots] for slot in range(min(slots, len(keys)))]
        outcomes = self.workers.map(self.network, [self._job(share) for share in shares])
        for share, tallies in zip(shares, outcomes, strict=True):
            self._done.update(zip(share, tallies, strict=True))

    def tally(self, stage: Stage, levels: Levels) -> Tally:
        self.run(stage, [levels])
        own, earlier = self._done[stage, levels], Stage(stage.engine, stage.number - 1)
        return own + self.tally(earlier, levels) if stage.number else own

    def errors(self, stage: Stage, levels: Levels) -> float:
        """Return the errors at these thresholds, summed over all destinations."""
        return float(self.tally(stage, levels).errors[self.ends].sum())

    def is_clearly_better(self, stage: Stage, this: Levels, than: Levels, z: float = 2) -> bool:
        """Return whether `this` gives fewer errors than `than`, by over `z` standard errors."""
        variance = 0.0
        for tally in (self.tally(stage, levels) for levels in (this, than)):
            errors, squares = tally.errors[self.ends], tally.squares[self.ends]
            variance += np.sqrt(np.maximum(squares - errors**2 / tally.trials, 0)).sum() ** 2
        return bool(self.errors(stage, than) - self.errors(stage, this) > z * np.sqrt(variance))

    def predicted(self, candidates: Sequence[Levels]) -> list[float]:
        """Return the expected errors of each candidate, for when they are too rare to count."""
        job = partial(prediction.predicted_errors, self.traceable(400), self.seed(0))
        return self.workers.map(self.network, [self.at(levels, job) for levels in candidates])

    def traceable(self, trials: int) -> int:
        """Return `scaled(trials)`, limited so that a trace of them fits in memory."""
        return min(self.scaled(trials), max(1, POISSON.batch_limit(self.network) // 4))

    def scaled(self, trials: int) -> int:
        """Return a number of trials, reduced in proportion for a large network."""
        return max(2, round(trials * self._share))

    def seed(self, number: int) -> Seed:
        return Seed(self._entropy, spawn_key=(_SEARCH, number))

    def at(self, levels: Levels, job: Job) -> Job:
        """Return a job that runs `job` on the network with these thresholds."""
        return partial(_with_thresholds, self.named(levels), job)

    def named(self, levels: Levels) -> Chosen:
        """Return each node's threshold, or the list of them if it has several."""
        rows = np.reshape(levels, (len(self.names), -1)).tolist()
        return {name: r if len(r) > 1 else r[0] for name, r in zip(self.names, rows, strict=True)}

    def _size(self, stage: Stage) -> int:
        share = stage.engine.search_share(self.network)
        trials = round(share * stage.engine.search_stages[stage.number])
        # Importance sampling aims at one error in each trial, so large networks need as many.
        return trials if stage.engine.aims_at_errors else self.scaled(trials)

    def _job(self, keys: Sequence[_Key]) -> Job:
        settings = [(self.named(levels), self._size(s), self.seed(s.number)) for s, levels in keys]
        return partial(_tallies, keys[0][0].engine, settings)


def _with_thresholds(levels: Chosen, job: Job, network: Network) -> Any:
    return job(network.tuned("threshold", levels))


def _tallies(
    engine: Engine, settings: list[tuple[Chosen, int, Seed]], network: Network
) -> list[Tally]:
    trial_sets = [TrialSet(network.tuned("threshold", at), n, seed) for at, n, seed in settings]
    return engine.run_many(trial_sets)
