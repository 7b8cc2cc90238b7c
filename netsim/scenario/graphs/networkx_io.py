"""Conversion from a networkx graph to scenario keys, and back."""

import json
from collections.abc import Collection, Hashable, Iterator, KeysView, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from netsim.errors import InputError, listed, nearest, warn
from netsim.scenario import values
from netsim.scenario.files import formats
from netsim.scenario.graphs.dag import checked_dag, line_length, line_positions
from netsim.scenario.graphs.streams import Graph
from netsim.scenario.keys import AXES, DEFAULTS, KEYS, Keys, NodeKeys, Vector
from netsim.scenario.quantities.units import LENGTH
from netsim.signalling import registry

SETTINGS = "netsim"  # the graph attribute that holds streams and other keys, as JSON text
NODE_DEFAULT = "node_default"  # the one in which networkx keeps GraphML's <default> values
_LISTS = ("weights", "outlet", "options")
_PLAIN_WORDS = ("absorption", "outlet", "options", "lookahead", "share", "wait")


def position_of(label: Hashable, attributes: Mapping[str, Any]) -> Vector:
    """Return a node's `position`, or else networkx's usual `pos`, or else its `x`, `y` and `z`."""
    position = _written_position(attributes)
    if position is None:
        raise InputError(
            f"position is missing for {label}; give it a 'position', a 'pos', or 'x' and 'y'"
        )
    return values.argument(f"nodes.{label}.position", position, values.vector(LENGTH))


def radius_of(label: Hashable, attributes: Mapping[str, Any]) -> float:
    radius = attributes.get("radius", DEFAULTS["radius"])
    return values.argument(f"nodes.{label}.radius", radius, values.positive(LENGTH))


def attributes_of(graph: "nx.Graph[Any]", **keys: Any) -> dict[Hashable, dict[str, Any]]:
    """Return each node's attributes, with gaps filled from `keys` or else the graph's defaults."""
    defaults = _present(graph.graph.get(NODE_DEFAULT, {})) | keys
    return {label: defaults | _present(own) for label, own in graph.nodes(data=True)}


def keys_of(graph: "nx.DiGraph[Any]", scale: float, with_settings: bool) -> dict[str, Any]:
    """Return the scenario keys for a graph's nodes, and for its edges or streams.

    Labels become names by `str`. `with_settings` adds the other keys that `graph_of` left on the
    graph.
    """
    if not isinstance(graph, nx.DiGraph):
        raise InputError(
            "from_graph needs a networkx DiGraph, whose edges say who talks to whom; "
            "netsim.topologies.route makes one from an undirected graph"
        )
    labels: dict[str, Hashable] = {}
    nodes = {}
    defaults = _node_keys(graph.graph.get(NODE_DEFAULT, {}))
    for label, attributes in attributes_of(graph).items():
        name = values.name(str(label))
        if labels.setdefault(name, label) is not label:
            raise InputError(f"the labels {labels[name]!r} and {label!r} read alike; relabel one")
        nodes[name] = _node_keys(graph.nodes[label])
        if "emits" in defaults and graph.out_degree(label):
            nodes[name].setdefault("emits", defaults["emits"])
        written = _written_position(attributes)
        if scale != 1 and isinstance(written, list | tuple) and any(map(_has_unit, written)):
            raise InputError(f"{name}'s position has a unit, and scale gives another; drop one")
        nodes[name]["position"] = [scale * x for x in position_of(label, attributes)]
    for message in _ignored(graph):
        warn(message)
    kept = json.loads(graph.graph.get(SETTINGS, "{}"))
    keys = {k: v for k, v in kept.items() if with_settings or k in ("streams", "period")}
    # A default becomes the scenario's own key, which reaches just the nodes that can use it.
    keys |= {key: value for key, value in defaults.items() if key not in ("position", "emits")}
    edges = {(values.name(str(a)), values.name(str(b))) for a, b in graph.edges()}
    in_streams = {tuple(e) for s in keys.get("streams", {}).values() for e in s.get("edges", ())}
    if in_streams and in_streams != edges:
        a, b = min(in_streams ^ edges)
        raise InputError(
            f"the edge {a} → {b} is not in both the graph and its streams; route it again, or "
            f"remove graph.graph[{SETTINGS!r}] to make streams of the edges"
        )
    length = line_length(Keys.model_construct(**keys)) or 0
    line = line_positions(keys.get("relays", 0), length)
    if length and line.keys() == nodes.keys() and (in_streams or edges == set(pairwise(line))):
        for name, position in line.items():
            if tuple(nodes[name]["position"]) == position:
                del nodes[name]["position"]
        return keys | {"nodes": {name: own for name, own in nodes.items() if own}}
    keys |= dict.fromkeys(("relays", "distance", "hop_length"))
    return keys | {"edges": None if in_streams else edges, "nodes": nodes}


def graph_of(keys: Keys, plain: dict[str, Any]) -> Graph:
    """Return a graph with the nodes and edges of all streams. `plain` is the scenario as a dict."""
    roles = checked_dag(keys)
    graph = _Topology()
    for _, role in roles.nodes(data=True):
        own = keys.nodes.get(role["node"], NodeKeys())
        given = {key: value for key, value in own if value is not None}
        graph.add_node(role["node"], **given | {"position": role["position"]})
    graph.add_edges_from((roles.nodes[a]["node"], roles.nodes[b]["node"]) for a, b in roles.edges)

    rest = {key: value for key, value in plain.items() if key not in ("nodes", "edges")}
    try:
        graph.graph[SETTINGS] = json.dumps(formats.with_names(rest))
    except InputError:  # The settings hold code, which JSON cannot, so only streams are kept.
        streams = {key: rest[key] for key in ("streams", "period") if key in rest}
        graph.graph[SETTINGS] = json.dumps(streams, default=registry.label)
    return graph


class _Attributes(dict[str, Any]):
    """A node's keys, stored so that GraphML and GML can hold them.

    A position is stored as x, y and z, and a list as JSON text. Indexing by name still reads and
    writes a `position` and lists.
    """

    def __missing__(self, key: str) -> Any:
        if key != "position" or key not in self:
            raise KeyError(key)
        return tuple(self[axis] for axis in "xyz")

    def __contains__(self, key: object) -> bool:
        return all(map(super().__contains__, "xyz" if key == "position" else [key]))

    def __iter__(self) -> Iterator[str]:
        """Include `position`, so that copies keep it. File writers use `items`, which omits it."""
        return iter([*super().__iter__(), *["position"] * ("position" in self)])

    def keys(self) -> Any:
        return KeysView(self)

    def copy(self) -> "_Attributes":
        return _Attributes(self.items())

    def __getitem__(self, key: str) -> Any:
        return _unfolded(key, super().__getitem__(key))

    def __setitem__(self, key: str, value: Any) -> None:
        if key == "position":
            return self.update(zip("xyz", values.vector(LENGTH)(value), strict=True))
        if key in _LISTS and isinstance(value, tuple | list | dict):
            value = json.dumps(value)
        if key == "protocol" and isinstance(value, type):
            value = registry.name_of(value) or value
        return super().__setitem__(key, value)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def update(self, *others: Any, **more: Any) -> None:
        for key, value in dict(*others, **more).items():
            self[key] = value


class _Topology(nx.DiGraph):  # type: ignore[type-arg]
    node_attr_dict_factory = _Attributes


def _unfolded(key: Hashable, value: Any) -> Any:
    """Return the value of an attribute, decoded if it is a list or table stored as JSON text."""
    if key in _LISTS and isinstance(value, str) and value.startswith(("[", "{")):
        with suppress(ValueError):
            value = json.loads(value)
            return tuple(value) if isinstance(value, list) else value
    return value


def _node_keys(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {k: _unfolded(k, v) for k, v in _present(attributes).items() if _is_node_key(k, v)}


def _is_node_key(attribute: Hashable, value: Any) -> bool:
    """Tell whether an attribute is meant as a per-node key.

    A likely typo counts, so that it is refused later. An everyday word such as "options" may belong
    to another tool, so it counts only if it is spelled exactly and has a valid value.
    """
    key = _key(attribute)
    if key not in _PLAIN_WORDS:
        return key in NodeKeys.model_fields
    try:
        KEYS[key].kind.read(_unfolded(key, value))
    except InputError:
        return False
    return attribute == key


def _present(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes without missing values, which arrive as NaN, None or empty text."""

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
    """Tell whether a coordinate has a unit. Text that is a bare number, as in files, has none."""
    if isinstance(value, str):
        return not value.strip()[-1:].isdigit()
    return hasattr(value, "units")


@lru_cache(maxsize=1024)
def _key(attribute: Hashable) -> str | None:
    """Return the key that an attribute names or is a likely typo of, or None."""
    if attribute in ("weight", "pos", *AXES):  # These are networkx's own, or give the position.
        return None
    return nearest(
        attribute, (Keys.model_fields | NodeKeys.model_fields).keys() - set(AXES), cutoff=0.85
    )


def _ignored(graph: "nx.DiGraph[Any]") -> Iterator[str]:
    """Yield a warning for each attribute that looks like a setting but is not read."""
    nodes = attributes_of(graph)
    edges = [graph.graph.get("edge_default", {}), *(own for *_, own in graph.edges(data=True))]
    places = {
        "a node": [k for own in nodes.values() for k, v in own.items() if not _is_node_key(k, v)],
        "an edge": [key for own in edges for key in _present(own)],
        "the graph": list(_present(graph.graph)),
    }
    for place, attributes in places.items():
        for attribute in dict.fromkeys(attributes):
            key = _key(attribute)
            if key is None:
                continue
            is_per_node = key in NodeKeys.model_fields
            if key in ("distance", "relays", "edges", "nodes"):
                remedy = "the edges and the nodes' positions decide that, so remove it"
            elif place == "a node" and is_per_node:
                remedy = f"to set {key}, spell it so and give a valid value; else rename it"
            elif key in Keys.model_fields and not (place == "an edge" and is_per_node):
                remedy = f"for the whole scenario, pass {key}=… to from_graph"
            else:
                remedy = f"set {key} on a node"
            yield f"the attribute {attribute!r} of {place} is ignored; {remedy}"
    if moved := [label for label, own in nodes.items() if _is_placed_twice(label, own)]:
        yield (
            f"the attributes of {listed(moved, 3)} give two positions, and the first of "
            "'position', 'pos' and 'x', 'y', 'z' is used; remove the others"
        )


def _is_placed_twice(label: Hashable, given: Mapping[str, Any]) -> bool:
    """Tell whether a node's `position`, `pos` and `x`, `y`, `z` contradict one another."""
    used = position_of(label, given)
    others = [[given.get(axis, x) for axis, x in zip("xyz", used, strict=True)]]
    if "position" in given and "pos" in given:
        others.append(_written_position({k: v for k, v in given.items() if k != "position"}))
    try:
        return not np.allclose([values.vector(LENGTH)(other) for other in others], used, atol=0)
    except InputError:  # The other attributes are not coordinates.
        return False
