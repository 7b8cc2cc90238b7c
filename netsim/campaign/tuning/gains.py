"""The gains of amplify-and-forward relays are chosen and checked here."""

from collections.abc import Iterator

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError, listed
from netsim.network.expectations import background
from netsim.network.messages import mean_levels
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics.convolution import convolve, slot_lags

_MOST_ITERATIONS = 2_000
_SLACK = 1.01  # a gain that is typed to a few digits may exceed the budget by this factor


def fair(network: Network) -> dict[str, float]:
    """Return, for each amplifier without a gain, the gain at which it spends as a decoder would."""
    names = [role.name for role in network if role.amplifies and role.gain is None]
    gains = _steady_state(network)[0] if names else {}
    return {name: float(f"{gains[name]:.6g}") for name in names}


def spending(network: Network) -> dict[str, float]:
    """Return the molecules that each node releases for a 1, as a mean for an amplifier."""
    network = network.tuned("gain", fair(network.planned.unscripted()))
    sent, (_, releases) = mean_levels(network).sum(), _steady_state(network)
    return {
        role.name: releases[role.name].sum() / sent if role.amplifies and sent else role.molecules
        for role in network
    }


def advice(network: Network) -> Iterator[str]:
    """Yield a warning if the given gains spend more molecules than the budget allows."""
    budget = network.given.molecule_budget
    names = [role.name for role in network if role.amplifies and role.gain]
    if budget and names and sum(spending(network.unscripted()).values()) > _SLACK * budget:
        yield (
            f"the gain at {listed(names, 3)} spends more than the molecule_budget that the results "
            "show; molecules_per_bit has the true cost. Leave the gain out, so that each relay "
            "keeps to its share, or give molecules in place of the budget"
        )


def _steady_state(network: Network) -> tuple[dict[str, float], dict[str, Floats]]:
    """Return the amplifiers' gains, and each node's mean releases for each symbol and cell.

    The mean releases depend linearly on each other, and are found by Gauss-Seidel iteration over
    the relays. Rescaling each relay to its budget in every pass keeps even a feedback loop stable.
    """
    amplifiers = [role for role in network if role.amplifies]
    sent = mean_levels(network)
    heard = {role.name: _heard(network, role) for role in amplifiers}
    noise = {role.name: background(network, role).sum() for role in amplifiers}
    releases = {role.name: role.molecules * sent for role in network}
    gains = {role.name: role.gain or 0.0 for role in amplifiers}

    def state() -> list[float]:
        return [*gains.values(), *(releases[name].sum() for name in gains)]

    for _ in range(_MOST_ITERATIONS):
        before = state()
        for role in amplifiers:
            names, response = heard[role.name]
            amounts = np.array([releases[name] for name in names])[..., None]
            counts = convolve(response, amounts)[..., 0] + noise[role.name]
            if role.gain is None:
                total = counts.sum()
                gains[role.name] = role.molecules * sent.sum() / total if total > 1e-30 else 0.0
            releases[role.name] = gains[role.name] * counts
        if np.allclose(before, state(), rtol=1e-7, atol=0):
            return gains, releases
    raise InputError(f"the releases of {listed(gains)} do not settle; give them a lower gain")


def check_stable(network: Network) -> None:
    """Refuse given gains whose feedback loop is unstable, with a spectral radius of 1 or more."""
    loop = [role for role in network if role.amplifies and role.gain]
    if not loop:
        return
    index = {role.name: i for i, role in enumerate(loop)}
    returns = np.zeros((len(loop), len(loop)))
    for role in loop:
        for name, response in zip(*_heard(network, role), strict=True):
            if name in index:
                returns[index[role.name], index[name]] += (role.gain or 0) * _returned(response)
    growth = np.abs(np.linalg.eigvals(returns)).max()
    if growth >= 1:
        gain = max(role.gain or 0 for role in loop)
        raise InputError(
            f"gain = {gain:g} runs away: molecules from {listed(index)} are counted again and "
            f"amplified {growth:.3g} times in each round; keep the gain under {gain / growth:.3g}, "
            "leave it out, or use more molecule types"
        )


def _returned(response: Floats) -> float:
    """Return the total count from one molecule: for a table, of its worst type in a mean slot."""
    if response.ndim == 1:
        return float(response.sum())
    by_lag = response.sum(axis=-1)
    return float(by_lag[:, slot_lags((by_lag.shape[1] + 1) // 2)].sum(axis=1).mean(axis=1).max())


def _heard(network: Network, role: Role) -> tuple[list[str], Floats]:
    """Return the senders that a node hears, once for each branch, and its response to each."""
    groups = [(branch, network.senders(branch.molecule_type)) for branch in role.branches]
    names = [sender.name for _, senders in groups for sender in senders]
    return names, np.concatenate([network.world.by_bit(role, *group) for group in groups])
