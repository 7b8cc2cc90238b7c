"""The link budget, which splits an expected count into its signal and each kind of interference."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Floats
from netsim.network.expectations import background
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics.convolution import convolve
from netsim.signalling.knowledge import Branch

PARTS = ("signal", "isi", "self_interference", "backward_isi", "forward_isi", "other")


class _Share(NamedTuple):
    """The senders that contribute to one part of a count, and the responses to them."""

    part: str
    senders: list[Role]
    responses: Floats  # (senders, 2L - 1), as from `Responses.by_bit`


def expected_parts(
    network: Network, role: Role, releases: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Return each part of a receiver's expected counts, with the shape (branches, L, trials).

    `releases` holds the molecules that each sender released, with the shape (L, trials).
    """
    shape = (len(role.branches), *releases[role.source].shape)
    parts = {part: np.zeros(shape) for part in PARTS}
    parts["other"] += background(network, role)[..., None]
    for index, branch in enumerate(role.branches):
        for share in _shares(network, role, branch):
            amounts = np.array([releases[sender.name] for sender in share.senders], float)
            if share.part == "signal":  # It has one lag, so an FFT would only add rounding errors.
                gains = share.responses[:, network.bits - 1]
                parts["signal"][index] = np.tensordot(gains, amounts, 1)
            else:
                parts[share.part][index] += convolve(share.responses, amounts)
    return parts


def mean_parts(network: Network, role: Role, molecules: Mapping[str, float]) -> dict[str, Floats]:
    """Return the signal of a 1, and each kind of interference averaged over the message.

    Each part has the shape (branches,). Every sender is assumed to release its `molecules` for each
    1, which is only roughly true of an amplifying relay.
    """
    bits, sent = network.bits, ones(network)
    # `presence` is the probability of a 1 at each lag, averaged over the bit being counted.
    before = np.concatenate([[0.0], sent.cumsum()])
    presence = np.append(before[-1] - before[bits - 1 :: -1], before[bits - 1 : 0 : -1]) / bits
    parts = {part: np.zeros(len(role.branches)) for part in PARTS}
    parts["other"] += background(network, role)[:, 0]
    for index, branch in enumerate(role.branches):
        for share in _shares(network, role, branch):
            total = np.array([molecules[s.name] for s in share.senders], float) @ share.responses
            parts[share.part][index] += total.sum() if share.part == "signal" else total @ presence
    return parts


def _shares(network: Network, role: Role, branch: Branch) -> Iterator[_Share]:
    """Group the senders that a branch hears by the part of its count that they contribute to."""
    upstream, downstream = network.relatives(role)
    parents = {parent.name for parent in network.parents_on(role, branch)}
    groups: dict[str, list[Role]] = {}
    memberships = {
        "isi": parents,
        "self_interference": {other.name for other in network if other.node == role.node},
        "backward_isi": downstream,
        "forward_isi": upstream,
    }
    for sender in network.senders(branch.molecule_type):
        part = next((part for part, names in memberships.items() if sender.name in names), "other")
        groups.setdefault(part, []).append(sender)
    for part, senders in groups.items():
        heard = network.world.by_bit(role, branch, senders)
        if part == "isi":
            signal = np.zeros_like(heard)
            signal[:, network.bits - 1] = heard[:, network.bits - 1]
            yield _Share("signal", senders, signal)
            heard -= signal
        yield _Share(part, senders, heard)
