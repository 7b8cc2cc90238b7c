"""What competition changes in each sphere's absorption rate, in the Laplace domain.

By reciprocity, the transform of sphere j's rate from a source at x is v_j(x). Here ∇²v_j = κ²v_j
with κ² = s/D, and v_j - (D/w) ∂v_j/∂n is 1 on sphere j and 0 on the others. So there is one
problem for each sphere, and it serves every source. v_j is a sum of multipoles at the centres.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError
from netsim.physics.absorption.coupling import COARSE, LineCoupling, Rows, SpaceCoupling
from netsim.physics.absorption.harmonics import Complexes, falloff, harmonics, legendre, slopes
from netsim.physics.absorption.layout import Layout
from netsim.physics.absorption.orders import RESTART, Orders


def corrections(
    layout: Layout, diffusion: float, orders: Orders, points: Complexes, digits: float
) -> Complexes:
    """Return the transforms of the rates, minus those that each sphere would have alone.

    The array has shape (spheres, sources, points).
    """
    kappas = np.sqrt(points / diffusion)
    surfaces = _Surfaces(layout, diffusion)
    rows = Rows(orders.final, layout.on_line)
    offsets = layout.sources - layout.centres[:, None]
    directions = offsets / np.linalg.norm(offsets, axis=-1, keepdims=True)
    angular = np.concatenate(
        [
            legendre(order, 0, towards[:, 2])[0] if layout.on_line else harmonics(order, towards)
            for order, towards in zip(rows.orders, directions, strict=True)
        ]
    )
    if layout.on_line:
        fields = _on_line(layout, surfaces, orders, kappas)
    else:
        fields = _in_space(layout, surfaces, orders, kappas, digits)
    distances = layout.gaps + layout.radii[:, None]
    result = []
    for kappa, field in zip(kappas, fields, strict=True):
        reflected = -surfaces.reflection(kappa, rows) * field * surfaces.strength(kappa)
        radial = falloff(rows.orders.max(), kappa, layout.radii, distances)
        result.append(reflected.T @ (radial[rows.degree, rows.sphere] * angular))
    return np.stack(result, axis=-1)


class _Surfaces:
    """Each sphere's Robin boundary condition fixes `stick` v - `slip` r ∂v/∂n, where the two
    weights sum to 1.
    """

    def __init__(self, layout: Layout, diffusion: float) -> None:
        self._radii = layout.radii
        ratio = np.minimum(layout.absorption, 1e100) * layout.radii / diffusion
        self._stick, self._slip = ratio / (1 + ratio), 1 / (1 + ratio)

    def strength(self, kappa: complex) -> Complexes:
        """Return the value that v_j would have on sphere j if that sphere were alone."""
        return np.asarray(self._stick / (1 + self._slip * kappa * self._radii), dtype=complex)

    def reflection(self, kappa: complex, rows: Rows) -> Complexes:
        """Return the reflection coefficient of each harmonic, as a column.

        An incoming harmonic of size 1 causes an outgoing multipole of minus this size.
        """
        inner, outer = slopes(rows.orders.max(), np.asarray(kappa * self._radii, dtype=complex))
        table = (self._stick - self._slip * inner) / (self._stick + self._slip * outer)
        return np.asarray(table[rows.degree, rows.sphere, None])


def _monopoles(rows: Rows) -> Complexes:
    """Return a matrix with one column for each sphere, in which only that sphere has a monopole."""
    return np.asarray(np.arange(len(rows))[:, None] == rows.first, dtype=complex)


def _on_line(
    layout: Layout, surfaces: _Surfaces, orders: Orders, kappas: Complexes
) -> Iterator[Complexes]:
    """Yield, for each κ, the field that reaches each sphere from the others, by a direct solve."""
    shared = LineCoupling(layout.centres, layout.radii, orders.shared, orders.shared)
    final = LineCoupling(layout.centres, layout.radii, orders.final, orders.shared)
    for kappa in kappas:
        system = surfaces.reflection(kappa, shared.rows) * shared.matrix(kappa)
        system[np.diag_indices_from(system)] += 1
        yield final.matrix(kappa) @ np.linalg.solve(system, _monopoles(shared.rows))


def _in_space(
    layout: Layout, surfaces: _Surfaces, orders: Orders, kappas: Complexes, digits: float
) -> Iterator[Complexes]:
    """Yield, for each κ, the field that reaches each sphere from the others, by iteration.

    Each iteration starts from a polynomial extrapolation of the last few solutions.
    """
    geometry = layout.centres, layout.radii
    shared = SpaceCoupling(*geometry, orders.shared, orders.shared, orders.twist)
    final = SpaceCoupling(*geometry, orders.final, orders.shared, orders.twist)
    # The tail comes from how the solution changes at small κ, so the error must shrink with κ.
    # At large κ, an error fades before it reaches a source.
    tolerances: Floats = 5 * 10**-digits * np.minimum(abs(kappas) * layout.radii.max(), 1)
    tolerances *= np.exp(np.minimum(kappas.real * layout.gaps.min(), 10))
    past: deque[tuple[complex, Complexes]] = deque(maxlen=5)
    for kappa, tolerance in zip(kappas, np.maximum(tolerances, 1e-13), strict=True):
        guess = np.zeros((len(shared.rows), len(layout.radii)), dtype=complex)
        for known, solution in past:
            guess += solution * np.prod([(kappa - k) / (known - k) for k, _ in past if k != known])
        reflection = surfaces.reflection(kappa, shared.rows)
        solution = _iterate(shared, shared.blocks(kappa), reflection, guess, tolerance)
        past.append((kappa, solution))
        yield final.apply(final.blocks(kappa), solution)


def _iterate(
    coupling: SpaceCoupling,
    blocks: list[Complexes],
    reflection: Complexes,
    guess: Complexes,
    tolerance: float,
) -> Complexes:
    """Solve for all columns by GMRES, preconditioned by a direct solve of the low degrees."""
    from scipy.linalg import lu_factor, lu_solve
    from scipy.sparse.linalg import LinearOperator, gmres

    count = guess.shape[1]
    low = coupling.rows.of(np.arange(count), COARSE).ravel()
    factors = lu_factor(np.eye(len(low)) + reflection[low] * coupling.coarse(blocks))

    def product(multipoles: Complexes) -> Complexes:
        return multipoles + reflection * coupling.apply(blocks, multipoles)

    def precondition(flat: Complexes) -> Complexes:
        multipoles = flat.reshape(guess.shape).copy()
        multipoles[low] = lu_solve(factors, multipoles[low], check_finite=False)
        return multipoles

    operator = LinearOperator(
        (guess.size, guess.size), lambda flat: product(precondition(flat)).ravel(), dtype=complex
    )
    residual = (_monopoles(coupling.rows) - product(guess)).ravel()
    step, failed = gmres(
        operator, residual, rtol=0, atol=tolerance * count**0.5, restart=RESTART, maxiter=15
    )
    if failed:
        raise InputError(
            "the absorbed shares do not converge for spheres packed so tightly; widen the"
            " narrowest gaps"
        )
    return guess + precondition(step)
