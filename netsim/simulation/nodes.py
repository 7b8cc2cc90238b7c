"""The node processes."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from netsim.arrays import Bits, Floats, Integers
from netsim.network.node import Node
from netsim.simulation.channel import Channel, Counts
from netsim.simulation.guard import Guarded
from netsim.simulation.record import Record


@dataclass
class NodeProcess:
    node: Node
    strategy: Guarded
    channel: Channel
    record: Record

    def __post_init__(self) -> None:
        network = self.channel.network
        self._sending = network.sending(self.node.depth)
        self._deciding = network.deciding(self.node)
        self._branches = [(b.molecule_type, network.sending(b.depth)) for b in self.node.branches]
        self._held: dict[int, dict[int, Counts]] = defaultdict(dict)  # by bit, then branch

    def source(self) -> ProcessGenerator:
        """Send the message, which is in the record."""
        for bit, values in enumerate(self.record.bits):
            yield self._release(bit, self.strategy.release("send", bit, values.copy()))

    def relay(self) -> ProcessGenerator:
        """Decide each bit at the end of one interval, and forward it at the start of the next."""
        for bit in range(len(self._deciding)):
            counts, decisions = yield from self._receive(bit)
            yield self._release(bit, self.strategy.release("forward", bit, counts, decisions))

    def destination(self) -> ProcessGenerator:
        for bit in range(len(self._deciding)):
            yield from self._receive(bit)

    def _receive(self, bit: int) -> Generator[simpy.Event, Any, tuple[Floats, Bits]]:
        """Listen until the last branch of a bit is in, keeping early counts of later bits."""
        interval = None
        while interval != self._deciding[bit]:
            interval, observed = yield self.channel.observation(self.node)
            for index, (molecule_type, intervals) in enumerate(self._branches):
                if interval in intervals:
                    self._held[intervals.index(interval)][index] = observed[molecule_type]
        held = self._held.pop(bit)
        counts = np.array([held[index] for index in range(len(held))], float)

        threshold = self.strategy.threshold(bit)
        self.record.observed(bit, counts, threshold)
        self.record.bits[bit] = decisions = self.strategy.decide(bit, counts, threshold)
        self.strategy.remember(bit, decisions)
        return counts, decisions

    def _release(self, bit: int, molecules: Integers) -> simpy.Event:
        self.record.released(bit, molecules)
        return self.channel.release(self.node, self._sending[bit], molecules)
