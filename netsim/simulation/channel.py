"""The channel process: it takes release events and answers with observations."""

from abc import ABC, abstractmethod
from collections import defaultdict
from operator import attrgetter
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray
from simpy.events import ProcessGenerator

from netsim.arrays import Integers
from netsim.network.network import Listener, Network
from netsim.network.node import Node
from netsim.simulation.events import Clock, Phase, Release

Counts = NDArray[Any]  # (trials,): whole numbers, unless samples are weighted
# Ten samples of weight 0.1 must reach a threshold of 1, however their sum was rounded.
_TIE = 1 + 1e-11


class Channel(ABC):
    """The water. An engine's channel says what releases do, in `take` and `count`."""

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator
    ) -> None:
        self.clock = clock
        self.network = network
        self.trials = trials
        self.rng = rng
        self._inbox: list[Release] = []
        self._waiting: dict[str, simpy.Event] = {}

    @abstractmethod
    def take(self, release: Release) -> None:
        """Put a release into the water. Releases come in order of time, then of sender's name."""

    @abstractmethod
    def count(self, interval: int, listeners: tuple[Listener, ...]) -> dict[Listener, Counts]:
        """Each listener's weighted sum of samples over an interval that has just ended."""

    def release(self, node: Node, interval: int, counts: Integers) -> simpy.Event:
        """The event of a node's release at the start of an interval."""
        time = interval * self.network.bit_interval + node.clock_offset
        release = Release(node.name, str(node.emits), interval, time, counts)
        event = self.clock.at(interval, node.clock_offset, Phase.RELEASE, release)
        event.callbacks.append(lambda done: self._inbox.append(release))
        return event

    def observation(self, node: Node) -> simpy.Event:
        """The event of a node's next counts. Its value is the interval and the counts by type."""
        self._waiting[node.name] = event = simpy.Event(self.clock)
        return event

    def run(self) -> ProcessGenerator:
        weighted = {node.name for node in self.network if node.is_weighted}
        for interval, offset, listeners in self.network.agenda():
            yield self.clock.at(interval + 1, offset, Phase.SAMPLE)
            for release in sorted(self._inbox, key=attrgetter("time", "sender")):
                self.take(release)
            self._inbox.clear()
            observed: dict[str, dict[str, Counts]] = defaultdict(dict)
            for (name, molecule_type), counts in self.count(interval, listeners).items():
                observed[name][molecule_type] = counts * _TIE if name in weighted else counts
            for name, by_type in observed.items():
                self._waiting.pop(name).succeed((interval, by_type))
