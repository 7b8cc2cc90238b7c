"""What an engine is: a way from a network and a seed to the tally of one batch."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from importlib import import_module
from itertools import islice
from operator import add
from typing import Any, ClassVar

import numpy as np

from netsim.engines.estimates import intervals
from netsim.engines.estimates.counting import tally_of
from netsim.engines.estimates.tally import Tally
from netsim.engines.estimates.weighted import WeightedTally
from netsim.engines.side_by_side import TrialSet
from netsim.errors import InputError, listed
from netsim.network.advice import approximations
from netsim.network.listening import (
    listeners_of,
)
from netsim.network.network import Network
from netsim.scenario.channels import Law
from netsim.scenario.scenario import Scenario
from netsim.signalling.adaptive import PAPER_PROTOCOLS
from netsim.simulation import poisson
from netsim.simulation.batch import run_batch
from netsim.simulation.channel_process import ChannelProcess
from netsim.simulation.record import Record

Seed = np.random.SeedSequence
_LOWEST_RATE = 1e-100
_TRIALS_CAP = 100  # Without `max_trials`, a precision may take this many times the default trials.
_MOST_SUGGESTED = 1e7  # trials; a remedy that takes more is none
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
    # The laws of counts that it follows. It takes any other as Poisson.
    laws: ClassVar[tuple[Law, ...]] = (Law.POISSON,)
    aims_at_errors: ClassVar[bool] = False  # if so, each trial has about one, by design
    tally: ClassVar[type[Tally]] = Tally

    # The trials that each stage of a threshold search adds, on a small network.
    search_stages: ClassVar[tuple[int, ...]] = ()
    # The keys under which a faster engine does its searching, if it is too slow for that.
    stand_in: ClassVar[Mapping[str, Any]] = {}

    @abstractmethod
    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        """One batch."""

    def check(self, network: Network) -> None:  # noqa: B027
        """Refuse a network that this engine cannot run."""

    def is_faithful(self, network: Network) -> bool:
        """Tell whether it follows the law that this network's counts really have."""
        return network.channel.law in self.laws

    def advice(self, network: Network) -> Iterable[str]:
        """Where this engine's numbers for the network may mislead."""
        if self.is_faithful(network):
            return
        yield from approximations.on_uniform_concentration(network)
        if rates := approximations.poisson_discrepancy(network, self.resolution(network)):
            yield approximations.poisson_warning(network, rates, _real_counts(network, rates.real))

    def interval(self, network: Network) -> intervals.Interval:
        """Return the function that gives a tally of this network its confidence interval."""
        return intervals.averaged

    def resolution(self, network: Network) -> float:
        """Return the lowest error rate that a run could tell from 0."""
        return _LOWEST_RATE

    def most_trials(self, scenario: Scenario) -> int:
        """Return the number of trials after which a run stops, whatever its precision."""
        if scenario.precision:
            return scenario.max_trials or _TRIALS_CAP * self.default_trials
        return scenario.trials or self.default_trials

    def misgivings(self, network: Network, tally: Tally) -> Iterable[str]:
        """What is doubtful about a finished point."""
        return ()

    def batch_limit(self, network: Network) -> int:
        """The most trials in one batch."""
        return poisson.batch_limit(network)

    def room(self, network: Network) -> int:
        """How many trials of several batches it can run as one, and so faster; 0 if none."""
        return 0

    def run_each(self, batches: Sequence[TrialSet]) -> list[Tally]:
        """What `run` gives for each."""
        return [self.run(*batch) for batch in batches]

    def run_many(self, lots: Sequence[TrialSet]) -> list[Tally]:
        """Lots of any size, each in batches that fit in memory."""
        limit, batches = self.batch_limit(lots[0].network), []
        for network, trials, seed in lots:
            sizes = [min(limit, trials - start) for start in range(0, trials, limit)]
            streams = Seed(seed.entropy, spawn_key=seed.spawn_key).spawn(len(sizes))
            batches.append([TrialSet(network, *each) for each in zip(sizes, streams, strict=True)])
        tallies = iter(self.run_each([batch for own in batches for batch in own]))
        return [reduce(add, islice(tallies, len(own))) for own in batches]


class Weighing(Engine):
    """Draws trials in which errors are common, and weights each by how likely it really is."""

    tally = WeightedTally

    def misgivings(self, network: Network, tally: Tally) -> Iterator[str]:
        estimate = tally.estimate(self.interval(network))
        unbounded = (estimate.ber_high == 1) & (estimate.ber_low == 0) & (tally.trials >= _SOME)
        if names := [n.name for i, n in enumerate(network) if unbounded[i] and not n.children]:
            yield (
                f"too few trials carry the weight of the errors at {listed(names, 3)}, so the rate "
                "has no interval and may be far too low; ask for a precision, or more trials"
            )


class Counting(Engine):
    """Simulates the nodes on a channel, and counts their errors."""

    counts_errors = True

    def interval(self, network: Network) -> intervals.Interval:
        return partial(intervals.counted, bursts=network.cached("bursts", lambda: _bursts(network)))

    @abstractmethod
    def process(self, network: Network) -> type[ChannelProcess]: ...

    def resolution(self, network: Network) -> float:
        # One error in the whole run, or in a default one: a short trial run is warned of too.
        return 1 / (max(self.most_trials(network.scenario), self.default_trials) * network.bits)

    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        return tally_of(network, self.record(network, trials, seed))

    def misgivings(self, network: Network, tally: Tally) -> Iterator[str]:
        few = (tally.errors < _COUNTABLE) & (tally.bits_sent >= 100 * _COUNTABLE)
        if names := [n.name for i, n in enumerate(network) if few[i] and not n.children]:
            remedy = "run more trials"
            if self.is_faithful(network) and _is_exactly_known(network):
                remedy += ', or use engine = "exact"'
            # Where the Poisson model is off, `rare` would only send the user back here.
            elif _serves("rare", network) and not (
                self.is_faithful(network)
                and approximations.poisson_discrepancy(network, _LOWEST_RATE)
            ):
                remedy += ', or use engine = "rare", which reaches any rate of the Poisson model'
            yield (
                f"too few errors to give a rate: under {_COUNTABLE} at {listed(names, 3)}, so only "
                f"ber_high means much; {remedy}"
            )

    def record(
        self, network: Network, trials: int, seed: Seed, traced: int = 0, with_samples: bool = False
    ) -> dict[str, Record]:
        """One batch node by node, with the working of its first `traced` trials."""
        return run_batch(network, self.process(network), trials, seed, traced, with_samples)


def engine_named(name: str) -> Engine:
    engine: Engine = import_module(f"netsim.engines.{name}").ENGINE
    return engine


def _bursts(network: Network) -> bool:
    """Tell whether an error can cause more, through a node's own state or a loop in the medium."""
    return any(role.strategy not in PAPER_PROTOCOLS.values() for role in network) or any(
        listener.first <= relay.first
        for relay in network.receivers
        if relay.emits
        for listener in listeners_of(network, relay.emits)
    )


def _serves(name: str, network: Network) -> bool:
    try:
        engine_named(name).check(network)
    except InputError:
        return False
    return True


def _is_exactly_known(network: Network) -> bool:
    return engine_named("exact").is_faithful(network) and _serves("exact", network)


def _real_counts(network: Network, rate: float) -> str:
    """Return a way to the error rate of real molecules, which is about `rate`, if there is one."""
    if _is_exactly_known(network):
        return 'use engine = "exact"'
    trials = 100 / (rate * network.bits)  # for a hundred errors
    if trials > _MOST_SUGGESTED or not _serves("particle", network):
        return "no engine can count them here, so report this as the rate of the Poisson model"
    more = f" with trials = {trials:.0e}" * (trials > engine_named("particle").default_trials)
    return f'use engine = "particle"{more}'
