"""The channel process: it takes release events and answers with observations."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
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
from netsim.simulation.record import Record

# Counts are weighted sums of samples, with shape (trials,). A listener that `takes_samples` gets
# the samples themselves, with shape (M, trials).
Counts = NDArray[Any]


class Observation(NamedTuple):
    """An observation holds what one listener counted in one slot."""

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
        self._emitted = {r.name: network.alphabet.type_names(str(r.emits)) for r in network}
        self._inbox: list[Release] = []
        self._waiting: dict[str, simpy.Event] = {}

    @abstractmethod
    def take(self, release: Release) -> None:
        """Add a release to the channel. Releases arrive sorted by time, then by sender's name."""

    @abstractmethod
    def count(self, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        """Return what each listener counted in the slot that has just ended."""

    def trace_into(self, records: Mapping[str, Record]) -> None:  # noqa: B027
        """Prepare to record what only the channel knows of the traced trials."""

    def release(self, role: Role, slot: int, counts: Integers) -> simpy.Event:
        """Schedule a role's releases of each type, (types, trials), for the start of a slot."""
        time = slot * self.clock.slot_interval + role.node.offset
        types = enumerate(self._emitted[role.name])
        releases = [Release(role.name, name, time, counts[index]) for index, name in types]
        event = self.clock.at(slot, role.node.offset, Phase.RELEASE, releases)
        event.callbacks.append(lambda done: self._inbox.extend(releases))
        return event

    def observation(self, role: Role) -> simpy.Event:
        """Return an event whose value will be the node's next observation of each molecule type."""
        self._waiting[role.node.name] = event = simpy.Event(self.clock)
        return event

    def run(self) -> ProcessGenerator:
        """At each sampling time, take in the new releases and send the listeners their counts."""
        for slot, offset, listeners in agenda(self.network):
            yield self.clock.at(slot + 1, offset, Phase.SAMPLE)
            for release in sorted(self._inbox, key=attrgetter("time", "sender")):
                self.take(release)
            self._inbox.clear()
            observed: dict[str, dict[str, Observation]] = defaultdict(dict)
            for (name, molecule_type), observation in self.count(slot, listeners).items():
                observed[self.network.roles[name].node.name][molecule_type] = observation
            for node, by_type in observed.items():
                self._waiting.pop(node).succeed(by_type)

    def slot_of(self, release: Release) -> int:
        """Return the index of the slot at whose start a release was made."""
        node = self.network.roles[release.sender].node
        return self.network.schedule.slot_at(node, release.time)

    def noise(self) -> Counts:
        """Draw the background count in each sample of one listener, with shape (M, trials)."""
        noise, samples = self.network.scenario.noise, self.network.schedule.samples
        if not noise:
            return np.zeros((samples, 1))
        return draws.poisson(self.rng, np.full((self.trials, samples), noise)).T

    def of_samples(self, listener: Listener, samples: Counts) -> Observation:
        """Return a listener's observation, given its samples as an array of shape (M, trials)."""
        role, traced = self.network.roles[listener.role], samples[:, : self.sampled]
        if takes_samples(self.network, listener):
            return Observation(samples, traced)
        weights = self.network.plan.weights(role, listener.molecule_type)
        return Observation(weights @ samples, traced)
