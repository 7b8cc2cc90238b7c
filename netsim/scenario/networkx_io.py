"""From a networkx graph to scenario keys, and back."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np

from netsim.errors import InputError, listed, nearest, warn
from netsim.scenario import values
from netsim.scenario.dag import Graph, checked_dag
from netsim.scenario.keys import Keys, NodeKeys, Vector
from netsim.scenario.units import LENGTH


def position_of(label: Hashable, attributes: Mapping[str, Any]) -> Vector:
    """A node's `position`, or else networkx's usual `pos`, or else its `x`, `y` and `z`."""
    position = _written_position(_present(attributes))
    if position is None:
        raise InputError(
            f"position is missing for {label}; give it a 'position', a 'pos', or 'x' and 'y'"
        )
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
        name, attributes = values.name(str(label)), _present(attributes)
        if labels.setdefault(name, label) is not label:
            raise InputError(f"the labels {labels[name]!r} and {label!r} read alike; relabel one")
        nodes[name] = {k: v for k, v in attributes.items() if _key(k) in NodeKeys.model_fields}
        written = _written_position(attributes)
        if scale != 1 and isinstance(written, list | tuple) and any(map(_has_unit, written)):
            raise InputError(f"{name}'s position has a unit, and scale gives another; drop one")
        nodes[name]["position"] = [scale * x for x in position_of(label, attributes)]
    for message in _ignored(graph):
        warn(message)
    return {"edges": [(str(a), str(b)) for a, b in graph.edges()], "nodes": nodes}


def graph_of(keys: Keys) -> Graph:
    """The topology, with each node's position and own keys as attributes."""
    checked = checked_dag(keys)
    graph: Graph = nx.DiGraph()
    for name, node in checked.nodes(data=True):
        own = keys.nodes.get(name, NodeKeys())
        given = {key: value for key, value in own if value is not None}
        graph.add_node(name, **given | {"position": node["position"]})
    graph.add_edges_from(checked.edges)
    return graph


def _present(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Without the gaps of a table, which arrive as NaN, None or empty text."""
    import pandas as pd

    def is_gap(value: Any) -> bool:
        return not value.strip() if isinstance(value, str) else pd.isna(value) is True

    return {key: value for key, value in attributes.items() if not is_gap(value)}


def _written_position(attributes: Mapping[str, Any]) -> Any:
    position = attributes.get("position", attributes.get("pos"))
    if position is None and {"x", "y"} <= attributes.keys():
        position = attributes["x"], attributes["y"]
    if "z" in attributes and isinstance(position, Collection) and len(position) == 2:
        return *position, attributes["z"]
    return position


def _has_unit(value: object) -> bool:
    """Text that is a bare number, as files have them, has none."""
    if isinstance(value, str):
        return not value.strip()[-1:].isdigit()
    return hasattr(value, "units")


@lru_cache(maxsize=1024)
def _key(attribute: Hashable) -> str | None:
    """The key that an attribute is, or is a likely typo of."""
    if attribute in ("weight", "pos"):  # networkx's own
        return None
    return nearest(attribute, Keys.model_fields | NodeKeys.model_fields, cutoff=0.85)


def _ignored(graph: "nx.DiGraph[Any]") -> Iterator[str]:
    """What looks like a setting, and stands where it is not read."""
    places = {
        "a node": [key for _, own in graph.nodes(data=True) for key in _present(own)],
        "an edge": [key for *_, own in graph.edges(data=True) for key in _present(own)],
        "the graph": list(_present(graph.graph)),
    }
    for place, attributes in places.items():
        for attribute in dict.fromkeys(attributes):
            key = _key(attribute)
            if key is None or (place == "a node" and key in NodeKeys.model_fields):
                continue
            if key in ("distance", "relays", "edges", "nodes"):
                remedy = "the edges and the nodes' positions decide that, so remove it"
            elif key in Keys.model_fields and (
                place != "an edge" or key not in NodeKeys.model_fields
            ):
                remedy = f"for the whole scenario, pass {key}=… to from_graph"
            else:
                remedy = f"set {key} on a node"
            yield f"the attribute {attribute!r} of {place} is ignored; {remedy}"
    if moved := [label for label, own in graph.nodes(data=True) if _is_placed_twice(label, own)]:
        yield (
            f"the attributes of {listed(moved, 3)} give two positions, and the first of "
            "'position', 'pos' and 'x', 'y', 'z' is used; remove the others"
        )


def _is_placed_twice(label: Hashable, attributes: Mapping[str, Any]) -> bool:
    used, given = position_of(label, attributes), _present(attributes)
    others = [[given.get(axis, x) for axis, x in zip("xyz", used, strict=True)]]
    if "position" in given and "pos" in given:
        others.append(_written_position({k: v for k, v in given.items() if k != "position"}))
    try:
        return not np.allclose([values.vector(LENGTH)(other) for other in others], used, atol=0)
    except InputError:  # they mean something else
        return False
