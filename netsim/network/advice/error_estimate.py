"""A quick estimate of the error rate, in the Poisson model and with real molecules.

A receiver's count is a sum of independent terms, one for each bit that it hears. A term is present
if its bit is a 1, and has a known mean and variance. It is taken to be binomial, Poisson or
negative binomial, whichever has that variance (Panjer's family). The tails of the sum then follow
from the saddlepoint approximation. Relays are assumed to forward every bit correctly. Other tables
than on/off keying are left to `symbol_errors`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from netsim.common.arrays import Floats
from netsim.network import expectations
from netsim.network.advice import symbol_errors
from netsim.network.advice.links import links, shortened
from netsim.network.advice.variances import moments
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.signalling.adaptive import PAPER_PROTOCOLS
from netsim.signalling.likelihood import count_unit

_MOST_RECEIVERS = 8  # In a larger network, only those with the weakest signals are examined.
_STEPS = 40  # The grid of exponential tilts θ has so many steps on each side of 0.
_TILTS = np.sinh(np.linspace(-5, 5, 2 * _STEPS + 1)) / np.sinh(5)


class ErrorRates(NamedTuple):
    """The estimated error rates at one destination."""

    destination: str
    poisson: float
    real: float
    floored: bool  # A rate was raised to the floor, so the two differ by more than they seem to.

    @property
    def factor(self) -> float:
        """The larger of the two rates is this many times the smaller."""
        return max(self.real / self.poisson, self.poisson / self.real)


class _Count(NamedTuple):
    """The terms of a receiver's count in molecules, by source (its own first) and by lag."""

    now: int  # The column of the bit being decided. Earlier bits follow it.
    means: Floats
    dispersions: Floats  # Each term's variance over its mean.
    cancelled: Floats  # What the node adds to its threshold when the term is present.
    noise: float
    threshold: float | None  # None stands for the best one.


def largest_discrepancy(network: Network, floor: float) -> ErrorRates:
    """Return the rates at the destination where the Poisson model is furthest off.

    Rates below `floor` are raised to it, since a run could not tell them apart.
    """
    p1 = float(ones(network).mean())
    weakest = dict.fromkeys(link.role for link in sorted(links(network), key=lambda x: x.signal))
    network = shortened(network)
    by_receiver = {role.name: _rates(network, role, p1) for role in list(weakest)[:_MOST_RECEIVERS]}
    found = []
    for end in network.destinations:
        path = network.relatives(end)[0] | {end.name}
        total = np.sum([[0, 0], *(by_receiver[n] for n in by_receiver if n in path)], axis=0)
        poisson, real = total.clip(floor, 0.5).tolist()
        found.append(ErrorRates(end.name, poisson, real, floored=bool(total.min() < floor)))
    return max(found, key=lambda rates: rates.factor)


def _rates(network: Network, role: Role, p1: float) -> tuple[float, float]:
    """Return a receiver's own error rate in the Poisson model, and with real molecules."""
    if not network.alphabet.is_on_off:
        return symbol_errors.rates(network, role)
    model, real = _count(network, role, real=False), _count(network, role, real=True)
    if real.threshold is None:  # Every engine chooses thresholds by Poisson counts.
        _, chosen = _error_rate(real._replace(dispersions=model.dispersions), p1)
        real = real._replace(threshold=chosen)
    return _error_rate(model, p1)[0], _error_rate(real, p1)[0]


def _count(network: Network, role: Role, real: bool) -> _Count:
    """Describe a receiver's count, summed over its branches, with a term per source and lag."""
    bits, sources = network.bits, list(dict.fromkeys([role.source, *(n.source for n in network)]))
    means, variances = np.zeros((2, len(sources), 2 * bits - 1))
    for branch in role.branches:
        senders = network.senders(branch.molecule_type)
        rows = [sources.index(sender.source) for sender in senders]
        mean, variance = moments(network, role, branch, real)
        np.add.at(means, rows, mean)
        np.add.at(variances, rows, variance)

    is_paper = role.strategy in PAPER_PROTOCOLS.values()
    cancelled = np.zeros_like(means)
    if not is_paper:  # Any other rule is taken to be as good as decision feedback.
        cancelled[0] = means[0] * role.decides
    elif relations := getattr(role.strategy, "cancels", ()):
        cancelled[0] = expectations.expected(network, role, relations).sum(axis=0)
    cancelled[0, :bits] = 0  # Only earlier bits have been decided.

    unit = float(count_unit(expectations.sample_weights(network, role)).mean())
    threshold = None
    if is_paper and isinstance(role.threshold, float):
        votes = 1 if role.fusion == "sum" else len(role.branches)
        threshold = votes * role.threshold / unit - 0.5  # This corrects for whole counts.
    dispersions = np.divide(variances, means, np.ones_like(means), where=means > 0)
    noise = float(expectations.background(network, role).sum())
    first = min(int(means.any(axis=0).argmax()), bits - 1)  # Most later bits are not heard yet.
    means, dispersions, cancelled = (each[:, first:] for each in (means, dispersions, cancelled))
    now = bits - 1 - first
    return _Count(now, means / unit, dispersions, cancelled / unit, noise / unit, threshold)


def _error_rate(count: _Count, p1: float) -> tuple[float, float]:
    """Return the mean error rate over the bits of the message, and the threshold that gives it."""
    if_zero, if_one = (_wrong_side(count, p1, value) for value in (0, 1))
    thresholds = np.array([count.threshold])
    if count.threshold is None:
        # The best one lies between the mean counts of a 0 and of a 1, at which the tilt is 0.
        thresholds = np.linspace(if_zero[0][0][_STEPS], if_one[-1][0][_STEPS], 200)
    alarms = np.exp([np.interp(thresholds, *curve, right=-np.inf) for curve in if_zero])
    misses = np.exp([np.interp(thresholds, *curve, left=-np.inf) for curve in if_one])
    rates = ((1 - p1) * alarms + p1 * misses).mean(axis=0)
    return float(rates.min()), float(thresholds[rates.argmin()])


def _wrong_side(count: _Count, p1: float, value: int) -> list[tuple[Floats, Floats]]:
    """Return a curve for each bit: ascending thresholds, and the log-probability of an error.

    The bit is taken to have the given `value`.

    With the cumulant generating function K of the count, the tail beyond K'(θ) is about
    exp(K - θ K') erfcx(|θ| √(K''/2)) / 2.
    """
    present = np.full(count.means.shape, p1)
    present[0, count.now] = value
    excess = count.dispersions - 1
    deviation = np.sqrt((present * count.means * count.dispersions).sum() + count.noise + 1e-30)
    theta = _TILTS * min(100 / deviation, 12)
    theta = theta[excess.max() * np.expm1(theta) < 0.9]  # K is finite only up to 1.

    # These are K, K' and K'' of each term, were it present.
    tilt = theta[:, None, None]
    shrinkage = -excess * np.expm1(tilt)
    own = count.means * np.expm1(tilt) / special.exprel(np.log1p(shrinkage))
    tilted = count.means * np.exp(tilt) / (1 + shrinkage)
    slope, curvature = tilted - count.cancelled, tilted * count.dispersions / (1 + shrinkage)

    def summed(terms: Floats) -> Floats:
        """Add up the terms that each bit hears, which are those up to its own position."""
        return np.asarray(terms.sum(axis=1).cumsum(axis=1)[:, count.now :].T)

    with np.errstate(divide="ignore"):
        if_present = np.log(present) + own - tilt * count.cancelled
        either = np.logaddexp(np.log1p(-present), if_present)
    share, noise = np.exp(if_present - either), count.noise * np.exp(theta)
    cumulant = summed(either) + noise - count.noise
    level = summed(share * slope) + noise
    variance = summed(share * (curvature + (1 - share) * slope**2)) + noise
    tail = cumulant - theta * level + np.log(special.erfcx(abs(theta) * np.sqrt(variance / 2)) / 2)
    is_error = theta < 0 if value else theta > 0
    wrong = np.where(is_error, tail, np.log1p(-np.exp(tail.clip(max=np.log(0.5)))))
    return list(zip(level, wrong, strict=True))
