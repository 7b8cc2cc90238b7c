"""Who counts which molecule type, and when. A node has one count for all its streams."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.network.schedule import Span


class Listener(NamedTuple):
    """A node that counts one molecule type."""

    role: str  # the first of the node's roles that listens to this type
    molecule_type: str


class Sampling(NamedTuple):
    """The listeners whose slot ends at one instant."""

    slot: int
    offset: float
    listeners: tuple[Listener, ...]


def listeners_of(network: Network, molecule_type: str) -> list[Role]:
    """Return one role of each node that counts this type."""
    return [network.roles[names[0]] for names in _by_node(network, molecule_type).values()]


def listener_of(network: Network, role: Role, molecule_type: str) -> Listener:
    """Return the listener from which a role gets its counts of this type."""
    return Listener(_by_node(network, molecule_type)[role.node.name][0], molecule_type)


def listening_spans(network: Network, listener: Listener) -> list[Span]:
    """Return the slots in which a listener counts, for each branch that reads its counts."""
    family = network.channel.families[listener.molecule_type]
    return [
        network.schedule.span(role, branch.depth)
        for role in _readers(network, listener)
        for branch in role.branches
        if branch.molecule_type == family
    ]


def takes_samples(network: Network, listener: Listener) -> bool:
    """Tell whether a listener must draw single samples instead of one weighted sum.

    It must if a strategy observes them, or if the node's roles may weight them differently.
    """
    first, *others = readers = _readers(network, listener)
    differ = any(role.weights != first.weights or role.weights == "matched" for role in others)
    return differ or any(role.observes for role in readers)


def agenda(network: Network) -> Iterator[Sampling]:
    """Yield every count of one transmission, in order of time."""
    schedule = network.schedule
    groups: dict[float, list[tuple[Listener, Span]]] = defaultdict(list)
    for role in sorted(network.receivers, key=lambda role: role.node.offset):
        types = [branch.molecule_type for branch in role.branches]
        for branch in sorted(role.branches, key=lambda each: types.index(each.molecule_type)):
            for name in network.alphabet.type_names(branch.molecule_type):
                listener = listener_of(network, role, name)
                groups[role.node.offset].append((listener, schedule.span(role, branch.depth)))
    for slot in range(schedule.total_slots):
        for offset, group in groups.items():
            # Branches of one type share a count in the slots that they have in common.
            if due := {listener: None for listener, span in group if span.locate(slot)}:
                yield Sampling(slot, offset, tuple(due))


def _readers(network: Network, listener: Listener) -> list[Role]:
    """Return the roles that share a listener's counts."""
    node = network.roles[listener.role].node
    return [network.roles[name] for name in _by_node(network, listener.molecule_type)[node.name]]


def _by_node(network: Network, molecule_type: str) -> dict[str, list[str]]:
    """Return the names of the roles that listen to a type, grouped by their node."""

    def group() -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, role in network.channel.listeners[molecule_type].items():
            found.setdefault(role["node"], []).append(name)
        return found

    return network.cached(("listeners", molecule_type), group)
