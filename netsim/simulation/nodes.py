"""The node processes. A node is one process, with a role in each stream that it serves."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from simpy.events import ProcessGenerator

from netsim.common.arrays import Floats, Integers
from netsim.network.expectations import sample_weights
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation.channel_process import ChannelProcess, Observation
from netsim.simulation.guard import Guarded
from netsim.simulation.record import Record

# Ten samples of weight 0.1 must reach a threshold of 1, however their sum was rounded.
_TIE = 1 + 1e-11


@dataclass
class Transceiver:
    """A transceiver plays one role of a node: it sends a message, or decides and forwards bits."""

    network: Network
    role: Role
    strategy: Guarded
    record: Record
    history: Floats | None  # its releases, kept if the node's other roles need them

    def __post_init__(self) -> None:
        network, role = self.network, self.role
        schedule = network.schedule
        self.sending = schedule.sending(role.first) if role.children else range(0)
        self.branches = [(b.molecule_type, schedule.sending(b.depth)) for b in role.branches]
        self._hearing = schedule.hearing(role) if role.parents else range(0)
        self._weights = list(sample_weights(network, role))
        self._observes, self._is_weighted = role.observes, role.is_weighted
        self._held: dict[int, dict[int, Observation]] = defaultdict(dict)  # by bit, then branch
        self._undecided: deque[tuple[int, Floats]] = deque()  # bits with their counts
        self._unsent: deque[Integers] = deque()

    def release(self, interval: int) -> Integers:
        """Return and record the number of molecules that the role releases in each trial."""
        bit = self.sending.index(interval)
        if self.role.parents:
            molecules = self._unsent.popleft()
        else:
            molecules = self.strategy.release("send", bit, self.record.bits[bit].copy())
        self.record.released(bit, molecules)
        if self.history is not None:
            self.history[bit] = molecules
        return molecules

    def hear(self, interval: int, observed: dict[str, Observation]) -> None:
        """Take the observations of an interval, and decide the bits that are now ready.

        A bit is ready once all branches have counted it, and the bits of its lookahead too.
        """
        for index, (molecule_type, intervals) in enumerate(self.branches):
            if interval in intervals:
                self._held[intervals.index(interval)][index] = observed[molecule_type]
        if interval in self._hearing:
            bit = self._hearing.index(interval)
            self._undecided.append((bit, self._gathered(bit)))
            waiting = 0 if interval == self._hearing[-1] else self.role.lookahead
            while len(self._undecided) > waiting:
                self._decide(*self._undecided.popleft())

    def _gathered(self, bit: int) -> Floats:
        """Return a bit's counts, with shape (branches, trials).

        A strategy that observes single samples is given them here.
        """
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
        if self.role.children:
            self._unsent.append(self.strategy.release("forward", bit, counts, decisions))


def node_process(transceivers: Sequence[Transceiver], channel: ChannelProcess) -> ProcessGenerator:
    """Run one node, which releases at the start of an interval and counts at its end."""
    listening = [intervals for transceiver in transceivers for _, intervals in transceiver.branches]
    sending = [transceiver.sending for transceiver in transceivers]
    spans = [span for span in listening + sending if span]
    for interval in range(min(span[0] for span in spans), max(span[-1] for span in spans) + 1):
        for transceiver in transceivers:
            if interval in transceiver.sending:
                yield channel.release(transceiver.role, interval, transceiver.release(interval))
        if any(interval in span for span in listening):
            observed = yield channel.observation(transceivers[0].role)
            for transceiver in transceivers:
                transceiver.hear(interval, observed)
