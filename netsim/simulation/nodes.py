"""The node processes. A node is one process, with a role in each stream that it serves."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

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
        schedule, alphabet, trials = network.schedule, network.alphabet, len(self.record.spent)
        self.sending = [schedule.span(role, role.first)] if role.children else []
        self.listening = [schedule.span(role, branch.depth) for branch in role.branches]
        self._types = [alphabet.type_names(branch.molecule_type) for branch in role.branches]
        self._weights = list(sample_weights(network, role))
        self._observes, self._is_weighted = role.observes, role.is_weighted
        self._sent_shape = alphabet.types, alphabet.slots, trials
        # While a symbol is being heard, its arrays have a row for each branch, type and slot.
        self._shape = (len(role.branches), *alphabet.cell_shape)
        self._rows = rows = len(role.branches) * alphabet.cells
        self._counts: dict[int, Floats] = defaultdict(partial(np.empty, (rows, trials)))
        self._samples: dict[int, Floats] = defaultdict(
            partial(np.empty, (rows, schedule.samples, trials))
        )
        self._heard: dict[int, int] = defaultdict(int)  # the rows that are filled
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
            self._cells = molecules.reshape(self._sent_shape)
        return self._cells[:, place]

    def hear(self, branch: int, symbol: int, place: int, observed: dict[str, Observation]) -> None:
        """Take a branch's observations of one slot, and decide the symbols that are now ready.

        A symbol is ready once all branches have counted it, and the symbols of its lookahead too.
        """
        types, slots, _ = self._sent_shape
        for index, name in enumerate(self._types[branch], branch * types):
            row, (counts, traced) = index * slots + place, observed[name]
            self._counts[symbol][row] = (
                self._weights[branch] @ counts if counts.ndim > 1 else counts
            )
            if self._observes:
                self._samples[symbol][row] = counts
            if (kept := self.record.samples) is not None:
                kept[symbol].reshape(self._rows, *kept.shape[-2:])[row] = traced
        self._heard[symbol] += types
        if self._heard[symbol] == self._rows:
            self._complete(symbol)

    def _complete(self, symbol: int) -> None:
        """Pass on a symbol's counts as (branches, *cells, trials), and its samples if wanted."""
        del self._heard[symbol]
        if self._observes:
            samples = self._samples.pop(symbol)
            self.strategy.observe(symbol, samples.reshape(*self._shape, *samples.shape[1:]))
        counts = self._counts.pop(symbol).reshape(*self._shape, -1)
        self._undecided.append((symbol, counts * _TIE if self._is_weighted else counts))
        waiting = 0 if symbol == len(self.record.symbols) - 1 else self.role.lookahead
        while len(self._undecided) > waiting:
            self._decide(*self._undecided.popleft())

    def _decide(self, symbol: int, counts: Floats) -> None:
        threshold = self.strategy.threshold(symbol)
        self.record.observed(symbol, counts, threshold)
        self.record.symbols[symbol] = decisions = self.strategy.decide(symbol, counts, threshold)
        self.strategy.remember(symbol, decisions)
        if self.role.children:
            self._unsent.append(self.strategy.release("forward", symbol, counts, decisions))


def node_process(transceivers: Sequence[Transceiver], channel: ChannelProcess) -> ProcessGenerator:
    """Run one node, which releases at the start of a slot and counts at its end."""
    listening = [(span, each, i) for each in transceivers for i, span in enumerate(each.listening)]
    sending = [(span, each) for each in transceivers for span in each.sending]
    spans = [span for span, *_ in listening + sending]
    for slot in range(min(span.first for span in spans), max(span.last for span in spans) + 1):
        for span, transceiver in sending:
            if found := span.locate(slot):
                yield channel.release(transceiver.role, slot, transceiver.release(*found))
        observed = None
        for span, transceiver, branch in listening:
            if found := span.locate(slot):
                observed = observed or (yield channel.observation(transceivers[0].role))
                transceiver.hear(branch, *found, observed)
