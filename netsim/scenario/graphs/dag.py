"""The directed acyclic graph of roles that a scenario describes, and the checks on it."""

from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from netsim.errors import InputError, listed, suggestion
from netsim.scenario import detection, scopes, timing
from netsim.scenario.graphs import shifts, streams, timetable
from netsim.scenario.graphs.streams import Edges, Graph
from netsim.scenario.keys import AXES, Keys, NodeKeys, Vector
from netsim.scenario.values import spelled_as_in
from netsim.signalling import registry
from netsim.signalling.base import Strategy


def line_positions(relays: int, distance: float) -> dict[str, Vector]:
    """Return the positions of S, R1, R2, …, D, evenly spaced along x."""
    names = ["S", *(f"R{number}" for number in range(1, relays + 1)), "D"]
    return {name: (distance * i / (relays + 1), 0.0, 0.0) for i, name in enumerate(names)}


def line_length(keys: Keys) -> float | None:
    """Return the distance from S to D that the keys give, or None if they describe no line."""
    if keys.distance and keys.hop_length:
        raise InputError("distance and hop_length both say how long the line is; remove one")
    return keys.hop_length * ((keys.relays or 0) + 1) if keys.hop_length else keys.distance


def usual_length(keys: Keys) -> float | None:
    """Return how much of a duct a receiver counts, unless it has a `length` of its own."""
    return keys.length or (2 * keys.duct["radius"] if keys.duct else None)


def checked_dag(keys: Keys) -> Graph:
    """Return the checked graph of a scenario's roles, with the settings of each.

    The graph is that of `streams.roles`, with the graph attributes `timetable` and `half_duplex`.
    Each role also gets its `scopes`, `strategy`, `lookahead` and `emits`, and its node's settings
    and index, `site`. `shifts.resolve` adds its timing.
    """
    has_edges = keys.edges or any(stream.edges for stream in keys.streams.values())
    on_line = not has_edges or (not keys.edges and line_length(keys))
    positions = _on_line(keys) if on_line else _listed(keys)
    graph = streams.roles(_streams(keys, positions))
    _check_names(keys, graph, positions)
    sites: dict[str, int] = {}

    for _, role in graph.nodes(data=True):
        role["scopes"] = near = scopes.around(keys, role["stream"], role["node"])
        role["position"] = _placed(keys.nodes.get(role["node"]), positions[role["node"]])
        role["site"] = sites.setdefault(role["node"], len(sites))
        for key in ("radius", "outlet", "absorption", "clock_offset", "scatter", "mobility"):
            role[key] = scopes.setting(near, key)
        role["release"] = scopes.setting(near, "release")
        role["length"] = scopes.setting(near, "length") or usual_length(keys)
        # A shared protocol applies to receivers only. A source has one only if it is set for it.
        protocol = scopes.setting([s for s in near if s.is_one_node or role["depth"]], "protocol")
        role["strategy"] = registry.lookup(protocol)[1] if isinstance(protocol, str) else protocol
    if not keys.duct:  # Its receivers are segments, which may overlap.
        _check_overlap(graph)
    graph.graph["half_duplex"] = half = _is_half_duplex(graph)

    senders = (name for name in graph if graph.out_degree(name))
    for number, name in enumerate(senders):
        role = graph.nodes[name]
        if keys.scheme != "MM-MH":
            number = role["depth"] % int(keys.scheme.removesuffix("M-MH").replace("S", "1"))
        role["emits"] = scopes.setting(role["scopes"], "emits") or f"A{number + 1}"
    for _, role in graph.nodes(data=True):
        role["strategy"] = strategy = role["strategy"] or Strategy
        given = scopes.setting(role["scopes"], "lookahead") if role["depth"] else 0
        usual = detection.default_lookahead(strategy, timing.alphabet(keys))
        role["lookahead"] = usual if given is None else given
        role.setdefault("emits", None)

    shifts.resolve(graph, timing.resolved(keys).slot_interval, timing.alphabet(keys).slots)
    roles = (role for _, role in graph.nodes(data=True))
    starts = {role["stream"]: scopes.setting(role["scopes"], "start") or 0 for role in roles}
    graph.graph["timetable"] = timetable.Timetable(keys.period or 1 + half, starts)
    return graph


def _on_line(keys: Keys) -> dict[str, Vector]:
    if (length := line_length(keys)) is None:
        raise InputError('distance is missing; give one, like distance = "1 um", or give edges')
    positions = line_positions(keys.relays or 0, length)
    for name in keys.nodes:
        if name not in positions:
            raise InputError(
                f"nodes.{name}: a line with relays = {keys.relays or 0} has no such node; "
                f"its nodes are {listed(positions)}"
            )
    return positions


def _listed(keys: Keys) -> dict[str, Vector]:
    for key in ("relays", "distance", "hop_length"):
        if (value := getattr(keys, key)) is not None:
            raise InputError(f"{key} = {value} describes a line, but edges are given; remove one")
    return {name: _placed(node, None) for name, node in keys.nodes.items()}


def _placed(node: NodeKeys | None, usual: Vector | None) -> Any:
    """Return a node's position: its own or else the usual one, with any single coordinates set."""
    position = (node and node.position) or usual or (None, None, 0.0)
    own = (getattr(node, axis, None) for axis in AXES)
    placed = tuple(x if given is None else given for x, given in zip(position, own, strict=True))
    return None if None in placed else placed


def _streams(keys: Keys, known: Collection[str]) -> dict[str, Edges]:
    """Return the edges of each stream, whether they are listed or implied by plain edges."""
    explicit = {name: stream.edges for name, stream in keys.streams.items() if stream.edges}
    if not explicit:
        return streams.implied(_spelled(keys.edges, known) if keys.edges else pairwise(known))
    if keys.edges:
        first = next(iter(explicit))
        raise InputError(f"both edges and streams.{first}.edges are given; keep one kind")
    return {name: _spelled(edges, known) for name, edges in explicit.items()}


def _spelled(edges: Iterable[tuple[str, str]], known: Collection[str]) -> Edges:
    """Return the sorted edges with their names spelled as the known nodes', and refuse others."""
    found = sorted({(spelled_as_in(a, known), spelled_as_in(b, known)) for a, b in edges})
    for sender, receiver in found:
        for name in (sender, receiver):
            if name not in known:
                other = f", or {suggestion(name, known)}" if known else ""
                raise InputError(
                    f"the edge {sender} → {receiver} names the unknown node {name!r}; "
                    f"give it a position under [nodes]{other}"
                )
    return found


def _check_names(keys: Keys, graph: Graph, positions: dict[str, Vector]) -> None:
    """Refuse isolated nodes, missing positions, and tables for unknown streams or roles."""
    members: dict[str, list[str]] = {}
    for _, role in graph.nodes(data=True):
        members.setdefault(role["stream"], []).append(role["node"])
    joined = {node for nodes in members.values() for node in nodes}
    if isolated := [name for name in positions if name not in joined]:
        raise InputError(f"isolated: no edge joins {listed(isolated)}; add one or remove the node")
    if missing := [name for name, position in positions.items() if position is None]:
        raise InputError(
            f'position is missing for {listed(missing)}; give one, like ["250 nm", 0, 0]'
        )
    for name, stream in keys.streams.items():
        if not (nodes := members.get(spelled_as_in(name, members))):
            raise InputError(
                f"streams.{name} has no edges; give some, or name one of {listed(members)}"
            )
        for node in stream.nodes:
            if spelled_as_in(node, nodes) not in nodes:
                raise InputError(
                    f"streams.{name}.nodes.{node}: no such node is in it; {suggestion(node, nodes)}"
                )


def _check_overlap(graph: Graph) -> None:
    """Refuse overlapping spheres. A node that only sends is a point, and must be outside them."""
    # Sources come first, so a node with any receiving role is represented by one here.
    sites = {role["node"]: role for _, role in graph.nodes(data=True)}
    names = sorted(sites, key=lambda name: sites[name]["depth"])
    positions = np.array([sites[name]["position"] for name in names])
    radii = np.array([sites[name]["radius"] * bool(sites[name]["depth"]) for name in names])
    for index in np.flatnonzero(radii[1:]) + 1:
        apart = np.linalg.norm(positions[:index] - positions[index], axis=1)
        needed = radii[:index] + radii[index]
        other = int(np.argmin(apart / needed))
        if apart[other] < needed[other] * (1 - 1e-9):
            reach = "their radii add up to" if radii[other] else f"{names[index]}'s radius is"
            raise InputError(
                f"{names[other]} and {names[index]} overlap: they are {apart[other]:.3g} m apart, "
                f"and {reach} {needed[other]:.3g} m; give a larger distance, other positions, "
                "fewer relays or a smaller radius (and to topologies.route, the scale and radius)"
            )


def _is_half_duplex(graph: Graph) -> bool:
    modes: dict[str, list[str]] = {"full": [], "half": []}
    for name, role in graph.nodes(data=True):
        if role["strategy"]:
            modes[role["strategy"].duplex].append(name)
    if modes["full"] and modes["half"]:
        raise InputError(
            f"duplex modes are mixed: the protocol is full duplex at {listed(modes['full'])} "
            f"and half duplex at {listed(modes['half'])}; use one mode throughout"
        )
    return not modes["full"]
