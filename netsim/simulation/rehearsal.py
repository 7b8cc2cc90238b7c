"""A strategy's thresholds along given messages, were every decision in the network right."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats
from netsim.network import expectations
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.simulation.guard import started

Messages = Mapping[str, NDArray[Any]]  # (L, trials), by source


def rehearsal(network: Network, node: Node, messages: Messages, rng: np.random.Generator) -> Floats:
    """(votes, L, trials)"""
    bits, trials = messages[node.source].shape
    history = own_releases(network, node, messages)
    strategy = started(node, expectations.knowledge(network, node, trials, rng, history))
    levels = np.empty((1 if node.fusion == "sum" else len(node.branches), bits, trials))
    for bit, values in enumerate(messages[node.source]):
        levels[:, bit] = strategy.threshold(bit)
        strategy.remember(bit, values > 0.5)
    return levels


def own_releases(network: Network, node: Node, messages: Messages) -> dict[str, Floats]:
    """Of the roles that a node has in other streams."""
    roles = (network.nodes[name] for name in expectations.other_roles(network, node))
    return {role.name: float(role.molecules) * messages[role.source] for role in roles}
