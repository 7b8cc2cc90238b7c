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
    branches, and otherwise one for each branch. Under any other table than on/off keying, it holds
    the interference that is taken off each cell, with shape (branches, L, types, slots, trials).
    """
    bits, trials = messages[role.source].shape
    history = own_releases(network, role, messages)
    strategy = started(role, expectations.knowledge(network, role, trials, rng, history))
    cells = network.alphabet.cell_shape
    comparisons = 1 if role.fusion == "sum" and not cells else len(role.branches)
    levels = np.empty((comparisons, bits, *cells, trials))
    for bit, values in enumerate(messages[role.source]):
        levels[:, bit] = strategy.threshold(bit)
        strategy.remember(bit, values if cells else values > 0.5)
    return levels


def own_releases(network: Network, role: Role, messages: Messages) -> dict[str, Floats]:
    """Return what the node's roles in other streams release if they make no error."""
    others = (network.roles[name] for name in expectations.other_roles(network, role))
    return {other.name: releases_for(other, messages[other.source]) for other in others}


def releases_for(role: Role, message: NDArray[Any]) -> Floats:
    """Return the molecules with which a role sends a message, as an array (L, *cells, trials)."""
    if role.alphabet.is_on_off:
        return np.asarray(float(role.molecules) * message)
    levels = np.moveaxis(role.alphabet.levels[message], 1, -1)
    return np.asarray(np.rint(role.molecules * levels))
