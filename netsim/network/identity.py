"""What makes two networks the same experiment: their values in SI, however they were written.

The identity seeds every batch and names it in a store, so that of a valid scenario never changes.
"""

import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.network.network import Network
from netsim.network.node import Node
from netsim.scenario import scopes
from netsim.scenario.declaration import Scope
from netsim.scenario.keys import DEFAULTS, KEYS
from netsim.strategies import registry

# The first release wrote these even at their defaults. Never add to them.
_ALWAYS = {
    *("bit_interval", "samples", "sample_spacing", "bits", "p1", "message", "noise", "memory"),
    *("observation", "engine", "toss", "seed", "position", "emits", "molecules", "threshold"),
    *("fusion", "gain", "weights", "clock_offset", "radius"),
}
_STRUCTURE = ("name", "depth", "source", "parents", "children", "branches")


def identity(network: Network) -> str:
    """A digest of all that bears on a trial. How many trials are run is no part of it."""
    description = _settings(None, lambda key: getattr(network.scenario, key))
    description["media"] = {name: _medium(network, name) for name in network.media}
    description["nodes"] = [_node(network, node) for node in network]
    if network.step != 1 + network.graph.graph["half_duplex"]:
        description["period"] = network.step
    if network.curves:
        description["response"] = of_response(network)
    if network.scenario.message and network.is_open:
        # The first release tuned to the message itself, and what it stored must not be reused.
        description["tuned on"] = "random bits"
    if any(node.threshold == "closed-form" for node in network):
        # Two releases could store it rounded to 0. Batches go by the number chosen, and are kept.
        description["closed form"] = "never rounded to 0"
    return digest(description)


def seed(network: Network, *path: int) -> np.random.SeedSequence:
    """The random stream of this network for one purpose, such as one batch."""
    return np.random.SeedSequence(int(identity(network), 16), spawn_key=path)


def digest(data: Any) -> str:
    text = json.dumps(_rounded(data), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _settings(scope: Scope | None, value_of: Callable[[str], Any]) -> dict[str, Any]:
    """The keys of a scope that change the counts. A later release's is left out at its default."""
    keys = (name for name, key in KEYS.items() if key.per == scope and key.changes_counts is True)
    values = {key: value_of(key) for key in keys}
    return {key: value for key, value in values.items() if key in _ALWAYS or value != DEFAULTS[key]}


def of_response(network: Network) -> str:
    """By its values, to the seven digits that any machine's arithmetic gives alike."""
    return network.cached("response", lambda: _of_curves(network))


def _of_curves(network: Network) -> str:
    assert network.curves
    values = hashlib.sha256(network.curves.which.tobytes())
    for array in (*network.curves.times, *network.curves.counts):
        mantissa, exponent = np.frexp(array)
        values.update(mantissa.astype("<f4").tobytes() + exponent.astype("<i4").tobytes())
    return values.hexdigest()


def _medium(network: Network, name: str) -> list[Any]:
    medium = network.media[name]
    others = _settings("type", lambda key: scopes.of_type(network.scenario, name, key))
    return [medium.diffusion, medium.degradation, medium.flow, *others.items()]


def _node(network: Network, node: Node) -> dict[str, Any]:
    # A class of the user's goes by its own name, which is the same whether it is registered or not.
    built_in = registry.is_built_in(node.strategy)
    name = registry.label(node.strategy) if built_in else f"class {node.strategy.__name__}"
    structure = {part: getattr(node, part) for part in _STRUCTURE} | {"strategy": name}
    if node.first != node.depth:  # which a start or a lookahead upstream brings about
        structure["first"] = node.first
    return structure | _settings("node", lambda key: network.setting(node, key))


def _rounded(data: Any) -> Any:
    """Floats to 12 digits, which is more than anyone types and less than arithmetic disturbs."""
    if isinstance(data, float):
        return f"{data + 0.0:.12g}"
    if isinstance(data, dict):
        return {key: _rounded(value) for key, value in data.items()}
    return [_rounded(item) for item in data] if isinstance(data, list | tuple) else data
