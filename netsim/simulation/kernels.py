"""The table of responses between all senders and listeners of a type, for a running sum."""

from collections.abc import Sequence

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.errors import InputError
from netsim.network.listening import Listener, listening_spans
from netsim.network.network import Network
from netsim.network.responses import PIECE, UNHEARD
from netsim.network.roles import Role
from netsim.physics.convolution import Kernels
from netsim.scenario import limits


def kernels(
    network: Network, group: Sequence[Listener], per_sample: bool, same_bit: bool
) -> Kernels:
    """Tabulate the response of a group of listeners to every sender of their type, by lag.

    Each listener is one output of the table or, if `per_sample` is true, one output for each of its
    samples. If `same_bit` is false, the table leaves out what upstream nodes release for the bit
    that is being decided.
    """
    molecule_type = group[0].molecule_type
    listeners, senders = [network.roles[name] for name, _ in group], network.senders(molecule_type)
    pairs = network.world.pairs(listeners, senders)
    muted = np.full(len(pairs.sender), UNHEARD)
    if not same_bit:
        muted = _same_bit(network, listeners, senders)
    features = network.world.physics(molecule_type).features(pairs.receiver, pairs.sender)
    examples, kind = _alike(
        [*features, pairs.lateness, pairs.lead, pairs.longest.clip(max=-UNHEARD), muted]
    )

    # A pair needs only the lags between its sender's releases and its listener's counts.
    sent = [network.schedule.span(sender, sender.first) for sender in senders]
    spans = [listening_spans(network, listener) for listener in group]
    first = np.array([min(span.first for span in own) for own in spans])
    last = np.array([max(span.last for span in own) for own in spans])
    shortest = np.maximum(first[:, None] - [span.last for span in sent], -1).ravel()
    longest = (last[:, None] - [span.first for span in sent]).ravel()
    heard = longest >= shortest
    first_lag = np.full(len(examples), network.schedule.total_slots)
    np.minimum.at(first_lag, kind[heard], shortest[heard])
    width = int((longest - first_lag[kind])[heard].max()) + 1

    samples = network.schedule.samples
    count, summed = (samples, None) if per_sample else (1, np.ones(samples))
    _check_size(network, len(examples) * width, count)
    table = np.empty((len(examples), count, width))
    size = max(1, PIECE // width)
    for start in range(0, len(examples), size):
        piece = slice(start, start + size)
        some = pairs.select(examples[piece])
        lags = (first_lag[piece] - some.lead)[:, None] + np.arange(width)
        lags[lags == muted[examples[piece], None]] = UNHEARD
        table[piece] = network.world.at(molecule_type, some, lags, summed).transpose(0, 2, 1)
    row = kind.reshape(len(listeners), 1, -1) * count + np.arange(count)[:, None]
    return Kernels(table.reshape(-1, width), first_lag.repeat(count), row.reshape(-1, len(senders)))


def _same_bit(network: Network, listeners: list[Role], senders: list[Role]) -> Integers:
    """Return, for each pair, the lag at which the sender releases the bit being decided."""
    lags = []
    for role in listeners:
        upstream, _ = network.relatives(role)
        lags += [role.first - 1 - s.first if s.name in upstream else UNHEARD for s in senders]
    return np.array(lags)


def _alike(features: Sequence[Floats | Integers]) -> tuple[Integers, Integers]:
    """Group the pairs whose features agree, so that each response is computed only once.

    Return the index of one pair from each group, and the group of every pair.
    """
    kind = np.zeros(len(features[0]), np.int64)
    for feature in features:
        if np.ptp(feature):
            mantissa, exponent = np.frexp(feature)
            _, codes = np.unique(np.ldexp(mantissa.round(13), exponent), return_inverse=True)
            _, kind = np.unique(kind * len(kind) + codes, return_inverse=True)
    return np.unique(kind, return_index=True)[1], kind


def _check_size(network: Network, entries: int, taps: int) -> None:
    samples = network.schedule.samples
    if entries * taps > limits.RESPONSES or entries * samples > limits.RESPONSE_SAMPLES:
        raise InputError(
            f"{len(network.roles):,} nodes with bits = {network.bits:,} and samples = {samples:,} "
            "need a table of responses past the limit; use fewer of them, or more molecule types"
        )
