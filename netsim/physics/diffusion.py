"""Diffusion from a point in unbounded space, as pure functions in SI units."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from netsim.common.arrays import Floats
from netsim.physics.base import Medium

_ROOT_PI = np.sqrt(np.pi)
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(10)


def uniform_probability(
    distance: ArrayLike, radius: ArrayLike, time: ArrayLike, diffusion: float
) -> Floats:
    """Return the probability of being in a receiver, assuming a uniform concentration in it.

    This is the volume times the density at the centre, V (4πDt)^(-3/2) exp(-d²/4Dt).

    >>> round(float(uniform_probability(250e-9, 45e-9, 20e-6, 4.365e-10)), 6)
    0.001754
    """
    a, b = _scaled(distance, radius, time, diffusion)
    return np.asarray(4 / (3 * _ROOT_PI) * a * a * a * np.exp(-b * b))


def sphere_probability(
    distance: ArrayLike, radius: ArrayLike, time: ArrayLike, diffusion: float
) -> Floats:
    """Return the Gaussian density integrated over the receiver's sphere. The distance may be 0."""
    a, b = np.broadcast_arrays(*_scaled(distance, radius, time, diffusion))
    # The closed form loses its digits where the density hardly varies over the sphere. There, a
    # short quadrature of the radial density is exact to rounding.
    flat = (a < 0.5) & (a * b < 0.5)
    probability = np.empty(a.shape)
    probability[flat] = _by_quadrature(a[flat], b[flat])
    probability[~flat] = _in_closed_form(a[~flat], b[~flat])
    return probability


def observation_probability(
    displacement: Floats, radius: ArrayLike, time: ArrayLike, medium: Medium, exact: ArrayLike
) -> Floats:
    """Return the probability that a molecule released `time` ago is inside a receiver.

    It is 0 before the release. `displacement` is the receiver's position minus the sender's, with
    x, y, z on its last axis. Where `exact` is true, the density is integrated over the sphere, and
    elsewhere it is taken as uniform. The arguments broadcast.
    """
    released = np.asarray(time) > 0
    time = np.where(released, time, 1.0)
    gaps = (displacement[..., axis] - speed * time for axis, speed in enumerate(medium.flow))
    distance = np.sqrt(sum(gap * gap for gap in gaps))
    probability = uniform_probability(distance, radius, time, medium.diffusion)
    if np.any(exact):
        exact, d, r, t = np.broadcast_arrays(exact, distance, radius, time)
        probability = np.broadcast_to(probability, exact.shape).copy()
        probability[exact] = sphere_probability(d[exact], r[exact], t[exact], medium.diffusion)
    return np.asarray(probability * (released * np.exp(-medium.degradation * time)))


def _scaled(
    distance: ArrayLike, radius: ArrayLike, time: ArrayLike, diffusion: float
) -> tuple[Floats, Floats]:
    """Return the radius a and the distance b in units of the diffusion length 2√(Dt)."""
    length = 2 * np.sqrt(np.multiply(diffusion, time))
    return np.asarray(radius / length), np.asarray(distance / length)


def _shell(a: Floats, b: Floats) -> Floats:
    """Return (exp(-(b-a)²) - exp(-(b+a)²)) / 4ab, computed without cancellation."""
    return np.asarray(np.exp(-((b - a) ** 2)) * special.exprel(-4 * a * b))


def _in_closed_form(a: Floats, b: Floats) -> Floats:
    slab = (special.erfc(b - a) - special.erfc(b + a)) / 2
    return np.asarray(np.maximum(slab - 2 * a / _ROOT_PI * _shell(a, b), 0.0))


def _by_quadrature(a: Floats, b: Floats) -> Floats:
    total = np.zeros(a.shape)
    for abscissa, weight in zip(_ABSCISSAE, _WEIGHTS, strict=True):
        rho = a * (abscissa + 1) / 2
        total += weight * rho * rho * _shell(rho, b)
    return np.asarray(2 * a / _ROOT_PI * total)
