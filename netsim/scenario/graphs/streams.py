"""The streams of a scenario, and the graph of the roles that nodes have in them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import networkx as nx

from netsim.errors import InputError, listed
from netsim.scenario import limits

Graph: TypeAlias = "nx.DiGraph[str]"
Edges = list[tuple[str, str]]


def implied(edges: Iterable[tuple[str, str]]) -> dict[str, Edges]:
    """Return the streams that plain edges imply.

    Each source has one, which is named after it and covers all that it reaches.
    """
    graph = _acyclic(edges, "edges form")
    sources = (name for name in graph if not graph.in_degree(name))
    return {name: list(nx.edge_bfs(graph, name)) for name in sources}


def roles(streams: Mapping[str, Edges]) -> Graph:
    """Return the graph of roles, which has a vertex for each node in each stream.

    A role has the attributes `node`, `stream`, `depth` and `source`. It is named after its node, or
    "stream/node" if the node has several roles. Roles are sorted by depth and then by name, so
    nothing depends on the order in a file.
    """
    found = []
    for stream, edges in streams.items():
        generations = list(nx.topological_generations(_acyclic(edges, f"streams.{stream} has")))
        if len(generations[0]) > 1:
            raise InputError(
                f"streams.{stream} has the sources {listed(sorted(generations[0]))}; give each a "
                "stream of its own"
            )
        for depth, nodes in enumerate(generations):
            found += [(depth, node, stream) for node in nodes]
        if len(found) > limits.ROLES:
            raise InputError(
                f"the streams pass through more than the limit of {limits.ROLES:,} nodes in all; "
                "use fewer or shorter ones"
            )
    found.sort(key=lambda role: (role[0], _natural(role[1]), _natural(role[2])))

    shared = Counter(node for _, node, _ in found)
    names = {(s, node): node if shared[node] == 1 else f"{s}/{node}" for _, node, s in found}
    sources = {stream: names[stream, node] for depth, node, stream in found if depth == 0}
    graph: Graph = nx.DiGraph()
    for depth, node, stream in found:
        if (name := names[stream, node]) in graph:
            raise InputError(f"{name!r} names both a node and a node in a stream; rename one")
        graph.add_node(name, node=node, stream=stream, depth=depth, source=sources[stream])

    order = {name: index for index, name in enumerate(graph)}
    joined = [(names[s, a], names[s, b]) for s, edges in streams.items() for a, b in edges]
    graph.add_edges_from(sorted(joined, key=lambda edge: (order[edge[0]], order[edge[1]])))
    return graph


def _acyclic(edges: Iterable[tuple[str, str]], what: str) -> Graph:
    graph: Graph = nx.DiGraph(edges)
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [edge[0] for edge in nx.find_cycle(graph)]
        raise InputError(
            f"{what} a cycle, {' → '.join([*cycle, cycle[0]])}; remove an edge, or give each "
            "direction its own table under [streams]"
        )
    return graph


def _natural(name: str) -> tuple[list[str | int], str]:
    """Return a sort key that puts R2 before R10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
