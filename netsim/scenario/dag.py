"""The graph that a scenario describes, and what makes one invalid."""

import re
from itertools import pairwise
from typing import TypeAlias

import networkx as nx
import numpy as np

from netsim.errors import InputError, listed, suggestion
from netsim.scenario.keys import Keys, Vector
from netsim.scenario.values import spelled_as_in
from netsim.strategies import registry
from netsim.strategies.base import Strategy

Graph: TypeAlias = "nx.DiGraph[str]"


def line_positions(relays: int, distance: float) -> dict[str, Vector]:
    """S, R1, R2, …, D, evenly spaced along x."""
    names = ["S", *(f"R{number}" for number in range(1, relays + 1)), "D"]
    return {name: (distance * i / (relays + 1), 0.0, 0.0) for i, name in enumerate(names)}


def checked_dag(keys: Keys) -> Graph:
    """The checked graph. Each node has `position`, `radius`, `strategy`, `depth` and `source`.

    Nodes are in order of depth and then name, so nothing depends on how a file lists them.
    """
    positions, edges = _line(keys) if keys.edges is None else _listed(keys, keys.edges)
    drawn: Graph = nx.DiGraph(edges)
    if not nx.is_directed_acyclic_graph(drawn):
        cycle = [edge[0] for edge in nx.find_cycle(drawn)]
        raise InputError(f"edges form a cycle, {' → '.join([*cycle, cycle[0]])}; remove one")

    graph: Graph = nx.DiGraph()
    for depth, generation in enumerate(nx.topological_generations(drawn)):
        for name in sorted(generation, key=_natural):
            own = keys.nodes.get(name)
            # A network-wide protocol is for receivers; a source takes only one named for it.
            protocol = (own and own.protocol) or (keys.protocol if depth else None)
            graph.add_node(
                name,
                position=(own and own.position) or positions[name],
                radius=(own and own.radius) or keys.radius,
                strategy=registry.lookup(protocol)[1] if isinstance(protocol, str) else protocol,
                depth=depth,
                source=_source(name, graph, list(drawn.predecessors(name))),
            )
    order = {name: index for index, name in enumerate(graph)}
    graph.add_edges_from(sorted(edges, key=lambda edge: (order[edge[0]], order[edge[1]])))
    _check_overlap(graph)
    graph.graph["step"] = _step(graph, keys.bits)
    for _, node in graph.nodes(data=True):
        node["strategy"] = node["strategy"] or Strategy
    return graph


def _line(keys: Keys) -> tuple[dict[str, Vector], list[tuple[str, str]]]:
    if keys.distance is None:
        raise InputError('distance is missing; give one, like distance = "1 um", or give edges')
    positions = line_positions(keys.relays or 0, keys.distance)
    for name in keys.nodes:
        if name not in positions:
            raise InputError(
                f"nodes.{name}: a line with relays = {keys.relays or 0} has no such node; "
                f"its nodes are {listed(positions)}"
            )
    return positions, list(pairwise(positions))


def _listed(
    keys: Keys, edges: tuple[tuple[str, str], ...]
) -> tuple[dict[str, Vector], list[tuple[str, str]]]:
    for key, value in (("relays", keys.relays), ("distance", keys.distance)):
        if value is not None:
            raise InputError(f"{key} = {value} describes a line, but edges are given; remove one")
    edges = tuple({(spelled_as_in(a, keys.nodes), spelled_as_in(b, keys.nodes)) for a, b in edges})
    for sender, receiver in sorted(edges):
        for name in (sender, receiver):
            if name not in keys.nodes:
                known = f", or {suggestion(name, keys.nodes)}" if keys.nodes else ""
                raise InputError(
                    f"the edge {sender} → {receiver} names the unknown node {name!r}; "
                    f"give it a position under [nodes]{known}"
                )
    joined = {name for edge in edges for name in edge}
    if isolated := [name for name in keys.nodes if name not in joined]:
        raise InputError(f"isolated: no edge joins {listed(isolated)}; add one or remove the node")
    positions = {name: node.position for name, node in keys.nodes.items() if node.position}
    if missing := [name for name in keys.nodes if name not in positions]:
        raise InputError(
            f'position is missing for {listed(missing)}; give one, like ["250 nm", 0, 0]'
        )
    return positions, sorted(edges)


def _source(name: str, graph: Graph, parents: list[str]) -> str:
    sources = sorted({str(graph.nodes[parent]["source"]) for parent in parents})
    if len(sources) > 1:
        raise InputError(
            f"{name} is fed by the sources {listed(sources)}; a receiver descends from exactly "
            "one (sources interfere without an edge)"
        )
    return sources[0] if sources else name


def _check_overlap(graph: Graph) -> None:
    """A node that listens to nothing is a point, and only has to be outside the spheres."""
    names = list(graph)
    positions = np.array([graph.nodes[name]["position"] for name in names])
    radii = np.array([graph.nodes[name]["radius"] * bool(graph.in_degree(name)) for name in names])
    for index in np.flatnonzero(radii):
        apart = np.linalg.norm(positions[:index] - positions[index], axis=1)
        needed = radii[:index] + radii[index]
        other = int(np.argmin(apart / needed))
        if apart[other] < needed[other] * (1 - 1e-9):
            reach = "their radii add up to" if radii[other] else f"{names[index]}'s radius is"
            raise InputError(
                f"{names[other]} and {names[index]} overlap: they are {apart[other]:.3g} m apart, "
                f"and {reach} {needed[other]:.3g} m; give a larger distance, other positions, "
                "fewer relays or a smaller radius"
            )


def _step(graph: Graph, bits: int) -> int:
    """Intervals from one bit to the next: 1 in full duplex, 2 in half."""
    modes: dict[str, list[str]] = {"full": [], "half": []}
    for name, node in graph.nodes(data=True):
        if node["strategy"]:
            modes[node["strategy"].duplex].append(name)
    if modes["full"] and modes["half"]:
        raise InputError(
            f"duplex modes are mixed: the protocol is full duplex at {listed(modes['full'])} "
            f"and half duplex at {listed(modes['half'])}; use one mode throughout"
        )
    if modes["full"]:
        return 1
    for parent, name in graph.edges:
        lead = graph.nodes[name]["depth"] - graph.nodes[parent]["depth"]
        if graph.out_degree(name) and lead % 2 == 0 and lead < 2 * bits:
            raise InputError(
                f"the half-duplex relay {name} would listen to {parent} while sending; "
                f"remove the edge {parent} → {name} or use a full-duplex protocol"
            )
    return 2


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sorts R2 before R10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
