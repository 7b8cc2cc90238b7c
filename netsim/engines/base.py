"""The interface of an engine, and the bases of those that count errors or weight trials."""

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
from netsim.network.listening import listeners_of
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
_MOST_SUGGESTED = 1e7  # A warning never suggests a run of more trials than this.
_FEWEST_ERRORS = 10  # A rate that is counted from fewer errors is warned of.
_FEW = 100  # With fewer trials than this, a missing interval is not warned of.


class Engine(ABC):
    """An engine turns a network and a seed into the tally of one batch of trials."""

    label: ClassVar[str]  # its name in a plot's legend
    # The Matplotlib fill style of its markers. An engine without one is drawn as a line.
    fill: ClassVar[str] = ""
    # Raise this with any change to the counts that a seed gives (physics, rules, batch sizes, the
    # order of draws). A store then computes this engine's batches again, and keeps the others'.
    version: ClassVar[int] = 1
    # These scenario keys have these values, whatever the scenario says.
    fixed_keys: ClassVar[Mapping[str, Any]] = {"toss": None}

    default_trials: ClassVar[int]
    first_batch: ClassVar[int] = 250  # trials; later batches double
    is_sampled: ClassVar[bool] = True  # If not, its results have neither trials nor an interval.
    counts_errors: ClassVar[bool] = False  # If not, its tally holds expected numbers of errors.
    # The distributions of counts that it models. It approximates any other as Poisson.
    laws: ClassVar[tuple[Law, ...]] = (Law.POISSON,)
    aims_at_errors: ClassVar[bool] = False  # If so, it draws trials with about one error each.
    tally: ClassVar[type[Tally]] = Tally

    # The trials that each stage of a threshold search adds, on a small network.
    search_stages: ClassVar[tuple[int, ...]] = ()
    # An engine that is too slow for searches gives the scenario keys that select a faster one.
    stand_in: ClassVar[Mapping[str, Any]] = {}

    @abstractmethod
    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        """Run one batch of trials and return its tally."""

    def check(self, network: Network) -> None:  # noqa: B027
        """Refuse a network that this engine cannot run."""

    def version_on(self, network: Network) -> int:
        """Return the version for a network, for engines that changed on some channels only."""
        return self.version

    def is_faithful(self, network: Network) -> bool:
        """Tell whether this engine models the true distribution of the network's counts."""
        return network.channel.law in self.laws

    def advice(self, network: Network) -> Iterable[str]:
        """Yield warnings, before a run, of where this engine may mislead on the network."""
        if self.is_faithful(network):
            return
        yield from approximations.on_uniform_concentration(network)
        yield from approximations.on_shared_molecules(network)
        if rates := approximations.poisson_discrepancy(network, self.resolution(network)):
            remedy = _poisson_remedy(network, rates.real)
            yield approximations.poisson_warning(network, rates, remedy)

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

    def planned_trials(self, scenario: Scenario) -> int:
        """Return the trials by which a run's cost is judged. One for a precision may stop early."""
        return scenario.trials or min(self.most_trials(scenario), self.default_trials)

    def search_share(self, network: Network) -> float:
        """Return the share of `search_stages` that a threshold search can afford on a network."""
        return 1.0

    def misgivings(self, network: Network, tally: Tally) -> Iterable[str]:
        """Return the warnings that the tally of a finished run calls for."""
        return ()

    def batch_limit(self, network: Network) -> int:
        """Return the largest number of trials that one batch may have."""
        return poisson.batch_limit(network)

    def room(self, network: Network) -> int:
        """Return how many trials of separate batches can share one run, or 0 if none can."""
        return 0

    def run_each(self, batches: Sequence[TrialSet]) -> list[Tally]:
        """Return the tally of each batch, exactly as `run` would give it."""
        return [self.run(*batch) for batch in batches]

    def run_many(self, trial_sets: Sequence[TrialSet]) -> list[Tally]:
        """Return the tally of each set of trials, run in batches that fit in memory."""
        limit, batches = self.batch_limit(trial_sets[0].network), []
        for network, trials, seed in trial_sets:
            sizes = [min(limit, trials - start) for start in range(0, trials, limit)]
            streams = Seed(seed.entropy, spawn_key=seed.spawn_key).spawn(len(sizes))
            batches.append([TrialSet(network, *each) for each in zip(sizes, streams, strict=True)])
        tallies = iter(self.run_each([batch for own in batches for batch in own]))
        return [reduce(add, islice(tallies, len(own))) for own in batches]


class Weighing(Engine):
    """A base for engines that use importance sampling.

    They draw trials in which errors are common, and weight each by its likelihood ratio.
    """

    tally = WeightedTally

    def misgivings(self, network: Network, tally: Tally) -> Iterator[str]:
        estimate = tally.estimate(self.interval(network))
        unbounded = (estimate.ber_high == 1) & (estimate.ber_low == 0) & (tally.trials >= _FEW)
        if names := [n.name for i, n in enumerate(network) if unbounded[i] and not n.children]:
            yield (
                f"too few trials carry the weight of the errors at {listed(names, 3)}, so the rate "
                "has no interval and may be far too low; ask for a precision, or more trials"
            )


class Counting(Engine):
    """A base for engines that simulate the nodes on a channel and count their errors."""

    counts_errors = True

    def interval(self, network: Network) -> intervals.Interval:
        bursts = network.cached("bursts", lambda: _has_bursts(network))
        return partial(intervals.counted, bursts=bursts)

    @abstractmethod
    def process(self, network: Network) -> type[ChannelProcess]:
        """Return the class of the process that simulates the network's channel."""

    def resolution(self, network: Network) -> float:
        # This is one error in the whole run. A short run is taken to be of the default length, so
        # that a quick first try gets the same warnings as the full run.
        return 1 / (max(self.most_trials(network.scenario), self.default_trials) * network.bits)

    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        return tally_of(network, self.record(network, trials, seed))

    def misgivings(self, network: Network, tally: Tally) -> Iterator[str]:
        few = (tally.errors < _FEWEST_ERRORS) & (tally.bits_sent >= 100 * _FEWEST_ERRORS)
        if names := [n.name for i, n in enumerate(network) if few[i] and not n.children]:
            remedy = "run more trials"
            if self.is_faithful(network) and _is_exactly_known(network):
                remedy += ', or use engine = "exact"'
            elif _is_rare_faithful(network):
                remedy += ', or use engine = "rare", which reaches any rate'
            # Where the Poisson model is off, `rare` would only send the user back here.
            elif _can_run("rare", network) and not (
                self.is_faithful(network) and _is_poisson_off(network)
            ):
                remedy += ', or use engine = "rare", which reaches any rate of the Poisson model'
            yield (
                f"too few errors to give a rate: under {_FEWEST_ERRORS} at {listed(names, 3)}, "
                f"so only ber_high means much; {remedy}"
            )

    def record(
        self, network: Network, trials: int, seed: Seed, traced: int = 0, with_samples: bool = False
    ) -> dict[str, Record]:
        """Simulate one batch and return each node's record.

        For the first `traced` trials, the records also hold the counts, thresholds and releases.
        """
        return run_batch(network, self.process(network), trials, seed, traced, with_samples)


def engine_named(name: str) -> Engine:
    engine: Engine = import_module(f"netsim.engines.{name}").ENGINE
    return engine


def _has_bursts(network: Network) -> bool:
    """Tell whether an error can cause more, through a node's own state or a loop in the medium."""
    if network.alphabet.bits > 1:  # A wrong symbol has several wrong bits.
        return True
    return any(role.strategy not in PAPER_PROTOCOLS.values() for role in network) or any(
        listener.first <= relay.first
        for name in network.media
        for relay in network.senders(name)
        if relay.parents
        for listener in listeners_of(network, name)
    )


def _can_run(name: str, network: Network) -> bool:
    """Tell whether the engine of this name accepts the network."""
    try:
        engine_named(name).check(network)
    except InputError:
        return False
    return True


def _is_exactly_known(network: Network) -> bool:
    """Tell whether the exact engine gives the network's true error rate."""
    return engine_named("exact").is_faithful(network) and _can_run("exact", network)


def _is_rare_faithful(network: Network) -> bool:
    """Tell whether importance sampling gives the network's true error rate."""
    return engine_named("rare").is_faithful(network) and _can_run("rare", network)


def _is_poisson_off(network: Network) -> bool:
    """Tell whether Poisson counts would be warned of, at any error rate."""
    is_shared = any(approximations.on_shared_molecules(network))
    return is_shared or bool(approximations.poisson_discrepancy(network, _LOWEST_RATE))


def _poisson_remedy(network: Network, rate: float) -> str:
    """Return advice on how to get the error rate of real molecules, which is about `rate`."""
    if _is_exactly_known(network):
        return 'use engine = "exact"'
    if _is_rare_faithful(network):
        return 'use engine = "rare"'
    trials = 100 / (rate * network.bits)  # for a hundred errors
    usual = engine_named("particle").default_trials
    suggested = network.varied(trials=round(float(f"{trials:.0e}")), precision=None)
    if trials > _MOST_SUGGESTED or not _can_run("particle", suggested):
        return "no engine can count them here, so this rate holds for the Poisson model alone"
    # The trials are named unless the default is enough, and affordable.
    is_usual = trials <= usual and _can_run("particle", suggested.varied(trials=usual))
    more = f" with trials = {suggested.scenario.trials}" * (not is_usual)
    return f'use engine = "particle"{more}'
