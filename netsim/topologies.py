"""Graphs to hand to `Scenario.from_graph`. Lengths are in SI, or strings with a unit."""

import math
from collections.abc import Hashable, Iterable, Mapping
from itertools import combinations, pairwise
from typing import Any

import networkx as nx

from netsim.errors import InputError, brief
from netsim.scenario import limits, values
from netsim.scenario.dag import Graph, line_positions
from netsim.scenario.keys import Vector
from netsim.scenario.networkx_io import position_of
from netsim.scenario.units import LENGTH

__all__ = ["diamond", "grid", "line", "route", "tree"]

Length = float | str


def line(relays: int, distance: Length) -> Graph:
    """S, R1, R2, …, D, evenly spaced along x."""
    positions = line_positions(_count("relays", relays, 0), _length("distance", distance))
    return _graph(positions, pairwise(positions))


def diamond(relays: int, distance: Length, spread: Length) -> Graph:
    """Parallel relays R1, R2, … halfway from S to D, on a ring `spread` from the axis."""
    count = _count("relays", relays, 1)
    span, radius = _length("distance", distance), _length("spread", spread)
    ring = {f"R{i + 1}": (span / 2, *_around(radius, i / count)) for i in range(count)}
    positions = {"S": (0.0, 0.0, 0.0), **ring, "D": (span, 0.0, 0.0)}
    return _graph(positions, [edge for name in ring for edge in (("S", name), (name, "D"))])


def tree(branching: int, depth: int, spacing: Length) -> Graph:
    """A multicast tree along x, each hop `spacing` long: S, relays R1, R2, …, leaves D1, D2, …"""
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
    """A lattice that carries bits from S in one corner to D in the opposite one.

    The relay in row r and column c, from 0, is "Rr_c". Each talks to its next row and column.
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
    graph: "nx.Graph[Any]", source: Hashable, destinations: Hashable | Iterable[Hashable]
) -> "nx.DiGraph[Any]":
    """The tree of cheapest paths through scattered nodes, without the nodes that it does not use.

    A hop costs its length cubed, as do the molecules that it takes for a given peak count.
    Hops follow the graph's edges; if it has none, any two nodes may talk.
    """
    many = isinstance(destinations, Iterable) and not isinstance(destinations, str)
    ends = list(destinations) if many and destinations not in graph else [destinations]  # type: ignore[arg-type]
    for label in (source, *ends):
        if label not in graph:
            raise InputError(f"the graph has no node {brief(label)} to route from or to")
    if not ends or source in ends:
        raise InputError(f"give at least one destination, other than the source {brief(source)}")
    at = {label: position_of(label, attributes) for label, attributes in graph.nodes(data=True)}
    reachable = graph if graph.number_of_edges() else nx.Graph(combinations(graph, 2))

    def cost(sender: Hashable, receiver: Hashable, _: object) -> float | None:
        # A destination does not forward, so no path may lead through one.
        return None if sender in ends else math.dist(at[sender], at[receiver]) ** 3

    paths = nx.single_source_dijkstra_path(reachable, source, weight=cost)
    routed: nx.DiGraph[Any] = nx.DiGraph()
    for end in ends:
        if end not in paths:
            raise InputError(
                f"no path leads from {brief(source)} to {brief(end)} without passing another "
                "destination; add edges or nodes"
            )
        routed.add_nodes_from((label, graph.nodes[label]) for label in paths[end])
        nx.add_path(routed, paths[end])
    return routed


def _graph(positions: Mapping[str, Vector], edges: Iterable[tuple[str, str]]) -> Graph:
    graph: Graph = nx.DiGraph()
    graph.add_nodes_from((name, {"position": position}) for name, position in positions.items())
    graph.add_edges_from(edges)
    return graph


def _around(radius: float, turns: float) -> tuple[float, float]:
    """A point on a circle, exactly on an axis where it should be."""
    angle = math.tau * turns
    return radius * round(math.cos(angle), 15), radius * round(math.sin(angle), 15)


def _count(name: str, value: object, least: int) -> int:
    return values.argument(name, value, values.whole(least, limits.NODES - 2))


def _length(name: str, value: object) -> float:
    return values.argument(name, value, values.positive(LENGTH))


def _check_size(nodes: int) -> None:
    if nodes > limits.NODES:
        raise InputError(f"that is {nodes:,} nodes or more, past the limit of {limits.NODES:,}")
