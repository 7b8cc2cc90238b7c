"""The gains of amplify-and-forward relays."""

from collections.abc import Iterator

import numpy as np

from netsim.arrays import Floats
from netsim.convolution import convolve
from netsim.errors import InputError, listed
from netsim.network import responses
from netsim.network.expectations import background
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.node import Node

_MOST_SWEEPS = 2_000
_SLACK = 1.01  # times the budget, which a gain that is typed to a few digits may spend


def fair(network: Network) -> dict[str, float]:
    """For amplifiers without a gain, those at which each spends what a decoding relay would."""
    names = [node.name for node in network if node.amplifies and node.gain is None]
    gains = _settled(network)[0] if names else {}
    return {name: float(f"{gains[name]:.6g}") for name in names}


def spending(network: Network) -> dict[str, float]:
    """Each node's molecules for a 1. For an amplifier, its mean release per 1 of the source."""
    network = network.tuned("gain", fair(network.unscripted()))
    sent, (_, releases) = ones(network).sum(), _settled(network)
    return {
        node.name: releases[node.name].sum() / sent if node.amplifies and sent else node.molecules
        for node in network
    }


def advice(network: Network) -> Iterator[str]:
    """An amplifier with a given gain releases whatever that comes to, and not its share."""
    budget = network.given.molecule_budget
    names = [node.name for node in network if node.amplifies and node.gain]
    if budget and names and sum(spending(network.unscripted()).values()) > _SLACK * budget:
        yield (
            f"the gain at {listed(names, 3)} spends more than the molecule_budget that the results "
            "show; molecules_per_bit has the true cost. Leave the gain out, so that each relay "
            "keeps to its share, or give molecules in place of the budget"
        )


def _settled(network: Network) -> tuple[dict[str, float], dict[str, Floats]]:
    """The amplifiers' gains, and each node's mean releases, (L,).

    Mean releases are linear in each other, so they are found by sweeping over the relays until
    nothing changes. Rescaling a relay to its budget in each sweep keeps even a loop stable.
    """
    amplifiers = [node for node in network if node.amplifies]
    sent = ones(network)
    heard = {node.name: _heard(network, node) for node in amplifiers}
    noise = {node.name: background(network, node).sum() for node in amplifiers}
    releases = {node.name: node.molecules * sent for node in network}
    gains = {node.name: node.gain or 0.0 for node in amplifiers}

    def state() -> list[float]:
        return [*gains.values(), *(releases[name].sum() for name in gains)]

    for _ in range(_MOST_SWEEPS):
        before = state()
        for node in amplifiers:
            names, response = heard[node.name]
            amounts = np.array([releases[name] for name in names])[..., None]
            counts = convolve(response, amounts).ravel() + noise[node.name]
            if node.gain is None:
                total = counts.sum()
                gains[node.name] = node.molecules * sent.sum() / total if total > 1e-30 else 0.0
            releases[node.name] = gains[node.name] * counts
        if np.allclose(before, state(), rtol=1e-7, atol=0):
            return gains, releases
    raise InputError(f"the releases of {listed(gains)} do not settle; give them a lower gain")


def check_stable(network: Network) -> None:
    """Refuse given gains at which the relays' own molecules come back stronger than they left."""
    loop = [node for node in network if node.amplifies and node.gain]
    if not loop:
        return
    index = {node.name: i for i, node in enumerate(loop)}
    returns = np.zeros((len(loop), len(loop)))
    for node in loop:
        for name, response in zip(*_heard(network, node), strict=True):
            if name in index:
                returns[index[node.name], index[name]] += (node.gain or 0) * response.sum()
    growth = np.abs(np.linalg.eigvals(returns)).max()
    if growth >= 1:
        gain = max(node.gain or 0 for node in loop)
        raise InputError(
            f"gain = {gain:g} runs away: molecules from {listed(index)} are counted again and "
            f"amplified {growth:.3g} times in each round; keep the gain under {gain / growth:.3g}, "
            "leave it out, or use more molecule types"
        )


def _heard(network: Network, node: Node) -> tuple[list[str], Floats]:
    """The senders in a node's total count, once per branch, and the response to each."""
    groups = [(branch, network.senders(branch.molecule_type)) for branch in node.branches]
    names = [sender.name for _, senders in groups for sender in senders]
    return names, np.concatenate([responses.by_bit(network, node, *group) for group in groups])
