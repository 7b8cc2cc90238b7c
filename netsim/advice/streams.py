"""Streams that a node cannot tell apart."""

from collections.abc import Iterator

from netsim.errors import listed
from netsim.network.network import Network
from netsim.scenario import schedule


def advice(network: Network) -> Iterator[str]:
    clashes = schedule.clashes(network.graph, network.schedule, network.bits)
    if mixed := [clash for clash in clashes if not clash.is_of_duplex]:
        mixed.sort(key=lambda clash: clash.interval)
        one, other = mixed[0]
        hosts = dict.fromkeys(clash.one.host for clash in mixed)
        turns = schedule.working(network.graph, network.graph.graph["half_duplex"])
        yield (
            f"streams cannot be told apart at {listed(hosts, 3)}: {one.host} "
            f"{'counts' if one.parent else 'sends'} both {one.stream} and {other.stream} on "
            f"{one.molecule_type} in interval {mixed[0].interval}. Let them take turns with "
            f'{turns}; or give each its own type with emits or scheme = "MM-MH"'
        )
