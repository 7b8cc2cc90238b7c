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
    """What plain edges mean: a stream for each source, named after it, over all that it reaches."""
    graph = _acyclic(edges, "edges form")
    sources = (name for name in graph if not graph.in_degree(name))
    return {name: list(nx.edge_bfs(graph, name)) for name in sources}


def roles(streams: Mapping[str, Edges]) -> Graph:
    """A graph node for each node in each stream, with its `node`, `stream`, `depth` and `source`.

    A role has its host's name, or "stream/host" if the host has several. They are in order of depth
    and then name, so nothing depends on how a file lists them.
    """
    found = []
    for stream, edges in streams.items():
        generations = list(nx.topological_generations(_acyclic(edges, f"streams.{stream} has")))
        if len(generations[0]) > 1:
            raise InputError(
                f"streams.{stream} has the sources {listed(sorted(generations[0]))}; give each a "
                "stream of its own"
            )
        found += [
            (depth, host, stream) for depth, hosts in enumerate(generations) for host in hosts
        ]
        if len(found) > limits.ROLES:
            raise InputError(
                f"the streams pass through more than the limit of {limits.ROLES:,} nodes in all; "
                "use fewer or shorter ones"
            )
    found.sort(key=lambda role: (role[0], _natural(role[1]), _natural(role[2])))

    shared = Counter(host for _, host, _ in found)
    names = {(s, host): host if shared[host] == 1 else f"{s}/{host}" for _, host, s in found}
    sources = {stream: names[stream, host] for depth, host, stream in found if depth == 0}
    graph: Graph = nx.DiGraph()
    for depth, host, stream in found:
        if (name := names[stream, host]) in graph:
            raise InputError(f"{name!r} names both a node and a node in a stream; rename one")
        graph.add_node(name, node=host, stream=stream, depth=depth, source=sources[stream])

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
    """Sorts R2 before R10."""
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
