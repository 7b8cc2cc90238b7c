"""A network's identity, which is a digest of its values in SI units, however they were written.

The identity seeds every batch and names it in a store, so it must never change for a
valid scenario.
"""

import hashlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim import compat
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.scenario.declaration import Scope
from netsim.scenario.keys import DEFAULTS, KEYS
from netsim.signalling import registry

_STRUCTURE = ("name", "depth", "source", "parents", "children", "branches")


def identity(network: Network) -> str:
    """Return a digest of everything that affects a trial, which excludes the number of trials."""
    description = _settings(None, lambda key: getattr(network.scenario, key))
    description["media"] = {name: _medium(network, name) for name in network.media}
    description["nodes"] = [_role(role) for role in network]
    if network.schedule.period != 1 + network.graph.graph["half_duplex"]:
        description["period"] = network.schedule.period
    if not network.alphabet.is_on_off:
        description["symbols"] = network.alphabet.digest
    if network.channel.digest:
        description["response"] = network.channel.digest
    description |= compat.corrected_tuning(
        has_message=bool(network.scenario.message) and network.is_open,
        has_closed_form=any(role.threshold == "closed-form" for role in network),
    )
    world = digest(description)
    plan = identity(network.assumed) if network.assumed else world
    return world if plan == world else digest([world, plan])


def seed(network: Network, *path: int) -> np.random.SeedSequence:
    """Return this network's seed for one purpose, such as one batch, which `path` identifies."""
    return np.random.SeedSequence(int(identity(network), 16), spawn_key=path)


def digest(data: Any) -> str:
    """Return a hash of JSON-like data that ignores the order of keys and rounding errors."""
    text = json.dumps(_rounded(data), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _settings(scope: Scope | None, value_of: Callable[[str], Any]) -> dict[str, Any]:
    """Return the keys of a scope that change the counts, most of them only if they are set."""
    keys = (name for name, key in KEYS.items() if key.per == scope and key.changes_counts is True)
    values = {key: value_of(key) for key in keys}
    return {
        key: value
        for key, value in values.items()
        if key in compat.ALWAYS_IN_IDENTITY or value != DEFAULTS[key]
    }


def _medium(network: Network, name: str) -> list[Any]:
    medium = network.media[name]
    others = _settings("type", lambda key: network.channel.setting(name, key))
    return [medium.diffusion, medium.degradation, medium.flow, *others.items()]


def _role(role: Role) -> dict[str, Any]:
    # A user's strategy is identified by its class name, so that registering it changes nothing.
    built_in = registry.is_built_in(role.strategy)
    name = registry.label(role.strategy) if built_in else f"class {role.strategy.__name__}"
    structure = {part: getattr(role, part) for part in _STRUCTURE} | {"strategy": name}
    if role.first != role.depth:  # A late start or a lookahead upstream has delayed it.
        structure["first"] = role.first
    return structure | _settings("node", role.setting)


def _rounded(data: Any) -> Any:
    """Round all floats to 12 digits, so that rounding errors do not change a digest."""
    if isinstance(data, float):
        return f"{data + 0.0:.12g}"
    if isinstance(data, dict):
        return {key: _rounded(value) for key, value in data.items()}
    return [_rounded(item) for item in data] if isinstance(data, list | tuple) else data
