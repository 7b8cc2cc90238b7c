"""The parts of each expected count in the traced trials, from where the nodes really were."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Floats
from netsim.network import budget
from netsim.network.listening import Listener, listener_of
from netsim.network.network import Network
from netsim.network.schedule import Span
from netsim.simulation.moving.reception import Reception
from netsim.simulation.record import Record


class _Reader(NamedTuple):
    """One molecule type on one branch of a role, with its place in the role's record."""

    span: Span
    lead: int
    weights: Floats
    part_of: Mapping[str, str]  # by sender
    parts: Mapping[str, Floats]  # each of the shape (L, slots, traced)


class PartsRecorder:
    """This fills the records with what `budget.expected_parts` gives for resting nodes."""

    def __init__(self, network: Network, records: Mapping[str, Record]) -> None:
        self._traced = traced = next(iter(records.values())).traced
        self._readers: dict[Listener, list[_Reader]] = defaultdict(list)
        alphabet = network.alphabet
        for role in network.receivers:
            shape = len(role.branches), network.length, alphabet.types, alphabet.slots, traced
            cells = {part: np.zeros(shape) for part in budget.PARTS}
            records[role.name].parts = {
                part: values.reshape(*shape[:2], *alphabet.cell_shape, traced)
                for part, values in cells.items()
            }
            for index, branch in enumerate(role.branches):
                span = network.schedule.span(role, branch.depth)
                weights = network.plan.weights(role, branch.molecule_type)
                cells["other"][index] = network.scenario.noise * weights.sum()
                part_of = budget.parts_of_senders(network, role, branch)
                for place, name in enumerate(alphabet.type_names(branch.molecule_type)):
                    own = {part: values[index, :, place] for part, values in cells.items()}
                    reader = _Reader(span, role.lead, weights, part_of, own)
                    self._readers[listener_of(network, role, name)].append(reader)

    def note(
        self, listener: Listener, slot: int, path: Floats, receptions: Sequence[Reception]
    ) -> None:
        """Record what each sender adds to a listener's count in a slot."""
        for reception in receptions:
            sent, total = reception.sent, np.zeros((len(path), self._traced))
            reception.add(total, slot, path, reception.heard(slot))
            for span, lead, weights, part_of, parts in self._readers[listener]:
                if cell := span.locate(slot):
                    part, signal = part_of[sent.sender.name], np.zeros_like(total)
                    if part == "isi":  # The sender is a parent.
                        made = slot - lead + sent.sender.lead
                        reception.add(signal, slot, path, sent.between(made, made + 1))
                    parts["signal"][cell] += weights @ signal
                    parts[part][cell] += weights @ (total - signal)
