"""The tails of a Poisson count, each computed directly so that the tiny ones stay accurate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from netsim.arrays import Bits, Floats


def below(threshold: ArrayLike, mean: ArrayLike) -> Floats:
    """P(count < threshold).

    >>> f"{below(1, 100.0):.3e}"
    '3.720e-44'
    """
    least = np.ceil(threshold)
    return np.where(least > 0, special.gammaincc(np.maximum(least, 1), mean), 0.0)


def reaching(threshold: ArrayLike, mean: ArrayLike) -> Floats:
    """P(count ≥ threshold)."""
    least = np.ceil(threshold)
    return np.where(least > 0, special.gammainc(np.maximum(least, 1), mean), 1.0)


def misjudged(thresholds: Floats, means: Floats, sent: Bits) -> Floats:
    """The chance of a count on the wrong side of its threshold: below it if a 1 was `sent`."""
    chance = np.empty(means.shape)
    chance[sent] = below(thresholds[sent], means[sent])
    chance[~sent] = reaching(thresholds[~sent], means[~sent])
    return chance


def mass(size: int, mean: float) -> Floats:
    """P(count = 0, 1, …, size - 1)."""
    counts = np.arange(size)
    return np.asarray(np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1)))


def binomial_mass(size: int, tries: int, chance: float) -> Floats:
    """`mass`, for so many molecules that are each counted with this chance."""
    from scipy import stats  # slow to import, and it stays accurate where log-factorials cancel

    return np.asarray(stats.binom.pmf(np.arange(size), tries, chance))
