"""The node processes. A node is one process, with a role in each stream that it serves."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from simpy.events import ProcessGenerator

from netsim.arrays import Floats, Integers
from netsim.network.expectations import sample_weights
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.simulation.channel import Channel, Observation
from netsim.simulation.guard import Guarded
from netsim.simulation.record import Record

# Ten samples of weight 0.1 must reach a threshold of 1, however their sum was rounded.
_TIE = 1 + 1e-11


@dataclass
class Role:
    """What a node does for one stream: it sends a message, decides bits, or forwards them."""

    network: Network
    node: Node
    strategy: Guarded
    record: Record
    history: Floats | None  # of its releases, where its host's other roles need them

    def __post_init__(self) -> None:
        network, node = self.network, self.node
        self.sending = network.sending(node.first) if node.children else range(0)
        self.branches = [(b.molecule_type, network.sending(b.depth)) for b in node.branches]
        self._hearing = network.hearing(node) if node.parents else range(0)
        self._weights = list(sample_weights(network, node))
        self._observes, self._is_weighted = node.observes, node.is_weighted
        self._held: dict[int, dict[int, Observation]] = defaultdict(dict)  # by bit, then branch
        self._undecided: deque[tuple[int, Floats]] = deque()  # bits with their counts
        self._unsent: deque[Integers] = deque()

    def release(self, interval: int) -> Integers:
        bit = self.sending.index(interval)
        if self.node.parents:
            molecules = self._unsent.popleft()
        else:
            molecules = self.strategy.release("send", bit, self.record.bits[bit].copy())
        self.record.released(bit, molecules)
        if self.history is not None:
            self.history[bit] = molecules
        return molecules

    def hear(self, interval: int, observed: dict[str, Observation]) -> None:
        """Keep each branch's count until the last is in, and each bit until its lookahead is."""
        for index, (molecule_type, intervals) in enumerate(self.branches):
            if interval in intervals:
                self._held[intervals.index(interval)][index] = observed[molecule_type]
        if interval in self._hearing:
            bit = self._hearing.index(interval)
            self._undecided.append((bit, self._gathered(bit)))
            waiting = 0 if interval == self._hearing[-1] else self.node.lookahead
            while len(self._undecided) > waiting:
                self._decide(*self._undecided.popleft())

    def _gathered(self, bit: int) -> Floats:
        """(branches, trials): a bit's counts. A strategy that observes gets its samples here."""
        held = self._held.pop(bit)
        observed = [held[index] for index in range(len(held))]
        if self.record.samples is not None:
            self.record.samples[bit] = [each.traced for each in observed]
        pairs = zip(self._weights, observed, strict=True)
        counts = np.array(
            [w @ o.counts if o.counts.ndim > 1 else o.counts for w, o in pairs], float
        )
        if self._observes:
            self.strategy.observe(bit, np.array([each.counts for each in observed], float))
        return counts * _TIE if self._is_weighted else counts

    def _decide(self, bit: int, counts: Floats) -> None:
        threshold = self.strategy.threshold(bit)
        self.record.observed(bit, counts, threshold)
        self.record.bits[bit] = decisions = self.strategy.decide(bit, counts, threshold)
        self.strategy.remember(bit, decisions)
        if self.node.children:
            self._unsent.append(self.strategy.release("forward", bit, counts, decisions))


def node_process(roles: Sequence[Role], channel: Channel) -> ProcessGenerator:
    """In each interval: release at its start what is due, and take its counts at its end."""
    listening = [intervals for role in roles for _, intervals in role.branches]
    spans = [span for span in (*listening, *(role.sending for role in roles)) if span]
    for interval in range(min(span[0] for span in spans), max(span[-1] for span in spans) + 1):
        for role in roles:
            if interval in role.sending:
                yield channel.release(role.node, interval, role.release(interval))
        for span in listening:
            if interval in span:
                observed = yield channel.observation(roles[0].node)
                for role in roles:
                    role.hear(interval, observed)
                break
