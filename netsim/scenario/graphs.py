"""From a networkx graph to scenario keys, and back."""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx

from netsim.errors import InputError, nearest
from netsim.scenario import values
from netsim.scenario.keys import Keys, NodeKeys, Vector
from netsim.scenario.topology import Graph, topology
from netsim.scenario.units import LENGTH


def position_of(label: Hashable, attributes: Mapping[str, Any]) -> Vector:
    """A node's `position`, or else networkx's usual `pos`."""
    position = _written_position(attributes)
    if position is None:
        raise InputError(f"position is missing for {label}; set its 'position' or 'pos' attribute")
    return values.argument(f"nodes.{label}.position", position, values.vector(LENGTH))


def keys_of(graph: "nx.DiGraph[Any]", scale: float) -> dict[str, Any]:
    """`edges` and `nodes`. Labels become names by `str`; foreign attributes are left out."""
    if not isinstance(graph, nx.DiGraph):
        raise InputError(
            "from_graph needs a networkx DiGraph, whose edges say who talks to whom; "
            "netsim.topologies.route makes one from an undirected graph"
        )
    labels: dict[str, Hashable] = {}
    nodes = {}
    for label, attributes in graph.nodes(data=True):
        name = values.name(str(label))
        if labels.setdefault(name, label) is not label:
            raise InputError(f"the labels {labels[name]!r} and {label!r} read alike; relabel one")
        nodes[name] = {key: value for key, value in attributes.items() if _meant_for_us(key)}
        written = _written_position(attributes)
        if scale != 1 and isinstance(written, list | tuple) and str in map(type, written):
            raise InputError(f"{name}'s position has a unit, and scale gives another; drop one")
        nodes[name]["position"] = [scale * x for x in position_of(label, attributes)]
    return {"edges": [(str(a), str(b)) for a, b in graph.edges()], "nodes": nodes}


def graph_of(keys: Keys) -> Graph:
    """The topology, with each node's position and own keys as attributes."""
    checked = topology(keys)
    graph: Graph = nx.DiGraph()
    for name, node in checked.nodes(data=True):
        own = keys.nodes.get(name, NodeKeys())
        given = {key: value for key, value in own if value is not None}
        graph.add_node(name, **given | {"position": node["position"]})
    graph.add_edges_from(checked.edges)
    return graph


def _written_position(attributes: Mapping[str, Any]) -> Any:
    return attributes.get("position", attributes.get("pos"))


def _meant_for_us(attribute: object) -> bool:
    """A per-node key, or a likely typo of one, which validation then reports."""
    if attribute in ("weight", "pos"):  # networkx's own
        return False
    return nearest(attribute, NodeKeys.model_fields, cutoff=0.85) is not None
