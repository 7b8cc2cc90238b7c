"""The absorption rate of a single sphere, in closed form."""

import numpy as np
from scipy.special import erfcx

from netsim.common.arrays import Floats


def rate_alone(
    radius: float, absorption: float, gaps: Floats, diffusion: float, times: Floats
) -> Floats:
    """Return the share of a release that a lone sphere absorbs per second, without degradation.

    `gaps` is the distance of the release from the sphere's surface.
    """
    spread = np.sqrt(diffusion * times)
    z = gaps / (2 * spread)
    arriving = radius / (radius + gaps) * np.exp(-z * z) / times
    # Beyond this rate constant, a surface differs from a perfect absorber by less than rounding.
    if absorption * radius > 1e30 * diffusion:
        return np.asarray(arriving * z / np.sqrt(np.pi))
    x = z + (absorption / diffusion + 1 / radius) * spread
    return np.asarray(arriving * absorption / diffusion * spread * (z * erfcx(x) + _shortfall(x)))


def _shortfall(x: Floats) -> Floats:
    """Return 1/√π - x erfcx(x), using the asymptotic series for large x, where the terms cancel."""
    y = 0.5 / np.maximum(x, 50) ** 2
    series = y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y * (1 - 9 * y)))) / np.sqrt(np.pi)
    return np.asarray(np.where(x > 50, series, 1 / np.sqrt(np.pi) - x * erfcx(x)))
