"""The thresholds that a strategy would use if every decision in the network were right."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats
from netsim.network import expectations
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation.guard import started

Messages = Mapping[str, NDArray[Any]]  # (L, trials), by source


def rehearsal(network: Network, role: Role, messages: Messages, rng: np.random.Generator) -> Floats:
    """Return a role's thresholds for given messages, assuming that no node makes an error.

    The array has shape (comparisons, L, trials). There is one comparison if the role sums its
    branches, and otherwise one for each branch.
    """
    bits, trials = messages[role.source].shape
    history = own_releases(network, role, messages)
    strategy = started(role, expectations.knowledge(network, role, trials, rng, history))
    levels = np.empty((1 if role.fusion == "sum" else len(role.branches), bits, trials))
    for bit, values in enumerate(messages[role.source]):
        levels[:, bit] = strategy.threshold(bit)
        strategy.remember(bit, values > 0.5)
    return levels


def own_releases(network: Network, role: Role, messages: Messages) -> dict[str, Floats]:
    """Return what the node's roles in other streams release if they make no error."""
    others = (network.roles[name] for name in expectations.other_roles(network, role))
    return {other.name: float(other.molecules) * messages[other.source] for other in others}
