"""The trials of a search, which workers may share without changing what it finds."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from netsim.engines import Engine
from netsim.engines.poisson import ENGINE as POISSON
from netsim.estimates.tally import Tally
from netsim.network import identity
from netsim.network.network import Network
from netsim.tuning import prediction

Job = Callable[[Network], Any]
Levels = tuple[float, ...]  # a threshold for each node that is being tuned

_SMALL = 1_000  # counts per trial; a larger network gets as many counts in fewer trials
_SEARCH = 1  # the random stream of the search, apart from that of the reported trials


class Crew(Protocol):
    """Whoever does a search's jobs."""

    @property
    def slots(self) -> int:
        """How many jobs it can do at once."""

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]: ...


class Alone:
    """This process."""

    slots = 1

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]:
        return [job(network) for job in jobs]


class Stage(NamedTuple):
    """One of an engine's `search_stages`, with all those before it."""

    engine: Engine
    number: int


class Trials:
    """The errors that some nodes' thresholds give. All candidates share seeds."""

    def __init__(self, network: Network, names: Sequence[str], crew: Crew) -> None:
        self.network, self.names, self.crew = network, tuple(names), crew
        self.ends = [not node.children for node in network]
        counts = network.bits * sum(len(node.branches) for node in network)
        self._share = min(1.0, _SMALL / counts)
        self._entropy = identity.seed(network).entropy
        self._done: dict[tuple[Stage, Levels], Tally] = {}

    def run(self, stage: Stage, needed: Sequence[Levels], likely: Sequence[Levels] = ()) -> None:
        """Workers that `needed` leaves idle get some of what is `likely` to be asked for next."""

        def missing(candidates: Sequence[Levels]) -> list[tuple[Stage, Levels]]:
            stages = [Stage(stage.engine, n) for n in range(stage.number, -1, -1)]
            wanted = dict.fromkeys((each, levels) for each in stages for levels in candidates)
            return [key for key in wanted if key not in self._done]

        if keys := missing(needed):
            spare = [key for key in missing(likely) if key not in keys]
            keys += spare[: -len(keys) % self.crew.slots]
            tallies = self.crew.map(self.network, [self._job(*key) for key in keys])
            self._done.update(zip(keys, tallies, strict=True))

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

    def seed(self, number: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy, spawn_key=(_SEARCH, number))

    def at(self, levels: Levels, job: Job) -> Job:
        """A job on the network with these thresholds."""
        return partial(_with_thresholds, dict(zip(self.names, levels, strict=True)), job)

    def _job(self, stage: Stage, levels: Levels) -> Job:
        trials = stage.engine.search_stages[stage.number]
        # A weighted trial errs at one place, so a larger network needs no fewer of them.
        trials = trials if stage.engine.aims_at_errors else self.scaled(trials)
        return self.at(
            levels, partial(stage.engine.run_many, trials=trials, seed=self.seed(stage.number))
        )


def _with_thresholds(levels: dict[str, float], job: Job, network: Network) -> Any:
    return job(network.tuned("threshold", levels))
