"""The count that one molecule from a sender adds at a receiver, some intervals later."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from netsim.arrays import Floats, Integers
from netsim.convolution import Kernels
from netsim.errors import InputError
from netsim.network.network import Listener, Network
from netsim.network.node import Node
from netsim.scenario import limits
from netsim.strategies.knowledge import Branch

_PIECE = 2**18  # samples evaluated at once
_UNHEARD = -2  # the longest lag at which no clock offset lets a release be seen


class Pairs(NamedTuple):
    """Receivers and the senders that they hear, one pair per row."""

    receiver: Integers  # sites
    sender: Integers
    lateness: Floats  # of the receiver's clock against the sender's

    @classmethod
    def of(cls, receivers: Sequence[Node], senders: Sequence[Node], nominal: bool = False) -> Self:
        """Every receiver with every sender, senders varying fastest. `nominal` ignores clocks."""
        here, there = (np.array([n.site for n in nodes], int) for nodes in (receivers, senders))
        clocks = ([node.clock_offset for node in nodes] for nodes in (receivers, senders))
        lateness = np.subtract.outer(*clocks).ravel() * (not nominal)
        return cls(here.repeat(len(there)), np.tile(there, len(here)), lateness)

    def select(self, rows: Integers) -> "Pairs":
        return Pairs(self.receiver[rows], self.sender[rows], self.lateness[rows])


def respond(
    network: Network, molecule_type: str, pairs: Pairs, lags: Integers, weights: Floats | None
) -> Floats:
    """(pairs, lags, M): the samples at `lags`, (pairs, lags); with `weights`, their one sum."""
    scenario, interval = network.scenario, network.bit_interval
    physics = network.physics(molecule_type)
    flat = lags.ravel()
    # A release of the next interval is seen early if the sender's clock is ahead.
    heard = np.flatnonzero((flat > _UNHEARD) & (scenario.memory is None or flat <= scenario.memory))
    combined = np.zeros((flat.size, scenario.samples if weights is None else 1))
    size = max(1, _PIECE // scenario.samples)
    for start in range(0, len(heard), size):
        entries = heard[start : start + size]
        receiver, sender, lateness = pairs.select(entries[:, None] // lags.shape[1])
        elapsed = (flat[entries, None] * interval + lateness) + network.sample_times
        samples = physics.sample(receiver, sender, network.snapped(elapsed), network.spacing)
        combined[entries] = samples if weights is None else samples @ weights[:, None]
    return combined.reshape(*lags.shape, combined.shape[1])


def branch_parents(network: Network, node: Node, branch: Branch) -> list[Node]:
    parents = (network.nodes[name] for name in node.parents)
    return [parent for parent in parents if (parent.emits, parent.first) == branch]


def pulse(network: Network, node: Node, senders: Sequence[Node], exact: bool = False) -> Floats:
    """(M,): the samples that a node expects in the interval in which `senders` release a 1.

    The senders are of one type. `exact` sets aside any approximation of the means.
    """
    physics = network.physics(str(senders[0].emits))
    sites = np.array([[sender.site] for sender in senders])
    sample = (physics.exact() if exact else physics).sample
    samples = sample(node.site, sites, network.sample_times, network.spacing)
    return np.asarray(np.array([sender.molecules for sender in senders], float) @ samples)


def weights(network: Network, node: Node, molecule_type: str) -> Floats:
    """(M,): the weight of each sample. Matched weights average 1, as equal ones do."""
    if isinstance(node.weights, tuple):
        return np.array(node.weights)
    if node.weights == "matched":
        parents = [network.nodes[name] for name in node.parents]
        expected = pulse(network, node, [p for p in parents if p.emits == molecule_type])
        if expected.mean() > 0:
            return np.asarray(expected / expected.mean())
    return np.ones(network.scenario.samples)


def by_bit(
    network: Network, node: Node, branch: Branch, senders: Sequence[Node], nominal: bool = False
) -> Floats:
    """(senders, 2L - 1): at [s, L - 1 + i - k], what a molecule for bit k adds to bit i's count."""
    weighting = weights(network, node, branch.molecule_type)
    return by_sample(network, node, branch, senders, nominal, weighting)[..., 0]


def by_sample(
    network: Network,
    node: Node,
    branch: Branch,
    senders: Sequence[Node],
    nominal: bool = False,
    weighting: Floats | None = None,
) -> Floats:
    """(senders, 2L - 1, M): `by_bit` for each sample, or with `weighting` for their one sum."""
    firsts = np.array([sender.first for sender in senders], np.int64)
    bit_lags = np.arange(1 - network.bits, network.bits)
    lags = (branch.depth - firsts)[:, None] + network.step * bit_lags
    return respond(
        network, branch.molecule_type, Pairs.of([node], senders, nominal), lags, weighting
    )


def kernels(
    network: Network, group: Sequence[Listener], per_sample: bool, same_bit: bool
) -> Kernels:
    """The response of some listeners of one type to every sender of it, by interval.

    A listener is one output, or with `per_sample` one for each of its samples. Without
    `same_bit`, what upstream nodes release for the very bit being counted is left out.
    """
    molecule_type = group[0].molecule_type
    listeners, senders = [network.nodes[name] for name, _ in group], network.senders(molecule_type)
    pairs = Pairs.of(listeners, senders)
    muted = np.full(len(pairs.sender), _UNHEARD)
    if not same_bit:
        muted = _same_bit(network, listeners, senders)
    features = network.physics(molecule_type).features(pairs.receiver, pairs.sender)
    examples, kind = _alike([*features, pairs.lateness, muted])

    # A pair needs only the lags between its sender's releases and its listener's counts.
    firsts = np.array([sender.first for sender in senders])
    span = network.sending(0)[-1]
    spans = [network.listening(listener) for listener in group]
    first = np.array([min(span[0] for span in own) for own in spans])
    last = np.array([max(span[-1] for span in own) for own in spans])
    shortest = np.maximum(first[:, None] - firsts - span, -1).ravel()
    longest = (last[:, None] - firsts).ravel()
    heard = longest >= shortest
    first_lag = np.full(len(examples), network.intervals)
    np.minimum.at(first_lag, kind[heard], shortest[heard])
    width = int((longest - first_lag[kind])[heard].max()) + 1

    samples = network.scenario.samples
    count, summed = (samples, None) if per_sample else (1, np.ones(samples))
    _check_size(network, len(examples) * width, count)
    table = np.empty((len(examples), count, width))
    size = max(1, _PIECE // width)
    for start in range(0, len(examples), size):
        piece = slice(start, start + size)
        lags = first_lag[piece, None] + np.arange(width)
        lags[lags == muted[examples[piece], None]] = _UNHEARD
        some = pairs.select(examples[piece])
        table[piece] = respond(network, molecule_type, some, lags, summed).transpose(0, 2, 1)
    row = kind.reshape(len(listeners), 1, -1) * count + np.arange(count)[:, None]
    return Kernels(table.reshape(-1, width), first_lag.repeat(count), row.reshape(-1, len(senders)))


def _same_bit(network: Network, listeners: list[Node], senders: list[Node]) -> Integers:
    """For each pair, the lag at which the sender's release is for the bit being decided."""
    lags = []
    for node in listeners:
        upstream, _ = network.relatives(node)
        lags += [node.first - 1 - s.first if s.name in upstream else _UNHEARD for s in senders]
    return np.array(lags)


def _alike(features: Sequence[Floats | Integers]) -> tuple[Integers, Integers]:
    """One example of each kind of pair, and each pair's kind. A lattice has few kinds."""
    kind = np.zeros(len(features[0]), np.int64)
    for feature in features:
        if np.ptp(feature):
            mantissa, exponent = np.frexp(feature)
            _, codes = np.unique(np.ldexp(mantissa.round(13), exponent), return_inverse=True)
            _, kind = np.unique(kind * len(kind) + codes, return_inverse=True)
    return np.unique(kind, return_index=True)[1], kind


def _check_size(network: Network, entries: int, taps: int) -> None:
    samples = network.scenario.samples
    if entries * taps > limits.RESPONSES or entries * samples > limits.RESPONSE_SAMPLES:
        raise InputError(
            f"{len(network.nodes):,} nodes with bits = {network.bits:,} and samples = {samples:,} "
            "need a table of responses past the limit; use fewer of them, or more molecule types"
        )
