"""A model of each comparison of a count with a threshold, linear in the sources' bits.

It only shapes the proposal. Where it is inaccurate, the estimate is noisier but still unbiased.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.engines.importance import thresholds
from netsim.network.listening import Listener, agenda, listener_of, takes_samples
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.knowledge import Branch


class Taps(NamedTuple):
    """The layout of a trial's taps, which are its independent Poisson draws, in order of time.

    A count is the weighted sum of its taps. Samples of equal weight add up to a single tap.
    """

    first: dict[tuple[Listener, int], int]  # the first row of each listener in each interval
    weights: dict[Listener, Floats]
    size: int


@dataclass(frozen=True)
class Comparison:
    """One test of whether Σ coefficient × tap reaches a level: a node's only one, or a vote."""

    role: Role
    vote: int  # its row in the node's threshold
    rows: Integers  # (L, taps): the rows of its taps in `Taps`
    coefficients: Floats  # (L, taps)
    noise: Floats  # (taps,)
    heard: Floats  # (2L - 1, taps, sources): the mean from a 1 by lag, if every relay repeats it
    gains: Floats  # (nodes, taps): each sender's part of that mean, for the bit being decided
    level: Floats  # (L,): the threshold after a message of zeros
    slopes: Floats  # (L, sources × L): what each 1 adds to the level
    is_simple: bool  # whether it reads one Poisson count, which no other comparison reads

    def responses(self, bits: Integers) -> Floats:
        """Return the mean that each 1 of the messages adds to the taps of these bits.

        The result has shape (len(bits), taps, sources × L).
        """
        length, taps = self.rows.shape
        heard = self.heard[length - 1 + bits[:, None] - np.arange(length)]
        return np.reshape(heard.transpose(0, 2, 3, 1), (len(bits), taps, self.slopes.shape[1]))


def sources(network: Network) -> list[str]:
    return [role.name for role in network.sources]


def prior(network: Network) -> Floats:
    """Return the probability of a 1 at each bit of all messages, with shape (sources × L,)."""
    return np.tile(ones(network), len(sources(network)))


def taps(network: Network) -> Taps:
    def compute() -> Taps:
        first, weights, size = {}, {}, 0
        for interval, _, listeners in agenda(network):
            for listener in listeners:
                if listener not in weights:
                    role = network.roles[listener.role]
                    each = network.plan.weights(role, listener.molecule_type)
                    is_fine = np.ptp(each) or takes_samples(network, listener)
                    weights[listener] = each if is_fine else each[:1]
                first[listener, interval] = size
                size += len(weights[listener])
        return Taps(first, weights, size)

    return network.cached("taps", compute)


def comparisons(network: Network) -> list[Comparison]:
    """Return all the comparisons in the network, in the order of their nodes."""
    branches = {role.name: _branches(network, role) for role in network.receivers}
    readers = Counter(
        row for parts in branches.values() for part in parts for row in part.rows[:, 0].tolist()
    )

    found = []
    for role in network.receivers:
        parts = branches[role.name]
        rule = thresholds.linear_rule(network, role)
        groups = [range(len(parts))] if role.fusion == "sum" else [[b] for b in range(len(parts))]
        for vote, group in enumerate(groups):
            slopes = np.zeros((network.bits, len(sources(network)), network.bits))
            slopes[:, sources(network).index(role.source)] = rule.slopes[vote]
            rows = np.hstack([parts[b].rows for b in group])
            alone = rows.shape[1] == 1 and all(readers[row] == 1 for row in rows[:, 0].tolist())
            level = rule.level[vote].copy()
            for name, echo in rule.echoes.items():
                slopes[:, sources(network).index(network.roles[name].source)] += echo[vote]
                level -= echo[vote] @ ones(network)
            coefficients = [np.outer(rule.factors[b], parts[b].weights) for b in group]
            found.append(
                Comparison(
                    role=role,
                    vote=vote,
                    rows=rows,
                    coefficients=np.hstack(coefficients),
                    noise=np.hstack([parts[b].noise for b in group]),
                    heard=np.hstack([parts[b].heard for b in group]),
                    gains=np.hstack([parts[b].gains for b in group]),
                    level=level,
                    slopes=slopes.reshape(network.bits, -1),
                    is_simple=alone and not role.is_weighted,
                )
            )
    return found


class _Branch(NamedTuple):
    """One branch's part of the arrays of a `Comparison`."""

    rows: Integers
    weights: Floats
    noise: Floats
    heard: Floats
    gains: Floats


def _branches(network: Network, role: Role) -> list[_Branch]:
    return network.cached(
        ("taps", role.name), lambda: [_branch(network, role, branch) for branch in role.branches]
    )


def _branch(network: Network, role: Role, branch: Branch) -> _Branch:
    layout, listener = taps(network), listener_of(network, role, branch.molecule_type)
    weights = network.plan.weights(role, branch.molecule_type)[: len(layout.weights[listener])]
    samples = network.schedule.samples
    slots = network.schedule.span(role, branch.depth).numbers().ravel().tolist()
    first = np.array([layout.first[listener, slot] for slot in slots])

    senders = network.senders(branch.molecule_type)
    summed = np.ones(samples) if len(weights) == 1 else None
    each = network.world.by_sample(role, branch, senders, weights=summed)
    heard = np.zeros((*each.shape[1:], len(sources(network))))
    gains = np.zeros((len(network.roles), len(weights)))
    for sender, response in zip(senders, each, strict=True):
        heard[..., sources(network).index(sender.source)] += sender.molecules * response
        if sender.source == role.source:
            index = list(network.roles).index(sender.name)
            gains[index] = sender.molecules * response[network.bits - 1]
    noise = np.full(len(weights), network.scenario.noise * samples / len(weights))
    return _Branch(first[:, None] + np.arange(len(weights)), weights, noise, heard, gains)
