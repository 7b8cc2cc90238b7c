"""The distribution of a molecule's mean speed since its release, as a share of that on the axis.

The flow at the level u = ρ²/a² is 2 v (1 - u), so the share is 1 - ū, with ū the mean level along
the path. Its distribution depends only on τ = D t / a² and on where the molecule started, and not
on the flow. One table of its quantiles therefore serves every duct, at every Péclet number.

Each row of the table is a Fourier series over just the levels that ū can have reached. The
quantiles are smooth in log τ and in the normal score z, whose probability is Φ(z), even where the
density has layers as thin as √τ at the wall and τ at the axis. So a spline can join the rows.
"""

from functools import lru_cache

import numpy as np
import scipy  # which loads each subpackage on first use
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from netsim.common.arrays import Floats
from netsim.physics.duct.transform import Complexes, with_wall, without_wall

MAX_SCORE = 6.0  # the slowest and the fastest 1e-9 of the molecules are left out

_SCORES = np.linspace(-MAX_SCORE, MAX_SCORE, 301)
# The rows are closest where the cross-section mixes.
_LOG_TAUS = np.concatenate(
    [
        np.arange(-28, -8, 0.5),
        np.arange(-8, -4, 0.25),
        np.arange(-4, 0, 0.125),
        np.arange(0, 16.5, 0.5),
    ]
)
_REACH = 12.0  # in √τ: from a level that is further from the wall, a molecule does not feel it
_WALL_WAVES = 80.0  # in 1/√τ: the wall's part of the transform falls as exp(-0.8 (k √τ)^(2/3))
_AXIS_WAVES = 250.0  # in 1/τ: the rest falls as exp(-√(2 k τ))
_TERMS = 1500  # enough for a point far from the wall, even one on the axis
_POINTS = 2**16  # at which a series is summed


def speed_quantile(tau: Floats, score: Floats, start: float | None) -> Floats:
    """Return the mean speed that the share Φ(`score`) of the molecules stays below."""
    log_tau = np.log(tau)
    speed = _table(start).ev(np.clip(log_tau, _LOG_TAUS[0], _LOG_TAUS[-1]), score)
    # After the last row the distribution is normal, and only narrows around 1/2.
    narrowing = np.exp(np.minimum(_LOG_TAUS[-1] - log_tau, 0) / 2)
    return np.asarray(np.clip(0.5 + (speed - 0.5) * narrowing, 0, 1))


@lru_cache(maxsize=64)
def _table(start: float | None) -> "scipy.interpolate.RectBivariateSpline":
    # The matrices are small. On a busy machine, threads that wait for each other cost a minute.
    with threadpool_limits(1):
        rows = [1 - _quantiles(*_distribution(tau, start))[::-1] for tau in np.exp(_LOG_TAUS)]
    return scipy.interpolate.RectBivariateSpline(_LOG_TAUS, _SCORES, rows, kx=5, ky=3)


def _distribution(tau: float, start: float | None) -> tuple[Floats, Floats]:
    """Return rising levels, and the probability that ū is below each."""
    root = np.sqrt(tau)
    if tau > 1:  # mixed: ū is within 10 standard deviations, of 1 / √(96 τ) each, of 1/2
        width = min(1.0, 2 / root)
        k = _waves(width, 80 * root)
        return _series(0.5 - width / 2, width, with_wall(k, tau, start, 1.0))

    if start is not None and 1 - start > _REACH * root:  # a point far from the wall
        low, high = np.maximum(np.sqrt(start) + np.array([-6, 6]) * root, 0) ** 2
        k = 2 * np.pi / (high - low) * np.arange(1.0, _TERMS + 1)
        return _series(low, high - low, without_wall(k, tau, start))

    depth = min(1.0, 2 * _REACH * root)
    transform = with_wall(_waves(depth, _WALL_WAVES / root), tau, start, depth)
    if depth == 1:  # the shorter waves belong to molecules near the axis
        k = _waves(1.0, _AXIS_WAVES / tau)[len(transform) :]
        return _series(0.0, 1.0, np.concatenate([transform, without_wall(k, tau, start)]))

    levels, below = _series(1 - depth, depth, transform)
    if start is not None:
        return levels, below
    # The inner half of the layer has felt a boundary that is not there, so the axis supplies it.
    outer = slice(_POINTS // 2, None)
    near_axis, below_axis = _near_axis(tau)
    return (
        np.concatenate([near_axis, levels[outer]]),
        np.concatenate([below_axis, 1 - depth * (1 - below[outer])]),
    )


def _near_axis(tau: float) -> tuple[Floats, Floats]:
    """Return the distribution of a section release near the axis, after which it is linear.

    Inverting `without_wall` gives P(ū < u) = u - 2τ/3 - 2τ Σ (-1)ⁿ exp(-cₙ u / τ) / cₙ, where
    cₙ = (n π / 2)².
    """
    ratios, n = np.geomspace(0.03, 10, 1500), np.arange(1, 25)
    rates = (n * np.pi / 2) ** 2
    below = ratios - 2 / 3 - 2 * np.exp(-np.outer(ratios, rates)) @ ((-1.0) ** n / rates)
    return tau * ratios, tau * below


def _waves(width: float, highest: float) -> Floats:
    """Return the wave numbers above 0 of a Fourier series whose period is `width`."""
    return 2 * np.pi / width * np.arange(1.0, highest * width / (2 * np.pi) + 1)


def _series(low: float, width: float, transform: Complexes) -> tuple[Floats, Floats]:
    """Sum the distribution function of a variable that lies between `low` and `low + width`."""
    n = np.arange(1, len(transform) + 1)
    terms = transform * np.exp(2j * np.pi * n * low / width) / (2j * np.pi * n)
    periodic = np.fft.irfft(np.append(0, terms), _POINTS, norm="forward")
    along = np.arange(_POINTS + 1) / _POINTS
    return low + width * along, along + np.append(periodic - periodic[0], 0)


def _quantiles(levels: Floats, below: Floats) -> Floats:
    """Invert a distribution function from the median outwards, which leaves out far ripples."""
    median = np.argmax(below >= 0.5)
    lower = np.minimum.accumulate(below[:median][::-1])[::-1]
    upper = np.maximum.accumulate(below[median:])
    return np.asarray(np.interp(ndtr(_SCORES), np.concatenate([lower, upper]), levels))
