"""The bits and symbols that a source sends."""

import numpy as np

from netsim.common.arrays import Floats, Symbols
from netsim.network.network import Network


def ones(network: Network) -> Floats:
    """Return the probability that each bit is a 1, with the zeros that pad a fixed message."""
    message, size = network.scenario.message, network.length * network.alphabet.bits
    if message is None:
        return np.full(size, network.scenario.p1)
    return np.array([float(bit) for bit in message.ljust(size, "0")])


def mean_levels(network: Network) -> Floats:
    """Return the mean level of each symbol's cells, (L, types, slots), or for on/off bits (L,)."""
    alphabet = network.alphabet
    if alphabet.is_on_off:
        return ones(network)
    if network.scenario.message is None:
        return np.tile(alphabet.mean_levels(network.scenario.p1), (network.length, 1, 1))
    return np.asarray(alphabet.levels[alphabet.packed(ones(network) > 0)])


def draw_message(network: Network, trials: int, rng: np.random.Generator) -> Symbols:
    """Draw the symbols of one source, as an array of shape (L, trials)."""
    chances = ones(network)[:, None]
    return network.alphabet.packed(rng.random((len(chances), trials)) < chances)


def draw_messages(network: Network, trials: int, rng: np.random.Generator) -> dict[str, Symbols]:
    """Draw an independent message for each source."""
    return {role.name: draw_message(network, trials, rng) for role in network.sources}
