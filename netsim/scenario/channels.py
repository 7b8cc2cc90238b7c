"""What each kind of channel cannot describe."""

from collections import defaultdict

import numpy as np

from netsim.errors import InputError, listed
from netsim.scenario import scopes
from netsim.scenario.curve import Curve
from netsim.scenario.keys import Keys
from netsim.scenario.streams import Graph


def check(keys: Keys, graph: Graph) -> None:
    if keys.receiver == "absorbing":
        _check_absorbing(keys, graph)
    if isinstance(keys.response, Curve):
        _check_parents_alone(graph)


def _check_absorbing(keys: Keys, graph: Graph) -> None:
    from netsim.absorption import MAX_SPHERES  # only these runs wait for the solver

    if keys.response is not None:
        raise InputError(
            "a response is the whole channel, receiver included; remove it or the key receiver"
        )
    if any(keys.flow):
        raise InputError(
            "absorbing receivers are not solved in a flow; remove flow, or use passive ones"
        )
    for molecule_type, senders in _senders(graph).items():
        children = (graph.nodes[child] for name in senders for child in graph.successors(name))
        spheres = {role["host"]: role for role in children}
        if len(spheres) > MAX_SPHERES:
            raise InputError(
                f"{len(spheres)} receivers absorb the type {molecule_type}, past the limit of "
                f"{MAX_SPHERES}; use more molecule types"
            )
        for sender in (graph.nodes[name] for name in senders):
            outlet = np.add(sender["position"], scopes.setting(sender["scopes"], "outlet"))
            for name, sphere in spheres.items():
                if np.linalg.norm(outlet - sphere["position"]) <= sphere["radius"] * (1 + 1e-9):
                    whose = "its own sphere" if name == sender["host"] else f"the sphere of {name}"
                    raise InputError(
                        f"{sender['host']} releases {molecule_type} in or on {whose}, which "
                        "absorbs that type; give it an outlet clear of the sphere, like outlet = "
                        f"[{1.4 * sphere['radius']:.3g}, 0, 0], or use more molecule types"
                    )


def _check_parents_alone(graph: Graph) -> None:
    senders = _senders(graph)
    for name in graph:
        parents = set(graph.predecessors(name))
        for molecule_type in {graph.nodes[parent]["emits"] for parent in parents}:
            if others := [other for other in senders[molecule_type] if other not in parents]:
                raise InputError(
                    f"a response table is the pulse along an edge, and {name} also hears "
                    f'{listed(others, 3)}; use scheme = "MM-MH" and a type for each sender, or a '
                    "function(offset, times) in Python"
                )


def _senders(graph: Graph) -> dict[str, list[str]]:
    by_type = defaultdict(list)
    for name, role in graph.nodes(data=True):
        if role["emits"]:
            by_type[role["emits"]].append(name)
    return by_type
