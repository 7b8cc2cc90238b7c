"""One absorbing sphere alone, in closed form."""

import numpy as np
from scipy.special import erfcx

from netsim.common.arrays import Floats


def rate_alone(
    radius: float, absorption: float, gaps: Floats, diffusion: float, times: Floats
) -> Floats:
    """The share absorbed per second, without degradation, of a release `gaps` off the surface."""
    spread = np.sqrt(diffusion * times)
    z = gaps / (2 * spread)
    arriving = radius / (radius + gaps) * np.exp(-z * z) / times
    # Past this, a surface differs from a perfect one by less than rounding.
    if absorption * radius > 1e30 * diffusion:
        return np.asarray(arriving * z / np.sqrt(np.pi))
    x = z + (absorption / diffusion + 1 / radius) * spread
    return np.asarray(arriving * absorption / diffusion * spread * (z * erfcx(x) + _shortfall(x)))


def _shortfall(x: Floats) -> Floats:
    """1/√π - x erfcx(x). The two cancel for large x, where the asymptotic series takes over."""
    y = 0.5 / np.maximum(x, 50) ** 2
    series = y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y * (1 - 9 * y)))) / np.sqrt(np.pi)
    return np.asarray(np.where(x > 50, series, 1 / np.sqrt(np.pi) - x * erfcx(x)))
