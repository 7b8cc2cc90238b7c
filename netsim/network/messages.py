"""The bits that a source sends."""

import numpy as np

from netsim.common.arrays import Bits, Floats
from netsim.network.network import Network


def ones(network: Network) -> Floats:
    """Return the probability that each bit is a 1, as an array of shape (L,)."""
    message = network.scenario.message
    if message is None:
        return np.full(network.bits, network.scenario.p1)
    return np.array([float(bit) for bit in message])


def draw_message(network: Network, trials: int, rng: np.random.Generator) -> Bits:
    """Draw the bits of one source, as an array of shape (L, trials)."""
    return rng.random((network.bits, trials)) < ones(network)[:, None]


def draw_messages(network: Network, trials: int, rng: np.random.Generator) -> dict[str, Bits]:
    """Draw an independent message for each source."""
    return {role.name: draw_message(network, trials, rng) for role in network.sources}
