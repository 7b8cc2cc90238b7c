"""The exponential tilt of bits and counts that makes one comparison's error typical.

The margin is the count less its threshold. Weighting each outcome by exp(θ × margin) leaves the
bits independent and the taps Poisson. The θ that brings the mean margin to 0 makes the error
typical, and gives its probability by the saddlepoint approximation.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from netsim.common.arrays import Bits, Floats, Integers
from netsim.engines.importance import thresholds
from netsim.engines.importance.comparisons import Comparison

_STEEPEST = 45.0  # the logarithm of the largest factor on a mean
_STRIDE = 3.0  # the most that one step adds to that logarithm
_CLOSE = 0.05  # the tolerance on the mean margin, in standard deviations
_MOST_STEPS = 60
_TINY = 1e-300


class Tilt(NamedTuple):
    theta: Floats  # (cases,): 0 where the error is typical as it is
    log_odds: Floats  # (cases, sources × L): the log-odds of a 1, given the error
    chance: Floats  # (cases,): the probability of the error


class _Margin(NamedTuple):
    """The margin Σ coefficients × Poisson(base + heard · message) - level - slopes · message.

    Each array has one row for each case. The sign is such that an error is a margin of 0 or more.
    """

    coefficients: Floats
    base: Floats
    heard: Floats
    level: Floats
    slopes: Floats
    log_odds: Floats

    def select(self, cases: Integers) -> "_Margin":
        return _Margin(*(array[cases] for array in self))

    def shifts(self, theta: Floats) -> Floats:
        """Return what a tilt adds to each bit's log-odds."""
        growth = np.expm1(theta[:, None] * self.coefficients)
        from_counts: Floats = np.einsum("ct,ctk->ck", growth, self.heard)
        return from_counts - theta[:, None] * self.slopes

    def moments(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the margin's mean and standard deviation under a tilt."""
        ones = special.expit(self.log_odds + self.shifts(theta))
        scale = self.coefficients * np.exp(theta[:, None] * self.coefficients)
        per_bit = np.einsum("ct,ctk->ck", scale, self.heard) - self.slopes
        means = self.base + np.einsum("ctk,ck->ct", self.heard, ones)
        mean = (scale * self.base).sum(1) + np.einsum("ck,ck->c", per_bit, ones) - self.level
        variance = (scale * self.coefficients * means.clip(0)).sum(1)
        variance += np.einsum("ck,ck->c", per_bit**2, ones * (1 - ones))
        return mean, np.sqrt(variance + _TINY)

    def log_bound(self, theta: Floats) -> Floats:
        """Return ln E[exp(θ × margin)], the logarithm of Chernoff's bound on the error."""
        if_one = special.log_expit(self.log_odds) + self.shifts(theta)
        bits = np.logaddexp(special.log_expit(-self.log_odds), if_one).sum(1)
        counts = (np.expm1(theta[:, None] * self.coefficients) * self.base).sum(1)
        return np.asarray(bits + counts - theta * self.level)


def toward_error(
    comparison: Comparison, bits: Integers, values: Bits, flipped: Bits, log_odds: Floats
) -> Tilt:
    """Return the tilt that makes the comparison fail, for each of several cases.

    A case is a bit, its value, the senders that already have it wrong (`flipped`), and the log-odds
    of a 1 at each bit of the messages.
    """
    role, sign = comparison.role, np.where(values, -1.0, 1.0)
    whole = not (role.is_weighted or thresholds.adds_evidence(role))
    margin = _Margin(
        coefficients=sign[:, None] * comparison.coefficients[bits],
        base=comparison.noise + sign[:, None] * (flipped @ comparison.gains),
        heard=comparison.responses(bits),
        level=sign * (comparison.level[bits] - (values & whole)),  # a miss is a whole count short
        slopes=sign[:, None] * comparison.slopes[bits],
        log_odds=log_odds,
    )
    theta, mean, spread = _solve(margin)
    # The probability is this share of Chernoff's bound, which is larger for whole-number counts.
    share = special.erfcx(theta * spread / 2**0.5) / 2 / special.exprel(-theta * whole)
    far = np.exp(margin.log_bound(theta).clip(max=0)) * share.clip(max=1)
    chance = np.where(theta > 0, far, special.ndtr(mean / spread))
    return Tilt(sign * theta, log_odds + margin.shifts(theta), chance)


def _solve(margin: _Margin) -> tuple[Floats, Floats, Floats]:
    """Return the θ ≥ 0 that brings the mean margin to 0, with the margin's moments there.

    This is Newton's method, kept inside a bracket. Where an error is typical already, θ is 0.
    """
    unit = 1 / np.abs(margin.coefficients).max(axis=1).clip(1e-30)
    theta, low, high = np.zeros_like(unit), np.zeros_like(unit), _STEEPEST * unit
    mean, spread = margin.moments(theta)
    left = np.flatnonzero(mean < -_CLOSE * spread)
    for _ in range(_MOST_STEPS):
        if not left.size:
            break
        now, short = theta[left], mean[left] < 0
        low[left], high[left] = np.where(short, now, low[left]), np.where(short, high[left], now)
        with np.errstate(over="ignore"):
            guess = now + np.minimum(-mean[left] / spread[left] ** 2, _STRIDE * unit[left])
        inside = (low[left] < guess) & (guess < high[left])
        theta[left] = np.where(inside, guess, (low[left] + high[left]) / 2)
        mean[left], spread[left] = margin.select(left).moments(theta[left])
        is_open = high[left] - low[left] > 1e-3 * high[left]
        left = left[is_open & (np.abs(mean[left]) > _CLOSE * spread[left])]
    return theta, mean, spread
