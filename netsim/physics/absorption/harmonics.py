"""Real spherical harmonics, and the radial functions that go with them in ∇²v = κ²v.

Harmonics have mean square 1. Those of one degree l are ordered by m from -l to l, with sines for
negative m. Radial functions appear only as ratios, which cannot overflow.
"""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ive

from netsim.common.arrays import Floats

Complexes: TypeAlias = NDArray[np.complex128]


def legendre(order: int, twist: int, cosines: Floats) -> Floats:
    """Return the associated Legendre functions, normalised to a mean square of 1.

    The first axis is m ≤ `twist`, and the second is l ≤ `order`.
    """
    x = np.clip(cosines, -1, 1)
    sines = np.sqrt((1 - x) * (1 + x))
    table = np.zeros((twist + 1, order + 1, *x.shape))
    table[0, 0] = 1
    for n in range(1, order + 1):
        m = np.arange(min(n, twist + 1)).reshape(-1, *[1] * x.ndim)
        rows = table[: len(m)]
        back = np.sqrt(((n - 1) ** 2 - m**2) / abs(4 * (n - 1) ** 2 - 1)) * rows[:, n - 2]
        rows[:, n] = np.sqrt((4 * n**2 - 1) / (n**2 - m**2)) * (x * rows[:, n - 1] - back)
        if n <= twist:
            table[n, n] = np.sqrt(1 + 0.5 / n) * sines * table[n - 1, n - 1]
    return table


def harmonics(order: int, directions: Floats) -> Floats:
    """Return all harmonics up to degree `order` (rows) at the given unit vectors (columns)."""
    degree = np.repeat(np.arange(order + 1), 2 * np.arange(order + 1) + 1)
    m = (np.arange(len(degree)) - degree * (degree + 1))[:, None]
    phase = abs(m) * np.arctan2(directions[:, 1], directions[:, 0])
    around = np.where(m < 0, np.sin(phase), np.cos(phase)) * np.where(m == 0, 1, np.sqrt(2))
    return np.asarray(legendre(order, order, directions[:, 2])[abs(m[:, 0]), degree] * around)


def rotations(degree: int, twist: int, axes: Floats) -> Floats:
    """Return, for each unit vector, the matrix that rotates the harmonics of one degree to it.

    Its columns express the harmonics about that vector, for |m| ≤ `twist`, in those about z.
    """
    m = np.arange(-degree, degree + 1)
    modes = _tilt_modes(degree)
    tilt = np.arctan2(np.hypot(axes[:, 0], axes[:, 1]), axes[:, 2])[:, None, None]
    turn = np.arctan2(axes[:, 1], axes[:, 0])[:, None, None] * m[:, None]
    tilted = (modes @ (np.exp(-1j * tilt * m[:, None]) * modes[abs(m) <= twist].conj().T)).real
    return np.asarray(np.cos(turn) * tilted - np.sin(turn) * tilted[:, ::-1])


@lru_cache(maxsize=64)
def _tilt_modes(degree: int) -> Complexes:
    """Return the eigenvectors of a rotation about y, in order of their eigenvalues -l to l."""
    m = np.arange(degree)
    ladder = np.sqrt((degree - m) * (degree + m + 1)) / 2
    ladder[:1] *= np.sqrt(2)
    # Cosines mix with cosines of the next m, and sines with sines.
    generator = np.diag(np.concatenate([-ladder[::-1] * (m[::-1] > 0), ladder]), -1)
    return np.asarray(np.linalg.eigh(1j * (generator - generator.T))[1], dtype=complex)


def _steps(order: int, z: Complexes) -> Complexes:
    """Return z k_{l+1}(z) / k_l(z) for l ≤ `order`, by a recurrence that is stable upwards."""
    steps = np.empty((order + 1, *z.shape), dtype=complex)
    steps[0], square = 1 + z, z * z
    for n in range(1, order + 1):
        steps[n] = 2 * n + 1 + square / steps[n - 1]
    return steps


def falloff(order: int, kappa: complex, radii: Floats, distances: Floats) -> Complexes:
    """Return k_l(κ distance) / k_l(κ radius), with shape (order + 1, radii, distances).

    k_l is the modified spherical Bessel function of the second kind. Each radius has its own row of
    `distances`.
    """
    radii = radii[:, None]
    steps = _steps(order, np.asarray(kappa * np.hstack([radii, distances]), dtype=complex))
    factors = np.empty((order + 1, *distances.shape), dtype=complex)
    factors[0] = np.exp(-kappa * (distances - radii))
    factors[1:] = steps[:-1, :, 1:] * (1 / steps[:-1, :, :1])
    return np.asarray(np.cumprod(factors * (radii / distances), axis=0))


def slopes(order: int, z: Complexes) -> tuple[Complexes, Complexes]:
    """Return the logarithmic derivatives z i_l'(z) / i_l(z) and -z k_l'(z) / k_l(z).

    i_l and k_l are the modified spherical Bessel functions, and l runs up to `order`.
    """
    top = order + 20
    upper, lower = ive(top + 1.5, z), ive(top + 0.5, z)
    # Where the Bessel functions underflow, a rough start will do, since the recurrence damps it.
    step = z * z / (top + 1 + np.sqrt((top + 2) ** 2 + z * z))
    np.divide(z * upper, lower, out=step, where=abs(upper) > 1e-250)
    regular = np.empty((top, *z.shape), dtype=complex)
    for n in reversed(range(top)):
        regular[n] = step = z * z / (2 * n + 3 + step)
    degrees = np.arange(order + 1)[:, None]
    return np.asarray(regular[: order + 1] + degrees, dtype=complex), _steps(order, z) - degrees
