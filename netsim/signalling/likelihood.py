"""The likelihoods of Poisson counts, and the likelihood-ratio test between two means."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats

_CHUNK = 2**16  # So many means are handled at once, which keeps them in the processor's cache.
_FLOAT32_LIMIT = 1_000  # Single precision suffices up to this many molecules in a symbol.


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


def log_of(probabilities: ArrayLike) -> Floats:
    """Return the logarithms of probabilities, which are -inf for those that are 0."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(probabilities))


def along(values: Floats, axis: int, axes: int) -> Floats:
    """Put the first axis of `values` at one place among so many new leading axes."""
    return values.reshape(*(-1 if each == axis else 1 for each in range(axes)), *values.shape[1:])


def log_likelihood(
    samples: Floats, baseline: Floats, hypotheses: Floats, may_round: bool = True
) -> Floats:
    """Return the log-likelihood of Poisson samples y, as Σ y ln(baseline + h) - Σ h.

    Each h in `hypotheses` is what one pattern of symbols adds to the mean samples. Terms that are
    the same for all patterns are left out. The samples and the baseline are (branches, samples,
    trials), and the result is (*patterns, branches, trials). With `may_round`, small counts are
    handled in single precision, which is faster but depends on the other trials.
    """
    is_small = may_round and samples.max() * samples.shape[1] <= _FLOAT32_LIMIT
    dtype: Any = np.float32 if is_small else np.float64
    counts, floor, added = (
        array.astype(dtype, copy=False) for array in (samples, baseline, hypotheses)
    )
    result = np.empty((*hypotheses.shape[:-2], samples.shape[-1]))
    size = max(1 if hypotheses.size > _CHUNK else 16, _CHUNK // hypotheses.size)
    for start in range(0, samples.shape[-1], size):
        chunk = slice(start, start + size)
        terms = floor[..., chunk] + added
        np.log(terms, out=terms)
        result[..., chunk] = np.einsum("...bst,bst->...bt", terms, counts[..., chunk])
    return np.asarray(result - hypotheses.sum(axis=-2))
