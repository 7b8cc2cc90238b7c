"""What makes two networks the same experiment: their values in SI, however they were written."""

import hashlib
import json
from typing import Any

import numpy as np

from netsim.network.network import Network, Node
from netsim.strategies import registry

_SHARED = (
    "bit_interval",
    "samples",
    "sample_spacing",
    "bits",
    "p1",
    "message",
    "noise",
    "memory",
    "engine",
    "seed",
)


def identity(network: Network) -> str:
    """A digest of all that bears on a trial. How many trials are run is no part of it."""
    scenario = network.scenario
    description = {key: getattr(scenario, key) for key in _SHARED}
    description["sample_spacing"] = network.spacing
    if scenario.message and any(node.is_open for node in network):
        # The first release tuned to the message itself, and what it stored must not be reused.
        description["tuned on"] = "random bits"
    description["observation"] = network.observation
    description["toss"] = scenario.toss if scenario.engine == "analytic" else None
    description["media"] = {name: list(vars(m).values()) for name, m in network.media.items()}
    description["nodes"] = [_described(node) for node in network]
    return digest(description)


def seed(network: Network, *path: int) -> np.random.SeedSequence:
    """The random stream of this network for one purpose, such as one batch."""
    return np.random.SeedSequence(int(identity(network), 16), spawn_key=path)


def digest(data: Any) -> str:
    text = json.dumps(_rounded(data), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _described(node: Node) -> dict[str, Any]:
    # The class's own name, which is the same whether or not it is registered.
    built_in = node.strategy in registry.BUILT_IN.values()
    name = registry.label(node.strategy) if built_in else f"class {node.strategy.__name__}"
    return {k: v for k, v in vars(node).items() if k != "site"} | {"strategy": name}


def _rounded(data: Any) -> Any:
    """Floats to 12 digits, which is more than anyone types and less than arithmetic disturbs."""
    if isinstance(data, float):
        return f"{data + 0.0:.12g}"
    if isinstance(data, dict):
        return {key: _rounded(value) for key, value in data.items()}
    return [_rounded(item) for item in data] if isinstance(data, list | tuple) else data
