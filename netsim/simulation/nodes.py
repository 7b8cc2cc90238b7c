"""The node processes. A node is one process, with a role in each stream that it serves."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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
    """A transceiver plays one role of a node: it sends a message, or decides and forwards one."""

    network: Network
    role: Role
    strategy: Guarded
    record: Record
    history: Floats | None  # its releases, kept if the node's other roles need them

    def __post_init__(self) -> None:
        network, role = self.network, self.role
        schedule, types = network.schedule, network.alphabet.type_names
        self.sending = [schedule.span(role, role.first)] if role.children else []
        self.listening = [schedule.span(role, branch.depth) for branch in role.branches]
        self._types = [types(branch.molecule_type) for branch in role.branches]
        self._last_branch = max(self.listening, default=None)
        self._weights = list(sample_weights(network, role))
        self._observes, self._is_weighted = role.observes, role.is_weighted
        # Observations are held by symbol, then by branch and type, and then in order of slot.
        self._held: dict[int, dict[tuple[int, str], list[Observation]]] = defaultdict(dict)
        self._undecided: deque[tuple[int, Floats]] = deque()  # symbols with their counts
        self._unsent: deque[Integers] = deque()

    def release(self, symbol: int, place: int) -> Integers:
        """Return the molecules that the role releases in one slot of a symbol, (types, trials)."""
        if not place:
            if self.role.parents:
                molecules = self._unsent.popleft()
            else:
                molecules = self.strategy.release(
                    "send", symbol, self.record.symbols[symbol].copy()
                )
            self.record.released(symbol, molecules)
            if self.history is not None:
                self.history[symbol] = molecules
            self._cells = molecules.reshape(self.role.alphabet.types, -1, molecules.shape[-1])
        return self._cells[:, place]

    def hear(self, slot: int, observed: dict[str, Observation]) -> None:
        """Take the observations of a slot, and decide the symbols that are now ready.

        A symbol is ready once all branches have counted it, and the symbols of its lookahead too.
        """
        complete = None
        for index, span in enumerate(self.listening):
            if found := span.locate(slot):
                symbol, place = found
                for name in self._types[index]:
                    self._held[symbol].setdefault((index, name), []).append(observed[name])
                if span == self._last_branch and place == span.slots - 1:
                    complete = symbol
        if complete is not None:
            self._undecided.append((complete, self._gathered(complete)))
            waiting = 0 if complete == self.network.length - 1 else self.role.lookahead
            while len(self._undecided) > waiting:
                self._decide(*self._undecided.popleft())

    def _gathered(self, symbol: int) -> Floats:
        """Return a symbol's counts, (branches, *cells, trials).

        A strategy that observes single samples is given them here.
        """
        held, shape = self._held.pop(symbol), (len(self._types), *self.role.alphabet.cell_shape)
        cells = [
            (self._weights[index], observation)
            for index, names in enumerate(self._types)
            for name in names
            for observation in held[index, name]
        ]

        def stacked(arrays: list[Any]) -> Floats:
            return np.array(arrays, float).reshape(*shape, *arrays[0].shape)

        if self.record.samples is not None:
            self.record.samples[symbol] = stacked([each.traced for _, each in cells])
        counts = stacked([w @ o.counts if o.counts.ndim > 1 else o.counts for w, o in cells])
        if self._observes:
            self.strategy.observe(symbol, stacked([each.counts for _, each in cells]))
        return counts * _TIE if self._is_weighted else counts

    def _decide(self, symbol: int, counts: Floats) -> None:
        threshold = self.strategy.threshold(symbol)
        self.record.observed(symbol, counts, threshold)
        self.record.symbols[symbol] = decisions = self.strategy.decide(symbol, counts, threshold)
        self.strategy.remember(symbol, decisions)
        if self.role.children:
            self._unsent.append(self.strategy.release("forward", symbol, counts, decisions))


def node_process(transceivers: Sequence[Transceiver], channel: ChannelProcess) -> ProcessGenerator:
    """Run one node, which releases at the start of a slot and counts at its end."""
    listening = [span for transceiver in transceivers for span in transceiver.listening]
    sending = [(span, each) for each in transceivers for span in each.sending]
    spans = listening + [span for span, _ in sending]
    for slot in range(min(span.first for span in spans), max(span.last for span in spans) + 1):
        for span, transceiver in sending:
            if found := span.locate(slot):
                yield channel.release(transceiver.role, slot, transceiver.release(*found))
        for span in listening:
            if span.locate(slot):
                observed = yield channel.observation(transceivers[0].role)
                for transceiver in transceivers:
                    transceiver.hear(slot, observed)
                break
