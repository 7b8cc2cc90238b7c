"""The tails of a Poisson count, each computed directly so that the tiny ones stay accurate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from netsim.common.arrays import Bits, Floats

# Past 4.5 deviations SciPy sums a series, which it cuts short at large counts: the upper tail is 4%
# too low at a mean of 1e7, and ten times at 1e10.
# So we use our own expansion for a threshold above `_LARGE`, over `_FAR` deviations from the mean.
_LARGE, _FAR = 2e5, 4


def below(threshold: ArrayLike, mean: ArrayLike) -> Floats:
    """Return P(count < threshold) for a Poisson count with this mean.

    >>> f"{below(1, 100.0):.3e}"
    '3.720e-44'
    """
    return _tail(threshold, mean, is_upper=False)


def reaching(threshold: ArrayLike, mean: ArrayLike) -> Floats:
    """Return P(count ≥ threshold) for a Poisson count with this mean."""
    return _tail(threshold, mean, is_upper=True)


def misjudged(thresholds: Floats, means: Floats, sent: Bits) -> Floats:
    """Return the probability that a count is on the wrong side of its threshold.

    The wrong side is below the threshold where a 1 was `sent`, and at or above it elsewhere.
    """
    chance = np.empty(means.shape)
    chance[sent] = below(thresholds[sent], means[sent])
    chance[~sent] = reaching(thresholds[~sent], means[~sent])
    return chance


def mass(size: int, mean: float) -> Floats:
    """Return the Poisson probabilities of the counts 0, 1, …, size - 1."""
    counts = np.arange(size)
    return np.asarray(np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)))


def binomial_mass(size: int, tries: int, chance: float) -> Floats:
    """Return the binomial probabilities of the counts 0, 1, …, size - 1."""
    from scipy import stats  # slow to import, and it stays accurate where log-factorials cancel

    return np.asarray(stats.binom.pmf(np.arange(size), tries, chance))


def _tail(threshold: ArrayLike, mean: ArrayLike, is_upper: bool) -> Floats:
    least = np.ceil(threshold)
    incomplete = special.gammainc if is_upper else special.gammaincc
    chance = np.where(least > 0, incomplete(np.maximum(least, 1), mean), float(is_upper))
    if (least > _LARGE).any():
        least, means = np.broadcast_arrays(least, np.asarray(mean, float))
        far = (least > _LARGE) & (np.abs(means - least) > _FAR * np.sqrt(np.abs(least)))
        smaller = _far_tail(least[far], means[far])
        chance[far] = np.where((means[far] < least[far]) == is_upper, smaller, 1 - smaller)
    return chance


def _far_tail(least: Floats, mean: Floats) -> Floats:
    """Return the smaller tail, by Temme's uniform expansion of the incomplete gamma function."""
    excess = ((mean - least) / least).clip(-0.2, 0.2)  # the tail underflows well before that
    # η²/2 = excess - log(1 + excess) is summed as a series, as the difference would lose digits.
    eta = excess * np.sqrt(2 * np.polyval(1 / np.arange(22.0, 1, -1), -excess))
    z = np.abs(eta) * np.sqrt(least)
    skew = (1 / excess - 1 / eta - 1 / (540 * least)) / np.sqrt(2 * np.pi * least)
    return np.asarray(np.exp(-(z**2) / 2) * (special.erfcx(z / 2**0.5) / 2 + np.sign(eta) * skew))
