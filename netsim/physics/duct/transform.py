"""The Fourier transform of how far from the axis a molecule has been, on average.

A molecule's level u = ρ²/a² is uniform on [0, 1] if it is anywhere in the cross-section. In the
time τ = D t / a², the level diffuses with the generator L = 4 ∂ᵤ u ∂ᵤ, and the wall reflects it.
Let ū be its mean along the path. By the Feynman-Kac formula, from the starting level u,

    E exp(-i k ū) = exp(τ L - i k u) 1.

Throughout, `start` is the level of a point release, or None for a release over the section.
"""

from functools import cache

import numpy as np
import scipy  # which loads each subpackage on first use
from numpy.polynomial import legendre
from numpy.typing import NDArray

from netsim.common.arrays import Floats

Complexes = NDArray[np.complex128]

_LEVELS = 64  # polynomials in u, and as many Gauss points
_STEPS = 48  # of the coarser of two splittings
_MIXING = 0.3  # the τ from which a few modes are enough
_MODES = 28


def without_wall(k: Floats, tau: float, start: float | None) -> Complexes:
    """Return E exp(-i k ū) for a molecule that no wall reflects, at k > 0.

    With w² = 4 i k τ, it is exp(-i k u tanh(w) / w) / cosh(w) from the level u (the formula of
    Cameron and Martin), and the integral of that over all u is w / (i k sinh(w)).
    """
    w = np.sqrt(4j * k * tau)
    if start is None:
        return np.asarray(w / (1j * k * np.sinh(w)))
    return np.asarray(np.exp(-1j * k * start * np.tanh(w) / w) / np.cosh(w))


def with_wall(k: Floats, tau: float, start: float | None, depth: float) -> Complexes:
    """Return E exp(-i k ū) for a molecule that is kept at the levels from 1 - `depth` to 1.

    L is discretised by Legendre polynomials (Galerkin's method), in which a function is held as
    its values at the Gauss points, times the roots of their weights.
    """
    points, roots, values, slopes = _basis()
    offsets = depth * points / 2  # from the middle level, which keeps the phases small
    middle = 1 - depth / 2
    stiffness = slopes.T @ (16 / depth**2 * (middle + offsets)[:, None] * slopes)
    rates, vectors = np.linalg.eigh(stiffness)
    rates[0] = 0.0  # no molecule is lost, however long τ is
    modes = values @ vectors
    released = roots if start is None else values @ _polynomials(2 * (start - middle) / depth)[0]

    if tau >= _MIXING:
        modes = modes[:, :_MODES]
        coupling = modes.T @ (offsets[:, None] * modes)
        exponents = -tau * np.diag(rates[:_MODES]) - 1j * k[:, None, None] * coupling
        transform = scipy.linalg.expm(exponents) @ (roots @ modes) @ (released @ modes)
    else:
        decays, phases = tau * rates, np.outer(offsets, k)

        def estimate(steps: int) -> Complexes:
            if start is None:  # the operator is symmetric, so the two halves of the time are alike
                return np.asarray((_split(modes, decays / 2, phases / 2, steps // 2) ** 2).sum(0))
            return np.asarray(released @ _split(modes, decays, phases, steps))

        transform = (4 * estimate(2 * _STEPS) - estimate(_STEPS)) / 3  # Richardson's extrapolation
    return np.asarray(transform * np.exp(-1j * k * middle))


def _split(modes: Floats, decays: Floats, phases: Floats, steps: int) -> Complexes:
    """Apply exp(τ L - i k u) to 1 by Strang splitting, with a column for each wave number."""
    diffuse = (modes * np.exp(-decays / steps)) @ modes.T
    half_turn = np.exp(-0.5j * phases / steps)
    turn = half_turn**2
    state = _basis()[1][:, None] * half_turn
    for _ in range(steps):
        # The matrix is real, so the real and imaginary parts can pass as columns of their own.
        state = (diffuse @ state.view(float)).view(complex) * turn
    return np.asarray(state / half_turn)


@cache
def _basis() -> tuple[Floats, Floats, Floats, Floats]:
    """Return Gauss points, roots of their weights, and the weighted polynomials and slopes."""
    points, weights = legendre.leggauss(_LEVELS)
    roots = np.sqrt(weights / 2)
    slopes = legendre.legval(points, legendre.legder(np.diag(_norms()))).T
    return points, roots, roots[:, None] * _polynomials(points), roots[:, None] * slopes


def _polynomials(points: Floats | float) -> Floats:
    """Return the Legendre polynomials of mean square 1, with a row for each point in [-1, 1]."""
    return np.asarray(legendre.legvander(points, _LEVELS - 1) * _norms())


def _norms() -> Floats:
    return np.sqrt(2.0 * np.arange(_LEVELS) + 1)
