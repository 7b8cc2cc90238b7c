"""When each role sends and listens, which of those turns clash, and timetables without a clash.

The graph is that of `streams.roles`. A role may also have the attributes `lookahead` and `emits`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

from netsim.scenario.graphs.streams import Graph


class Timetable(NamedTuple):
    """The intervals from one bit to the next, and the interval in which each stream starts."""

    period: int
    starts: Mapping[str, int]  # by stream

    def __str__(self) -> str:
        starts = (f"streams.{name}.start = {start}" for name, start in self.starts.items())
        return ", ".join([f"period = {self.period}", *(starts if len(self.starts) > 1 else ())])


class Turn(NamedTuple):
    """A node's turn to send or to count one molecule type for one stream, once in every period."""

    node: str
    stream: str
    first: int  # the interval for bit 0
    molecule_type: str | None
    parent: str | None  # the node that it listens to; None if it sends


class Clash(NamedTuple):
    """Two turns that one node would have to take in the same interval, and cannot."""

    one: Turn
    other: Turn

    @property
    def interval(self) -> int:
        return max(self.one.first, self.other.first)

    @property
    def is_of_duplex(self) -> bool:
        """Whether the node listens while it sends. Otherwise two streams share a molecule type."""
        return (self.one.parent is None) != (self.other.parent is None)


def firsts(graph: Graph, timetable: Timetable) -> dict[str, int]:
    """Return the interval in which each role sends bit 0, or would send it if it had a child."""
    first: dict[str, int] = {}
    for name, role in graph.nodes(data=True):
        heard = [first[parent] for parent in graph.predecessors(name)]
        waited = 1 + timetable.period * role.get("lookahead", 0)
        first[name] = max(heard) + waited if heard else timetable.starts.get(role["stream"], 0)
    return first


def clashes(graph: Graph, timetable: Timetable, bits: int) -> Iterator[Clash]:
    """Yield the pairs of turns that clash within a message, taking every node as half duplex."""
    together: dict[tuple[str, int], list[Turn]] = defaultdict(list)
    for turn in _turns(graph, timetable):
        together[turn.node, turn.first % timetable.period].append(turn)
    for turns in together.values():
        for one, other in combinations(turns, 2):
            if abs(one.first - other.first) < timetable.period * bits and _clash(one, other, True):
                yield Clash(one, other)


def working(graph: Graph, half_duplex: bool) -> Timetable:
    """Return a timetable with a short period and no clash, found by a greedy first fit."""
    period = 1 + half_duplex
    while (starts := _fitted(graph, period, half_duplex)) is None:
        period += 1
    return Timetable(period, starts)


def _fitted(graph: Graph, period: int, half: bool) -> dict[str, int] | None:
    """Give each stream the first start that causes no clash, or return None if one has none."""
    streams: dict[str, list[Turn]] = defaultdict(list)
    for turn in _turns(graph, Timetable(period, {})):
        streams[turn.stream].append(turn)
    taken: dict[str, list[Turn]] = defaultdict(list)  # by node
    starts = {}
    for stream, turns in streams.items():
        barred = {
            (other.first - turn.first) % period
            for turn in turns
            for other in taken[turn.node]
            if _clash(turn, other, half)
        }
        if len(barred) == period:
            return None
        starts[stream] = start = min(set(range(period)) - barred)
        for turn in turns:
            turn = turn._replace(first=turn.first + start)
            for other in taken[turn.node]:  # a stream may clash with itself
                if (turn.first - other.first) % period == 0 and _clash(turn, other, half):
                    return None
            taken[turn.node].append(turn)
    return starts


def _clash(one: Turn, other: Turn, half_duplex: bool) -> bool:
    """Tell whether it is impossible for one node to take both turns in the same interval."""
    if Clash(one, other).is_of_duplex:
        return half_duplex
    return one.stream != other.stream and one.molecule_type == other.molecule_type


def _turns(graph: Graph, timetable: Timetable) -> Iterator[Turn]:
    first = firsts(graph, timetable)
    for name, role in graph.nodes(data=True):
        node, stream, delay = role["node"], role["stream"], role.get("delay", 0)
        if graph.out_degree(name):
            yield Turn(node, stream, first[name] + delay, role.get("emits"), None)
        for parent in graph.predecessors(name):
            sender = graph.nodes[parent]
            yield Turn(node, stream, first[parent] + delay, sender.get("emits"), sender["node"])
