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
from netsim.network.listening import (
    Listener,
    agenda,
    takes_samples,
)
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation import draws
from netsim.simulation.events import Clock, Phase, Release

# A weighted sum of samples, (trials,). For a listener that `takes_samples`, those: (M, trials).
Counts = NDArray[Any]


class Observation(NamedTuple):
    counts: Counts
    traced: Counts | None = None  # (M, sampled): the samples of the trials whose trace keeps them


class ChannelProcess(ABC):
    """The water. An engine's channel says what releases do, in `take` and `count`."""

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator, sampled: int
    ) -> None:
        """Keeping the samples of the first `sampled` trials must change no count."""
        self.clock = clock
        self.network = network
        self.trials, self.sampled = trials, sampled
        self.rng = rng
        self.splitting_rng = rng.spawn(1)[0]  # for which sample each counted molecule is in
        self._inbox: list[Release] = []
        self._waiting: dict[str, simpy.Event] = {}

    @abstractmethod
    def take(self, release: Release) -> None:
        """Put a release into the water. Releases come in order of time, then of sender's name."""

    @abstractmethod
    def count(self, interval: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        """What each listener has counted over an interval that has just ended."""

    def release(self, role: Role, interval: int, counts: Integers) -> simpy.Event:
        """The event of a node's release at the start of an interval."""
        time = float(self.network.schedule.start(role.node, interval))
        release = Release(role.name, str(role.emits), time, counts)
        event = self.clock.at(interval, role.node.clock_offset, Phase.RELEASE, release)
        event.callbacks.append(lambda done: self._inbox.append(release))
        return event

    def observation(self, role: Role) -> simpy.Event:
        """The event of a node's next counts. Its value has an observation for each type."""
        self._waiting[role.node.name] = event = simpy.Event(self.clock)
        return event

    def run(self) -> ProcessGenerator:
        for interval, offset, listeners in agenda(self.network):
            yield self.clock.at(interval + 1, offset, Phase.SAMPLE)
            for release in sorted(self._inbox, key=attrgetter("time", "sender")):
                self.take(release)
            self._inbox.clear()
            observed: dict[str, dict[str, Observation]] = defaultdict(dict)
            for (name, molecule_type), observation in self.count(interval, listeners).items():
                observed[self.network.roles[name].node.name][molecule_type] = observation
            for host, by_type in observed.items():
                self._waiting.pop(host).succeed(by_type)

    def interval_of(self, release: Release) -> int:
        """Return the interval that starts with a release, for responses that are tabulated by lag."""
        return self.network.schedule.interval_at(
            self.network.roles[release.sender].node, release.time
        )

    def noise(self) -> Counts:
        """(M, trials): a draw of the background in one listener's samples."""
        scenario = self.network.scenario
        if not scenario.noise:
            return np.zeros((scenario.samples, 1))
        return draws.poisson(self.rng, np.full((self.trials, scenario.samples), scenario.noise)).T

    def of_samples(self, listener: Listener, samples: Counts) -> Observation:
        """What a listener gets from its samples, (M, trials)."""
        role, traced = self.network.roles[listener.role], samples[:, : self.sampled]
        if takes_samples(self.network, listener):
            return Observation(samples, traced)
        return Observation(
            self.network.plan.weights(role, listener.molecule_type) @ samples, traced
        )
