"""What an engine is: a way from a network and a seed to the tally of one batch."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice
from operator import add
from typing import Any, ClassVar

import numpy as np

from netsim.advice import on_approximations
from netsim.errors import InputError, listed
from netsim.estimates import intervals
from netsim.estimates.tally import Tally
from netsim.estimates.weighted import WeightedTally
from netsim.network.network import Network
from netsim.simulation import poisson
from netsim.simulation.abreast import Lot
from netsim.simulation.batch import run_batch
from netsim.simulation.channel import Channel
from netsim.simulation.counting import tally_of
from netsim.simulation.record import Record

Seed = np.random.SeedSequence
_COUNTABLE = 10  # errors
_SOME = 100  # trials; with fewer, nobody expects an interval


class Engine(ABC):
    label: ClassVar[str]  # in a legend
    fill: ClassVar[str] = ""  # of its markers, as in Matplotlib; theory has none, and is a line
    # Raise this with any change to the counts that a seed gives (physics, rules, batch sizes, the
    # order of draws). A store then computes this engine's batches again, and keeps the others'.
    version: ClassVar[int] = 1
    fixed_keys: ClassVar[Mapping[str, Any]] = {"toss": None}  # whatever the scenario says

    default_trials: ClassVar[int]
    first_batch: ClassVar[int] = 250  # trials; later batches double
    is_sampled: ClassVar[bool] = True  # if not, it has neither trials nor an interval
    counts_errors: ClassVar[bool] = False  # if not, its tally holds expected numbers
    counts_molecules: ClassVar[bool] = False  # if so, one that is absorbed is never counted again
    aims_at_errors: ClassVar[bool] = False  # if so, each trial has about one, by design
    tally: ClassVar[type[Tally]] = Tally
    interval = staticmethod(intervals.averaged)

    # The trials that each stage of a threshold search adds, on a small network.
    search_stages: ClassVar[tuple[int, ...]] = ()
    # The keys under which a faster engine does its searching, if it is too slow for that.
    stand_in: ClassVar[Mapping[str, Any]] = {}

    @abstractmethod
    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        """One batch."""

    def check(self, network: Network) -> None:  # noqa: B027
        """Refuse a network that this engine cannot run."""

    def advice(self, network: Network) -> Iterable[str]:
        """Where this engine's numbers for the network may mislead."""
        return on_approximations(network, self.counts_molecules)

    def misgivings(self, network: Network, tally: Tally) -> Iterable[str]:
        """What is doubtful about a finished point."""
        return ()

    def batch_limit(self, network: Network) -> int:
        """The most trials in one batch."""
        return poisson.batch_limit(network)

    def room(self, network: Network) -> int:
        """How many trials of several batches it can run as one, and so faster; 0 if none."""
        return 0

    def run_each(self, batches: Sequence[Lot]) -> list[Tally]:
        """What `run` gives for each."""
        return [self.run(*batch) for batch in batches]

    def run_many(self, lots: Sequence[Lot]) -> list[Tally]:
        """Lots of any size, each in batches that fit in memory."""
        limit, batches = self.batch_limit(lots[0].network), []
        for network, trials, seed in lots:
            sizes = [min(limit, trials - start) for start in range(0, trials, limit)]
            streams = Seed(seed.entropy, spawn_key=seed.spawn_key).spawn(len(sizes))
            batches.append([Lot(network, *each) for each in zip(sizes, streams, strict=True)])
        tallies = iter(self.run_each([batch for own in batches for batch in own]))
        return [reduce(add, islice(tallies, len(own))) for own in batches]


class Weighing(Engine):
    """Draws trials in which errors are common, and weights each by how likely it really is."""

    tally = WeightedTally

    def misgivings(self, network: Network, tally: Tally) -> Iterator[str]:
        estimate = tally.estimate(self.interval)
        unbounded = (estimate.ber_high == 1) & (estimate.ber_low == 0) & (tally.trials >= _SOME)
        if names := [n.name for i, n in enumerate(network) if unbounded[i] and not n.children]:
            yield (
                f"too few trials carry the weight of the errors at {listed(names, 3)}, so the rate "
                "has no interval and may be far too low; ask for a precision, or more trials"
            )


class Counting(Engine):
    """Simulates the nodes on a channel, and counts their errors."""

    counts_errors = True
    interval = staticmethod(intervals.counted)

    @abstractmethod
    def channel(self, network: Network) -> type[Channel]: ...

    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        return tally_of(network, self.record(network, trials, seed))

    def misgivings(self, network: Network, tally: Tally) -> Iterator[str]:
        few = (tally.errors < _COUNTABLE) & (tally.bits_sent >= 100 * _COUNTABLE)
        if names := [n.name for i, n in enumerate(network) if few[i] and not n.children]:
            from netsim.rare import scope  # which most runs need not wait for

            remedy = "run more trials"
            with suppress(InputError):
                scope.check(network)
                remedy += ', or use engine = "rare", which reaches any rate of the Poisson model'
            yield (
                f"too few errors to give a rate: under {_COUNTABLE} at {listed(names, 3)}, so only "
                f"ber_high means much; {remedy}"
            )

    def record(
        self, network: Network, trials: int, seed: Seed, traced: int = 0, with_samples: bool = False
    ) -> dict[str, Record]:
        """One batch node by node, with the working of its first `traced` trials."""
        return run_batch(network, self.channel(network), trials, seed, traced, with_samples)
