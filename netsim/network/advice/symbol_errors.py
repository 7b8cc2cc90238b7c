"""The quick estimate of a receiver's error rate, for a table of symbols.

A few random messages give the mean and the variance of every cell. An error event is a weighted sum
of cells that reaches a limit, as when a count crosses a threshold or a rival symbol outscores the
one sent. The probabilities of these events are added up, which is the union bound.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from netsim.common.arrays import Floats, Integers
from netsim.network import expectations
from netsim.network.advice import variances
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics.convolution import convolve
from netsim.signalling import registry
from netsim.signalling.alphabet import Alphabet
from netsim.signalling.likelihood import count_unit
from netsim.signalling.symbol_feedback import FLOOR

_CELLS = 2048  # The messages have about so many cells in all.
_DISTANCES = 2**20  # They have fewer if more distances between symbols would be needed.
_RIVALS = 7  # So many of the nearest symbols are compared with each one sent.
_STEPS = 20  # of each search for a root


class _Cells(NamedTuple):
    """A receiver's counts, summed over its branches."""

    means: Floats  # (symbols sent, types, slots), as are the next two
    variances: Floats
    covariances: Floats  # with the next slot of the symbol
    stream: Floats  # the response to level 1 from its own stream, (types, 2 slots - 1, 2L - 1)
    unit: float  # All are in molecules, so a weighted count has been divided by this.


class _Events(NamedTuple):
    """Each row is the event that a weighted sum of some cells reaches a limit."""

    cells: Integers  # indices into the flattened `_Cells`
    weights: Floats
    limits: Floats


def rates(network: Network, role: Role) -> tuple[float, float]:
    """Return a receiver's own bit error rate in the Poisson model, and with real molecules."""
    alphabet, rng = network.alphabet, np.random.default_rng(0)
    symbols = min(_CELLS // alphabet.cells, _DISTANCES // alphabet.size)
    shape = network.length, max(1, symbols // network.length)
    priors = alphabet.priors(network.scenario.p1)
    sent = {each.name: rng.choice(alphabet.size, shape, p=priors) for each in network.sources}
    levels = {name: np.moveaxis(alphabet.levels[drawn], 1, -1) for name, drawn in sent.items()}
    own = sent[role.source].ravel()

    # Any rule of a user's own is taken to be as good as decision feedback.
    is_hard = registry.is_built_in(role.strategy) and role.strategy.uses_threshold
    found = np.zeros(2)
    for real in (False, True):
        cells = _cells(network, role, levels, real)
        if is_hard:
            events = _hard_events(network, role, own, levels[role.source], cells)
        else:
            events = _soft_events(network, own, levels[role.source], cells)
        found[int(real)] = _total(events, cells) / len(own)
    if is_hard and alphabet.words is not None:
        found = _after_decoding(alphabet, own, found)
    poisson, true = found / min(alphabet.bits, 2)  # About half of a wrong symbol's bits are wrong.
    return float(poisson), float(true)


def _soft_events(network: Network, sent: Integers, levels: Floats, cells: _Cells) -> _Events:
    """Return the error events of decision feedback, if all its earlier decisions were right."""
    # A receiver that waits also hears later symbols, and can only take them at their mean.
    later = np.where(np.arange(cells.stream.shape[-1]) < network.length - 1, cells.stream, 0)[None]
    typical = np.ones_like(levels) * network.alphabet.mean_levels(network.scenario.p1)[..., None]
    true, expected = (_by_symbol(convolve(later, each[None])) for each in (levels, typical))
    means = (cells.means - true + expected).clip(FLOOR)
    return _rivals(network.alphabet, sent, means, cells.stream[..., network.length - 1])


def _hard_events(
    network: Network, role: Role, sent: Integers, levels: Floats, cells: _Cells
) -> _Events:
    """Return the error events of the paper's protocols."""
    echo = np.zeros_like(cells.means)
    if relations := getattr(role.strategy, "cancels", ()):
        heard = expectations.expected(network, role, relations).sum(axis=0, keepdims=True)
        heard[..., : network.length] = 0  # Only earlier symbols have been decided.
        echo = _by_symbol(convolve(heard, levels[None])) / cells.unit
    if not network.alphabet.thresholds:
        return _contests(network.alphabet, sent, echo)
    given = None
    if not isinstance(role.threshold, str | None):
        votes = 1 if role.fusion == "sum" else len(role.branches)
        given = votes * np.ravel(role.threshold) / cells.unit - 0.5  # as counts are whole
    return _crossings(network.alphabet, sent, echo, given, cells.means)


def _cells(network: Network, role: Role, levels: dict[str, Floats], real: bool) -> _Cells:
    """Return a receiver's counts, if every node sends the levels of its source."""
    unit = float(count_unit(expectations.sample_weights(network, role)).mean())
    noise = expectations.background(network, role).sum()
    means, spreads, covariances = noise, noise, np.zeros(network.alphabet.types)
    stream = []
    for branch in role.branches:
        sources = [each.source for each in network.senders(branch.molecule_type)]
        amounts = np.array([levels[source] for source in sources])
        mean, variance = variances.moments(network, role, branch, real)
        means, spreads = means + convolve(mean, amounts), spreads + convolve(variance, amounts)
        stream.append(mean[np.equal(sources, role.source)].sum(axis=0))
        if real:
            covariances += variances.covariances(network, role, branch)
    onward = _by_symbol(levels[role.source]) * covariances[:, None] / unit**2
    onward[..., -1] = 0
    means, spreads = (_by_symbol(each) / unit + FLOOR for each in (means, spreads))
    return _Cells(means, spreads, onward, np.sum(stream, axis=0) / unit, unit)


def _by_symbol(cells: Floats) -> Floats:
    """Turn (L, types, slots, trials) into (L trials, types, slots)."""
    return np.moveaxis(cells, -1, 1).reshape(-1, *cells.shape[1:3])


def _rivals(alphabet: Alphabet, sent: Integers, means: Floats, signal: Floats) -> _Events:
    """Return the events in which one of the nearest symbols is likelier than the one sent.

    `means` are the counts that the receiver expects for the symbols sent, and `signal` is the
    response to level 1 within a symbol, (types, 2 slots - 1).
    """
    slots = np.arange(alphabet.slots)
    spread = signal[:, alphabet.slots - 1 + slots - slots[:, None]]
    signals = (alphabet.levels.swapaxes(0, 1) @ spread).swapaxes(0, 1).reshape(alphabet.size, -1)
    means = means.reshape(len(sent), -1)
    rest = (means - signals[sent]).clip(FLOOR)
    roots = np.sqrt(signals + rest.mean(axis=0))  # These have about the same variance in all cells.
    distances = (roots**2).sum(axis=1) - 2 * roots[sent] @ roots.T
    distances[np.arange(len(sent)), sent] = np.inf
    count = min(_RIVALS, alphabet.size - 1)
    rivals = rest[:, None] + signals[distances.argpartition(count - 1)[:, :count]]
    cells = np.arange(means.size).reshape(means.shape).repeat(count, axis=0)
    weights = np.log(rivals / means[:, None]).reshape(cells.shape)
    return _Events(cells, weights, (rivals - means[:, None]).sum(axis=-1).ravel())


def _contests(alphabet: Alphabet, sent: Integers, echo: Floats) -> _Events:
    """Return the events in which another cell counts more than the one that was sent in."""
    _, types, slots = alphabet.modulation.shape
    indices = np.arange(echo.size).reshape(len(sent), types, -1, slots)
    by_part = indices.swapaxes(1, 2).reshape(-1, types * slots)
    is_sent = alphabet.levels[sent].ravel()[by_part] > 0
    is_rival = ~is_sent & alphabet.modulation.any(axis=0).ravel()
    cells = np.stack([by_part[is_rival], by_part[is_sent].repeat(is_rival.sum(axis=1))], axis=1)
    weights = np.tile([1.0, -1.0], (len(cells), 1))
    return _Events(cells, weights, (weights * echo.ravel()[cells]).sum(axis=1))


def _crossings(
    alphabet: Alphabet, sent: Integers, echo: Floats, thresholds: Floats | None, means: Floats
) -> _Events:
    """Return the events in which a count crosses the threshold above its level, or that below."""
    ranks = np.searchsorted(np.unique(alphabet.modulation), alphabet.levels[sent].ravel())
    parts = alphabet.slots // alphabet.modulation.shape[2]
    matters = np.tile(np.ptp(alphabet.modulation, axis=0) > 0, (len(sent), 1, parts)).ravel()
    up, down = (np.flatnonzero(matters & (ranks != end)) for end in (alphabet.thresholds, 0))
    cells, signs = np.append(up, down), np.repeat([1.0, -1.0], [len(up), len(down)])
    which, added, mean = ranks[cells] - (signs < 0), echo.ravel()[cells], means.ravel()[cells]
    if thresholds is None:
        # At the best one, a count is as likely to come from the level below as from that above.
        ends = [np.full(alphabet.thresholds, end) for end in (np.inf, -np.inf)]
        for bound, end in zip((np.minimum, np.maximum), ends, strict=True):
            bound.at(end, which, mean - added)
        low, high = np.nan_to_num(ends, posinf=0, neginf=0)
        for _ in range(_STEPS):
            thresholds = (low + high) / 2
            count = (thresholds[which] + added).clip(0)
            mass = np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1))
            is_low = np.bincount(which, signs * mass, alphabet.thresholds) > 0
            low, high = np.where(is_low, thresholds, low), np.where(is_low, high, thresholds)
        thresholds = (low + high) / 2
    return _Events(cells[:, None], signs[:, None], signs * (thresholds[which] + added))


def _total(events: _Events, counts: _Cells) -> float:
    """Return the sum of the events' probabilities, each by the saddlepoint approximation.

    As for on/off keying, each count is binomial, Poisson or negative binomial, by its variance.
    """
    moments = counts.means, counts.variances, counts.covariances
    means, spreads, onward = (each.ravel()[events.cells] for each in moments)
    size = abs(events.weights).max(axis=1).clip(1e-30)
    weights, limits = events.weights / size[:, None], events.limits / size
    excess = spreads / means - 1
    # The cumulant generating function of a negative binomial count is finite only up to a tilt.
    highest = np.where(
        (excess > 0) & (weights > 0),
        np.log1p(0.9 / excess.clip(1e-30)) / weights.clip(1e-30),
        np.inf,
    ).min(axis=1)
    following = np.zeros(len(limits))
    for _ in range(_STEPS):  # This is Newton's method for the tilt θ.
        theta = following
        growth = np.expm1(theta[:, None] * weights)
        shrinkage = (-excess * growth).clip(-0.99)
        tilted = means * (1 + growth) / (1 + shrinkage)
        variance = (weights**2 * tilted * (1 + excess) / (1 + shrinkage)).sum(axis=1)
        step = (limits - (weights * tilted).sum(axis=1)) / (variance + 1e-100)
        following = (theta + step.clip(-1, 1)).clip(0, highest)
        if abs(following - theta).max() < 1e-3:
            break
    cumulant = (means * growth / special.exprel(np.log1p(shrinkage))).sum(axis=1)

    # Two neighbouring slots share molecules, which is allowed for to first order.
    gaps, factors = np.diff(events.cells), growth / (1 + shrinkage)
    shared = onward[:, :-1] * (gaps == 1) + onward[:, 1:] * (gaps == -1)
    cumulant += (shared * factors[:, :-1] * factors[:, 1:]).sum(axis=1)
    bound = np.exp((cumulant - theta * limits).clip(max=0))
    return float(bound @ special.erfcx(theta * np.sqrt(variance / 2)) / 2)


def _after_decoding(alphabet: Alphabet, sent: Integers, wrong_parts: Floats) -> Floats:
    """Return the probability that a word has more wrong parts than its code can correct."""
    assert alphabet.words is not None
    distances = [(alphabet.words != alphabet.words[each]).sum(axis=1) for each in sent[:8]]
    least = min(each[each > 0].min() for each in distances)
    parts = alphabet.slots // alphabet.modulation.shape[2]
    # Neighbouring levels differ in one bit, but the wrong one of several cells may differ in all.
    harm = 1 if alphabet.thresholds else alphabet.modulation_bits
    corrected = (least - 1) // 2 // harm
    return np.asarray(special.bdtrc(corrected, parts, (wrong_parts / parts).clip(max=1)))
