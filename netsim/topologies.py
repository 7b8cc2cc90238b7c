"""Builders of graphs for `Scenario.from_graph`. Lengths are in metres, or text with a unit."""

import json
import math
from collections.abc import Hashable, Iterable, Mapping
from itertools import combinations, pairwise
from typing import Any

import networkx as nx

from netsim.errors import InputError, brief
from netsim.scenario import limits, values
from netsim.scenario.graphs import networkx_io, streams, timetable
from netsim.scenario.graphs.dag import line_positions
from netsim.scenario.graphs.networkx_io import NODE_DEFAULT, SETTINGS
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import Vector
from netsim.scenario.quantities.units import LENGTH

__all__ = ["diamond", "grid", "line", "route", "tree"]

Length = float | str


def line(relays: int, distance: Length) -> Graph:
    """Return a line of nodes S, R1, R2, …, D, evenly spaced along x.

    Parameters
    ----------
    relays : int
        The number of relays.
    distance : float or str
        The distance from S to D.

    Returns
    -------
    networkx.DiGraph
        The graph, with a `position` on each node.

    Examples
    --------
    >>> list(line(2, "1 um"))
    ['S', 'R1', 'R2', 'D']
    """
    positions = line_positions(_count("relays", relays, 0), _length("distance", distance))
    return _graph(positions, pairwise(positions))


def diamond(relays: int, distance: Length, spread: Length) -> Graph:
    """Return a graph of parallel relays R1, R2, …, which stand on a ring halfway from S to D.

    Parameters
    ----------
    relays : int
        The number of relays.
    distance, spread : float or str
        The distance from S to D, and the radius of the ring.

    Returns
    -------
    networkx.DiGraph
        The graph, with a `position` on each node.

    Examples
    --------
    >>> diamond(3, "500 nm", "120 nm").in_degree("D")
    3
    """
    count = _count("relays", relays, 1)
    span, radius = _length("distance", distance), _length("spread", spread)
    ring = {f"R{i + 1}": (span / 2, *_around(radius, i / count)) for i in range(count)}
    positions = {"S": (0.0, 0.0, 0.0), **ring, "D": (span, 0.0, 0.0)}
    return _graph(positions, [edge for name in ring for edge in (("S", name), (name, "D"))])


def tree(branching: int, depth: int, spacing: Length) -> Graph:
    """Return a multicast tree along x, with the root S, relays R1, R2, … and leaves D1, D2, …

    Parameters
    ----------
    branching, depth : int
        The number of children of each node, and the number of hops from S to a leaf.
    spacing : float or str
        The length of each hop.

    Returns
    -------
    networkx.DiGraph
        The graph, with a `position` on each node.

    Examples
    --------
    >>> len(tree(2, 2, "250 nm"))
    7
    """
    fan, levels = _count("branching", branching, 1), _count("depth", depth, 1)
    hop = _length("spacing", spacing)
    _check_size(sum(fan ** min(level, 12) for level in range(levels + 1)))
    positions: dict[str, Vector] = {"S": (0.0, 0.0, 0.0)}
    edges, parents = [], ["S"]
    for level in range(levels):
        # Each ring of children is smaller and turned against the last, to keep cousins apart.
        radius = 0.7 * hop * fan ** (-level / 2) if fan > 1 else 0.0
        prefix, first = ("D", 1) if level == levels - 1 else ("R", len(positions))
        children: list[str] = []
        for parent in parents:
            x, y, z = positions[parent]
            for i in range(fan):
                dy, dz = _around(radius, (i + level / 2) / fan)
                children.append(name := f"{prefix}{first + len(children)}")
                positions[name] = (x + math.sqrt(hop**2 - radius**2), y + dy, z + dz)
                edges.append((parent, name))
        parents = children
    return _graph(positions, edges)


def grid(rows: int, columns: int, spacing: Length) -> Graph:
    """Return a lattice that carries bits from S in one corner to D in the opposite one.

    The relay in row r and column c, counted from 0, is named "Rr_c". Each node sends to its
    neighbours in the next row and the next column.

    Parameters
    ----------
    rows, columns : int
        The size of the lattice, in nodes.
    spacing : float or str
        The distance between neighbours.

    Returns
    -------
    networkx.DiGraph
        The graph, with a `position` on each node.

    Examples
    --------
    >>> list(grid(2, 2, "250 nm"))
    ['S', 'R0_1', 'R1_0', 'D']
    """
    height, width = _count("rows", rows, 1), _count("columns", columns, 1)
    _check_size(height * width)
    step = _length("spacing", spacing)
    names = {(r, c): f"R{r}_{c}" for r in range(height) for c in range(width)}
    names |= {(height - 1, width - 1): "D", (0, 0): "S"}
    edges = [
        (name, names[ahead])
        for (r, c), name in names.items()
        for ahead in ((r, c + 1), (r + 1, c))
        if ahead in names
    ]
    return _graph({name: (c * step, r * step, 0.0) for (r, c), name in names.items()}, edges)


def route(
    graph: "nx.Graph[Any]",
    source: Hashable | Iterable[Hashable],
    destinations: Hashable | Iterable[Hashable],
    *,
    scale: Length = 1.0,
    radius: Length | None = None,
) -> "nx.DiGraph[Any]":
    """Return the cheapest paths through scattered nodes, such that no two spheres overlap.

    The cost of a hop is its length cubed. Several sources get one stream each, with a period and
    start intervals that work in half duplex and on one molecule type.

    Parameters
    ----------
    graph : networkx.Graph
        Nodes with positions. Hops follow the edges; if there are none, any hop is allowed.
    source, destinations : label, or iterable of labels
        Every source sends to every destination.
    scale, radius : float or str
        The values that you will give to `Scenario.from_graph`. They decide which spheres overlap.

    Returns
    -------
    networkx.DiGraph
        A graph for `Scenario.from_graph`, without the nodes that no path uses.

    Examples
    --------
    >>> list(route(grid(3, 3, "250 nm").to_undirected(), "S", "R0_2").edges)
    [('S', 'R0_1'), ('R0_1', 'R0_2')]
    """
    sources, ends = _labels(graph, source), _labels(graph, destinations)
    if not sources or not ends or any(ends == [start] for start in sources):
        raise InputError(f"give at least one destination, other than the source {brief(source)}")
    given = {} if radius is None else {"radius": _length("radius", radius)}
    nodes = networkx_io.attributes_of(graph, **given)
    at = {label: networkx_io.position_of(label, attributes) for label, attributes in nodes.items()}
    radii = {label: networkx_io.radius_of(label, attributes) for label, attributes in nodes.items()}
    usable = graph if graph.number_of_edges() else nx.Graph(combinations(graph, 2))

    factor = _length("scale", scale)

    barred: set[Hashable] = set()  # nodes that may not relay, as they would overlap another
    while True:
        paths = {start: _cheapest(usable, at, start, ends, barred) for start in sources}
        listening = dict.fromkeys(n for own in paths.values() for path in own for n in path[1:])
        reach = dict.fromkeys(sources, 0.0) | {label: radii[label] for label in listening}
        crowded = (
            label
            for a, b in combinations(reach, 2)
            if factor * math.dist(at[a], at[b]) < (reach[a] + reach[b]) * (1 - 1e-9)
            for label in (b, a)
            if label in listening and label not in ends
        )
        if (relay := next(crowded, None)) is None:
            break
        barred.add(relay)

    routed: nx.DiGraph[Any] = nx.DiGraph()
    for path in (path for own in paths.values() for path in own):
        routed.add_nodes_from((label, graph.nodes[label]) for label in path)
        nx.add_path(routed, path)
    if NODE_DEFAULT in graph.graph:
        routed.graph[NODE_DEFAULT] = dict(graph.graph[NODE_DEFAULT])
    if len(sources) > 1:
        routed.graph[SETTINGS] = json.dumps(_scheduled(paths))
    return routed


def _labels(graph: "nx.Graph[Any]", given: Any) -> list[Hashable]:
    """Return one label or several as a list, and refuse any that the graph lacks."""
    many = isinstance(given, Iterable) and not isinstance(given, str) and given not in graph
    labels = list(dict.fromkeys(given)) if many else [given]
    for label in labels:
        if label not in graph:
            raise InputError(f"the graph has no node {brief(label)} to route from or to")
    return labels


def _cheapest(
    graph: "nx.Graph[Any]",
    at: Mapping[Hashable, Vector],
    source: Hashable,
    ends: list[Hashable],
    barred: set[Hashable],
) -> list[list[Hashable]]:
    """Return the cheapest path from a source to each destination, avoiding the barred relays.

    A hop costs its length cubed, since the molecules needed for a given peak count grow that way.
    """
    ends = [end for end in ends if end != source]

    def cost(sender: Hashable, receiver: Hashable, _: object) -> float | None:
        # A destination does not forward, so no path may lead through one.
        is_closed = sender in ends or receiver in barred
        return None if is_closed else math.dist(at[sender], at[receiver]) ** 3

    paths = nx.single_source_dijkstra_path(graph, source, weight=cost)
    for end in ends:
        if end not in paths:
            raise InputError(
                f"no path leads from {brief(source)} to {brief(end)} without passing another "
                "destination or a sphere that overlaps another; add edges or nodes"
            )
    return [paths[end] for end in ends]


def _scheduled(paths: Mapping[Hashable, list[list[Hashable]]]) -> dict[str, Any]:
    """Return the keys of streams that take turns, so as to work in half duplex and on one type."""
    edges = {
        values.name(str(source)): sorted(
            {(values.name(str(a)), values.name(str(b))) for path in own for a, b in pairwise(path)}
        )
        for source, own in paths.items()
    }
    period, starts = timetable.working(streams.roles(edges), half_duplex=True)
    tables = {name: {"edges": edges[name], "start": starts[name]} for name in edges}
    return {"streams": tables, "period": period}


def _graph(positions: Mapping[str, Vector], edges: Iterable[tuple[str, str]]) -> Graph:
    graph: Graph = nx.DiGraph()
    graph.add_nodes_from((name, {"position": position}) for name, position in positions.items())
    graph.add_edges_from(edges)
    return graph


def _around(radius: float, turns: float) -> tuple[float, float]:
    """Return a point on a circle, rounded so that quarter turns lie exactly on an axis."""
    angle = math.tau * turns
    return radius * round(math.cos(angle), 15), radius * round(math.sin(angle), 15)


def _count(name: str, value: object, least: int) -> int:
    return values.argument(name, value, values.whole(least, limits.NODES - 2))


def _length(name: str, value: object) -> float:
    return values.argument(name, value, values.positive(LENGTH))


def _check_size(nodes: int) -> None:
    if nodes > limits.NODES:
        raise InputError(f"that is {nodes:,} nodes or more, past the limit of {limits.NODES:,}")
