"""Warnings about streams that a node cannot tell apart, or that need very many molecule types."""

from collections.abc import Iterator

from netsim.errors import listed
from netsim.network.network import Network
from netsim.scenario.graphs import timetable

_MANY_TYPES = 10


def advice(network: Network) -> Iterator[str]:
    types, nodes = len(network.media), len(network.nodes)
    families = types // network.alphabet.types
    if network.scenario.scheme == "MM-MH" and families > max(nodes, _MANY_TYPES):
        yield (
            f'the {nodes} nodes use {types} molecule types, as scheme = "MM-MH" gives one to each '
            "sender in each stream, and types never interfere with each other. If you cannot have "
            'so many, use a scheme such as "3M-MH", or give each node one type with emits'
        )
    clashes = timetable.clashes(network.graph, network.graph.graph["timetable"], network.length)
    if mixed := [clash for clash in clashes if not clash.is_of_duplex]:
        mixed.sort(key=lambda clash: clash.interval)
        one, other = mixed[0]
        places = dict.fromkeys(clash.one.node for clash in mixed)
        turns = timetable.working(network.graph, network.graph.graph["half_duplex"])
        yield (
            f"streams cannot be told apart at {listed(places, 3)}: {one.node} "
            f"{'counts' if one.parent else 'sends'} both {one.stream} and {other.stream} on "
            f"{one.molecule_type} in interval {mixed[0].interval}. Let them take turns with "
            f'{turns}; or give each its own type with emits or scheme = "MM-MH"'
        )
