"""Random counts: Poisson draws that stay accurate at huge means, and multinomial splits."""

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.errors import SimulationError

# NumPy's rejection sampler subtracts terms of size mean × log(mean), and rounding ruins the result:
# the variance is 2% too high at a mean of 3e13, and 40% at 1e16, where every count is even.
_NUMPY_LIMIT = 1e12
_LARGEST = 9.2e18  # the largest mean whose counts fit in 64 bits


def poisson(rng: np.random.Generator, means: Floats) -> Integers:
    """Draw an independent Poisson count for each mean."""
    largest = means.max()
    if largest <= _NUMPY_LIMIT:
        return rng.poisson(means)
    if not largest <= _LARGEST:
        raise SimulationError(
            f"a mean count of {largest:.3g} is too large to draw; use fewer molecules or less noise"
        )
    large = means > _NUMPY_LIMIT
    counts = rng.poisson(np.where(large, 0.0, means))
    # The Cornish-Fisher expansion gives a normal draw the Poisson skew, with an error of O(1/mean).
    fraction, whole = np.modf(means[large])
    normal = rng.standard_normal(len(whole))
    deviation = np.sqrt(means[large]) * normal + (normal**2 - 1) / 6
    # The parts are added as integers, because floats past 9e15 are all even.
    counts[large] = whole.astype(np.int64) + np.rint(fraction + deviation).astype(np.int64)
    return counts


def split(rng: np.random.Generator, totals: Integers, means: Floats) -> Integers:
    """Split each total multinomially, in proportion to the means of its parts.

    `means` has the shape of `totals` and one more axis, for the parts.
    """
    sums = means.sum(axis=-1, keepdims=True)
    return rng.multinomial(totals, np.divide(means, sums, np.zeros(means.shape), where=sums > 0))
