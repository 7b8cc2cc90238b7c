"""The likelihood-ratio test between two Poisson means."""

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats


def count_unit(weights: Floats) -> Floats:
    """Return Σw² / Σw for each row of sample weights w, with the shape (rows, 1).

    A weighted sum of Poisson samples with equal means, divided by this unit, has a variance equal
    to its mean, as a Poisson count has.
    """
    return np.asarray((weights**2).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True))


def log_prior_odds(p1: float) -> float:
    """Return ln(P0/P1), which is infinite if a bit is certain."""
    with np.errstate(divide="ignore"):
        return float(np.log(1 - p1) - np.log(p1))


def evidence_per_count(m0: ArrayLike, signal: ArrayLike) -> Floats:
    """Return ln(m1/m0), which each counted molecule adds to the log-likelihood ratio.

    Here m1 = m0 + signal. The result is infinite without interference, and 0 without a signal.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.greater(signal, 0), np.log1p(np.divide(signal, m0)), 0.0)


def likelihood_threshold(m0: ArrayLike, signal: ArrayLike, p1: float) -> Floats:
    """Return the count above which a 1 is likelier than a 0: (ln(P0/P1) + m1 - m0) / ln(m1/m0).

    Where m0 = 0, a single molecule is proof of a 1.

    >>> likelihood_threshold([4.0, 0.0], 12.0, 0.5).round(2).tolist()
    [8.66, 1.0]
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        level = np.add(log_prior_odds(p1), signal) / evidence_per_count(m0, signal)
    # 0/0 is a tie between equal priors with no signal, and a tie decides 1.
    return np.where(np.equal(m0, 0), 1.0, np.where(np.isnan(level), 0.0, level))
