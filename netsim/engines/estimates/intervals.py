"""Confidence intervals for an error rate, from the variance between trials."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from netsim.common.arrays import Floats

_TAIL = 0.025
FEWEST = 20  # A variance is trusted from this effective number of trials with errors.


class Estimate(NamedTuple):
    """A rate with its standard error and 95% interval."""

    ber: Floats
    ber_se: Floats
    ber_low: Floats
    ber_high: Floats

    @property
    def precision(self) -> Floats:
        """The interval's half-width relative to the rate, which is infinite without errors."""
        half_width = (self.ber_high - self.ber_low) / 2
        return np.divide(half_width, self.ber, np.full_like(self.ber, np.inf), where=self.ber > 0)


# The arguments are the sum of the errors per trial, the sum of their squares, the number of trials
# and the number of bits in each trial.
Interval = Callable[[ArrayLike, ArrayLike, int, int], Estimate]


def counted(
    errors: ArrayLike, squares: ArrayLike, trials: int, bits: int, bursts: bool = False
) -> Estimate:
    """Return the Clopper-Pearson interval for counted errors, at the effective number of bits.

    That is the number of independent bits that would give the spread seen between trials,
    lowered by Student's t when trials are few (Korn and Graubard's method). If errors can come in
    `bursts` and few trials have any, the upper bound allows for a burst that none has shown.

    >>> counted(0, 0, trials=1000, bits=50).ber_high.round(7).item()
    7.4e-05
    >>> counted(0, 0, trials=1000, bits=50, bursts=True).ber_high.round(4).item()
    0.0037
    """
    rate, se = _mean_and_se(errors, squares, trials, bits)
    if trials < 2:
        return Estimate(rate, se, np.zeros_like(rate), np.ones_like(rate))
    with np.errstate(divide="ignore", invalid="ignore"):
        effective = np.where(se > 0, rate * (1 - rate) / se**2, float(trials) * bits)
    effective *= (special.ndtri(_TAIL) / special.stdtrit(trials - 1, _TAIL)) ** 2
    wrong, right = rate * effective, (1 - rate) * effective
    low = np.where(wrong > 0, special.betaincinv(wrong, right + 1, _TAIL), 0.0)
    high = np.where(right > 0, special.betaincinv(wrong + 1, right, 1 - _TAIL), 1.0)
    if bursts:
        high = np.maximum(high, _with_unseen_burst(rate, se, trials, bits))
    return Estimate(rate, se, low, high)


def _with_unseen_burst(rate: Floats, se: Floats, trials: int, bits: int) -> Floats:
    """Return the upper bound if one more trial had a burst of errors, or 0 if none is assumed.

    This is the gamma bound for a weighted sum of Poisson counts, with the burst as the largest
    weight. The burst is a whole message while no trial has an error, and shrinks to nothing as
    the effective number of those that do, (rate / se)², rises to `FEWEST`.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        erring = np.where(rate > 0, (rate / se) ** 2, 0.0)
        share = 1 - erring / FEWEST  # the burst's length, as a fraction of a message
        mean, variance = rate + share / trials, se**2 + (share / trials) ** 2
        bound = special.gammaincinv(mean**2 / variance, 1 - _TAIL) * variance / mean
    # The count of trials is binomial and not Poisson, which keeps the bound under 1.
    return np.where(share * bits > 1, -np.expm1(-bound), 0.0)


def averaged(errors: ArrayLike, squares: ArrayLike, trials: int, bits: int) -> Estimate:
    """Return Student's interval, on a log scale, for a mean of error probabilities."""
    rate, se = _mean_and_se(errors, squares, trials, bits)
    if trials < 2:
        return Estimate(rate, se, np.zeros_like(rate), np.ones_like(rate))
    factor = student_factor(rate, se, trials - 1)
    return Estimate(rate, se, rate / factor, np.minimum(rate * factor, 1.0))


def student_factor(rate: Floats, se: Floats, freedom: ArrayLike) -> Floats:
    """Return the factor exp(t × se / rate) between a rate and each bound of its interval.

    Here t is the 97.5% quantile of Student's distribution with `freedom` degrees of freedom.
    """
    relative = np.divide(se, rate, np.zeros_like(rate), where=rate > 0)
    return np.asarray(np.exp(-special.stdtrit(freedom, _TAIL) * relative))


def exact(errors: ArrayLike, squares: ArrayLike, trials: int, bits: int) -> Estimate:
    """Return an exact rate, whose standard error and bounds are NaN as nothing was sampled."""
    rate = np.asarray(errors, float) / bits
    return Estimate(rate, *(np.full_like(rate, np.nan) for _ in range(3)))


def _mean_and_se(
    errors: ArrayLike, squares: ArrayLike, trials: int, bits: int
) -> tuple[Floats, Floats]:
    mean = np.asarray(errors, float) / trials
    if trials < 2:
        return np.asarray(mean / bits), np.full_like(mean, np.nan)
    second = np.asarray(squares, float) / trials
    # A variance as small as the rounding error is taken as 0.
    spread = np.where(second - mean**2 > 1e-13 * second, second - mean**2, 0.0)
    return np.asarray(mean / bits), np.asarray(np.sqrt(spread / (trials - 1)) / bits)
