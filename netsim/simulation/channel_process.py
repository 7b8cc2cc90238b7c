"""The channel process: it takes release events and answers with observations."""

from abc import ABC, abstractmethod
from collections import defaultdict
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from netsim.common.arrays import Integers
from netsim.network.listening import Listener, agenda, takes_samples
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation import draws
from netsim.simulation.events import Clock, Phase, Release

# Counts are weighted sums of samples, with shape (trials,). A listener that `takes_samples` gets
# the samples themselves, with shape (M, trials).
Counts = NDArray[Any]


class Observation(NamedTuple):
    """An observation holds what one listener counted in one interval."""

    counts: Counts
    traced: Counts | None = None  # (M, sampled): the samples of the trials whose trace keeps them


class ChannelProcess(ABC):
    """A channel process turns the releases of the nodes into counts at their receivers.

    Each way of counting is a subclass that implements `take` and `count`.
    """

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator, sampled: int
    ) -> None:
        """Set up a channel that also keeps the single samples of the first `sampled` trials.

        Keeping those samples must not change any count.
        """
        self.clock = clock
        self.network = network
        self.trials, self.sampled = trials, sampled
        self.rng = rng
        self.splitting_rng = rng.spawn(1)[0]  # assigns counted molecules to samples
        self._inbox: list[Release] = []
        self._waiting: dict[str, simpy.Event] = {}

    @abstractmethod
    def take(self, release: Release) -> None:
        """Add a release to the channel. Releases arrive sorted by time, then by sender's name."""

    @abstractmethod
    def count(self, interval: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        """Return what each listener counted in the interval that has just ended."""

    def release(self, role: Role, interval: int, counts: Integers) -> simpy.Event:
        """Schedule a role's release for the start of an interval, and return its event."""
        time = float(self.network.schedule.start(role.node, interval))
        release = Release(role.name, str(role.emits), time, counts)
        event = self.clock.at(interval, role.node.clock_offset, Phase.RELEASE, release)
        event.callbacks.append(lambda done: self._inbox.append(release))
        return event

    def observation(self, role: Role) -> simpy.Event:
        """Return an event whose value will be the node's next observation of each molecule type."""
        self._waiting[role.node.name] = event = simpy.Event(self.clock)
        return event

    def run(self) -> ProcessGenerator:
        """At each sampling time, take in the new releases and send the listeners their counts."""
        for interval, offset, listeners in agenda(self.network):
            yield self.clock.at(interval + 1, offset, Phase.SAMPLE)
            for release in sorted(self._inbox, key=attrgetter("time", "sender")):
                self.take(release)
            self._inbox.clear()
            observed: dict[str, dict[str, Observation]] = defaultdict(dict)
            for (name, molecule_type), observation in self.count(interval, listeners).items():
                observed[self.network.roles[name].node.name][molecule_type] = observation
            for node, by_type in observed.items():
                self._waiting.pop(node).succeed(by_type)

    def interval_of(self, release: Release) -> int:
        """Return the index of the interval at whose start a release was made."""
        node = self.network.roles[release.sender].node
        return self.network.schedule.interval_at(node, release.time)

    def noise(self) -> Counts:
        """Draw the background count in each sample of one listener, with shape (M, trials)."""
        scenario = self.network.scenario
        if not scenario.noise:
            return np.zeros((scenario.samples, 1))
        return draws.poisson(self.rng, np.full((self.trials, scenario.samples), scenario.noise)).T

    def of_samples(self, listener: Listener, samples: Counts) -> Observation:
        """Return a listener's observation, given its samples as an array of shape (M, trials)."""
        role, traced = self.network.roles[listener.role], samples[:, : self.sampled]
        if takes_samples(self.network, listener):
            return Observation(samples, traced)
        weights = self.network.plan.weights(role, listener.molecule_type)
        return Observation(weights @ samples, traced)
