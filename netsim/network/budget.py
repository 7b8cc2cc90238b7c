"""The link budget, which splits an expected count into its signal and each kind of interference."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from netsim.common.arrays import Floats
from netsim.network.expectations import background
from netsim.network.messages import mean_levels
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics.convolution import convolve
from netsim.signalling.knowledge import Branch

PARTS = ("signal", "isi", "self_interference", "backward_isi", "forward_isi", "other")


class _Share(NamedTuple):
    """The senders that contribute to one part of a count, and the responses to them."""

    part: str
    senders: list[Role]
    responses: Floats  # as from `Responses.by_bit`, but for the signal without the axes of lags


def expected_parts(
    network: Network, role: Role, releases: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Return each part of a receiver's expected counts, with the shape (branches, L, trials).

    `releases` holds the molecules that each sender released, with the shape (L, trials). Other
    tables than on/off keying have the axes (types, slots) before the trials in both. A cell's
    signal is what the parents released in that very cell, so the tail of an earlier slot is ISI
    even within one symbol.
    """
    shape = (len(role.branches), *releases[role.source].shape)
    parts = {part: np.zeros(shape) for part in PARTS}
    for index, branch in enumerate(role.branches):
        parts["other"][index] += background(network, role)[index, 0]
        for share in _shares(network, role, branch):
            amounts = np.array([releases[sender.name] for sender in share.senders], float)
            if share.part == "signal":  # It has one lag, so an FFT would only add rounding errors.
                by_type = "s,slt->lt" if network.alphabet.is_on_off else "sy,slyqt->lyqt"
                parts["signal"][index] = np.einsum(by_type, share.responses, amounts)
            else:
                parts[share.part][index] += convolve(share.responses, amounts)
    return parts


def mean_parts(network: Network, role: Role, molecules: Mapping[str, float]) -> dict[str, Floats]:
    """Return the signal of a 1, and each kind of interference averaged over the message.

    Each part has the shape (branches,), or (branches, types, slots) for other tables than on/off
    keying, where the signal is that of each cell's highest level. Every sender is assumed to
    release its `molecules` times the level, which is only roughly true of an amplifying relay.
    """
    alphabet, sent = network.alphabet, mean_levels(network)[None, ..., None]
    highest = alphabet.levels.max(axis=0)
    parts = {part: np.zeros((len(role.branches), *alphabet.cell_shape)) for part in PARTS}
    for index, branch in enumerate(role.branches):
        parts["other"][index] += background(network, role)[index, 0]
        for share in _shares(network, role, branch):
            amounts = np.array([molecules[sender.name] for sender in share.senders], float)
            total = np.tensordot(amounts, share.responses, 1)
            if share.part == "signal":
                counts = (total.reshape(-1, 1) * highest).reshape(alphabet.cell_shape)
            else:
                counts = convolve(total[None], sent).mean(axis=(0, -1))
            parts[share.part][index] += counts
    return parts


def parts_of_senders(network: Network, role: Role, branch: Branch) -> dict[str, str]:
    """Return, for each sender that a branch hears, the kind of interference that it causes."""
    upstream, downstream = network.relatives(role)
    memberships = {
        "isi": {parent.name for parent in network.parents_on(role, branch)},
        "self_interference": {other.name for other in network if other.node == role.node},
        "backward_isi": downstream,
        "forward_isi": upstream,
    }
    return {
        one.name: next((part for part, names in memberships.items() if one.name in names), "other")
        for one in network.senders(branch.molecule_type)
    }


def _shares(network: Network, role: Role, branch: Branch) -> Iterator[_Share]:
    """Group the senders that a branch hears by the part of its count that they contribute to."""
    groups: dict[str, list[Role]] = {}
    for name, part in parts_of_senders(network, role, branch).items():
        groups.setdefault(part, []).append(network.roles[name])
    for part, senders in groups.items():
        heard = network.world.by_bit(role, branch, senders)
        if part == "isi":
            slot = () if network.alphabet.is_on_off else (network.alphabet.slots - 1,)
            at_once: tuple[Any, ...] = (..., *slot, network.length - 1)
            yield _Share("signal", senders, heard[at_once].copy())
            heard[at_once] = 0
        yield _Share(part, senders, heard)
