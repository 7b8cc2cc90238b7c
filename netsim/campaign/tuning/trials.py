"""The trials of a search, which workers may share without changing what it finds."""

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
Levels = tuple[float, ...]  # a threshold for each node that is being tuned

_SMALL = 1_000  # counts per trial; a larger network gets as many counts in fewer trials
_CHEAP = 1_000  # trials, which cost about twice as much as it does to run at all
_SEARCH = 1  # the random stream of the search, apart from that of the reported trials


class JobRunner(Protocol):
    """Whoever does a search's jobs."""

    @property
    def slots(self) -> int:
        """How many jobs it can do at once."""

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]: ...


class InProcess:
    """This process."""

    slots = 1

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]:
        return [job(network) for job in jobs]


class Stage(NamedTuple):
    """One of an engine's `search_stages`, with all those before it."""

    engine: Engine
    number: int


_Key = tuple[Stage, Levels]


class Trials:
    """The errors that some nodes' thresholds give. All candidates share seeds."""

    def __init__(self, network: Network, names: Sequence[str], crew: JobRunner) -> None:
        self.network, self.names, self.crew = network, tuple(names), crew
        self.ends = [not role.children for role in network]
        counts = network.bits * sum(len(role.branches) for role in network)
        self._share = min(1.0, _SMALL / counts)
        self._entropy = identity.seed(network).entropy
        self._done: dict[_Key, Tally] = {}

    def run(self, stage: Stage, needed: Sequence[Levels], likely: Sequence[Levels] = ()) -> None:
        """Some of what is `likely` to be asked for next comes along, if it costs little."""

        def missing(candidates: Sequence[Levels]) -> list[_Key]:
            stages = [Stage(stage.engine, n) for n in range(stage.number, -1, -1)]
            wanted = dict.fromkeys((each, levels) for each in stages for levels in candidates)
            return [key for key in wanted if key not in self._done]

        if not (keys := missing(needed)):
            return
        slots = self.crew.slots
        spare = [key for key in missing(likely) if key not in keys]
        cheap = min(_CHEAP, stage.engine.room(self.network)) // self._size(stage)
        keys += spare[: max(-len(keys) % slots, cheap * slots - len(keys))]
        shares = [keys[slot::slots] for slot in range(min(slots, len(keys)))]
        outcomes = self.crew.map(self.network, [self._job(share) for share in shares])
        for share, tallies in zip(shares, outcomes, strict=True):
            self._done.update(zip(share, tallies, strict=True))

    def tally(self, stage: Stage, levels: Levels) -> Tally:
        self.run(stage, [levels])
        own = self._done[stage, levels]
        return (
            own + self.tally(Stage(stage.engine, stage.number - 1), levels) if stage.number else own
        )

    def errors(self, stage: Stage, levels: Levels) -> float:
        """Over all destinations."""
        return float(self.tally(stage, levels).errors[self.ends].sum())

    def is_clearly_better(self, stage: Stage, this: Levels, than: Levels, z: float = 2) -> bool:
        variance = 0.0
        for tally in (self.tally(stage, levels) for levels in (this, than)):
            errors, squares = tally.errors[self.ends], tally.squares[self.ends]
            variance += np.sqrt(np.maximum(squares - errors**2 / tally.trials, 0)).sum() ** 2
        return bool(self.errors(stage, than) - self.errors(stage, this) > z * np.sqrt(variance))

    def predicted(self, candidates: Sequence[Levels]) -> list[float]:
        """The errors to expect, where they are too rare to count."""
        job = partial(prediction.predicted_errors, self.traceable(400), self.seed(0))
        return self.crew.map(self.network, [self.at(levels, job) for levels in candidates])

    def traceable(self, trials: int) -> int:
        return min(self.scaled(trials), max(1, POISSON.batch_limit(self.network) // 4))

    def scaled(self, trials: int) -> int:
        return max(2, round(trials * self._share))

    def seed(self, number: int) -> Seed:
        return Seed(self._entropy, spawn_key=(_SEARCH, number))

    def at(self, levels: Levels, job: Job) -> Job:
        """A job on the network with these thresholds."""
        return partial(_with_thresholds, self._named(levels), job)

    def _named(self, levels: Levels) -> dict[str, float]:
        return dict(zip(self.names, levels, strict=True))

    def _size(self, stage: Stage) -> int:
        trials = stage.engine.search_stages[stage.number]
        # A weighted trial errs at one place, so a larger network needs no fewer of them.
        return trials if stage.engine.aims_at_errors else self.scaled(trials)

    def _job(self, keys: Sequence[_Key]) -> Job:
        lots = [(self._named(levels), self._size(s), self.seed(s.number)) for s, levels in keys]
        return partial(_tallies, keys[0][0].engine, lots)


def _with_thresholds(levels: dict[str, float], job: Job, network: Network) -> Any:
    return job(network.tuned("threshold", levels))


def _tallies(
    engine: Engine, lots: list[tuple[dict[str, float], int, Seed]], network: Network
) -> list[Tally]:
    return engine.run_many(
        [TrialSet(network.tuned("threshold", at), n, seed) for at, n, seed in lots]
    )
