"""The solver, which adds a correction for competition to the closed form of each sphere."""

from collections.abc import Iterator, Sequence
from itertools import count, takewhile

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats
from netsim.errors import InputError
from netsim.physics.absorption.competition import corrections
from netsim.physics.absorption.inversion import Contour
from netsim.physics.absorption.layout import Layout
from netsim.physics.absorption.orders import orders_at
from netsim.physics.absorption.shares import LIFETIMES, Absorbed, cell_edges, cell_times
from netsim.physics.absorption.single import rate_alone

TOLERANCE = 1e-6  # of a release
_BEST_GAIN = 30  # the most that one more level is expected to divide the error by


def solve(
    centres: ArrayLike,
    radii: ArrayLike,
    absorption: ArrayLike,
    sources: ArrayLike,
    diffusion: float,
    degradation: float = 0.0,
    *,
    sphere_names: Sequence[object] | None = None,
    source_names: Sequence[object] | None = None,
) -> Absorbed:
    """Return the shares that the spheres absorb of a release at each source, in SI units.

    The correction for competition is refined until its estimated error is within `TOLERANCE`.
    `absorption` is infinite for a perfect absorber, and 0 for a sphere that reflects. Error
    messages refer to spheres and sources by their names, or else by their indices.

    >>> absorbed = solve([[10e-6, 0, 0]], [5e-6], [np.inf], [[0, 0, 0]], 7.94e-11)
    >>> absorbed.by(0, 0, [0.1, np.inf]).round(4)
    array([0.1048, 0.5   ])
    """
    if not (0 < diffusion < np.inf and 0 <= degradation < np.inf):
        raise InputError("diffusion must be positive, degradation 0 or more, and both finite")
    layout = Layout(centres, radii, absorption, sources, sphere_names, source_names)
    first = layout.gaps.min() ** 2 / (4 * diffusion * LIFETIMES)
    edges = cell_edges(first, 100 * layout.size**2 / diffusion, degradation)
    times = cell_times(edges)
    surviving = np.exp(-degradation * times)
    if len(layout.radii) == 1:
        return Absorbed(edges, [_alone(layout, 0, diffusion, times) * surviving])

    levels = len(list(takewhile(lambda n: orders_at(layout, n).affordable(layout), count())))
    if levels < 2:
        raise InputError(_too_large(layout))
    spheres, releases = np.indices((*layout.gaps.shape, 1))[:2]
    # Partly absorbing spheres in contact converge slowly, which a first change cannot yet show.
    slow = np.isfinite(layout.absorption) & (layout.clearances < 0.02 * layout.radii).any(axis=0)
    previous, last_change = None, 1e-16 if slow.any() else np.inf
    for level in range(levels):
        rates = _competing(layout, diffusion, degradation, times, level)
        absorbed = Absorbed(edges, (rate * surviving for rate in rates))
        shares = absorbed.by(spheres, releases, edges)
        if previous is not None:
            changes = abs(shares - previous).max(axis=-1)
            # The remaining error is estimated as the rest of a geometric series of changes.
            ratio = np.clip(changes.max() / last_change, 0.5, 0.8)
            absorbed.errors = np.maximum(absorbed.errors, changes * ratio / (1 - ratio))
            if absorbed.errors.max() <= TOLERANCE:
                return absorbed
            if absorbed.errors.max() > TOLERANCE * _BEST_GAIN ** (levels - 1 - level):
                break
            last_change = max(changes.max(), 1e-16)
        previous = shares
    raise InputError(_unsettled(layout, absorbed.errors))


def _alone(layout: Layout, sphere: int, diffusion: float, times: Floats) -> Floats:
    gaps = layout.gaps[sphere, :, None, None]
    return rate_alone(layout.radii[sphere], layout.absorption[sphere], gaps, diffusion, times)


def _competing(
    layout: Layout, diffusion: float, degradation: float, times: Floats, level: int
) -> Iterator[Floats]:
    """Yield each sphere's rates without degradation. A higher level is finer in every respect."""
    # Competition affects a sphere once molecules have had time to reach it by way of another.
    detours = (layout.clearances[:, :, None] + layout.gaps).min(axis=1)
    onsets = np.maximum(detours, layout.gaps) ** 2 / (72 * diffusion)
    last = 10 * layout.size**2 / diffusion
    if degradation * last > LIFETIMES:
        last = LIFETIMES / degradation
    digits = min(7 + 0.75 * level, 10)
    contour = Contour(onsets.min(), last, digits)
    transforms = corrections(layout, diffusion, orders_at(layout, level), contour.points, digits)
    for sphere, transform in enumerate(transforms):
        correction = contour.invert(transform, times.ravel()).reshape(-1, *times.shape)
        felt = times[:, 0] > onsets[sphere, :, None]
        yield _alone(layout, sphere, diffusion, times) + correction * felt[..., None]


def _too_large(layout: Layout) -> str:
    orders = orders_at(layout, 0).final
    i, k = map(int, np.unravel_index(orders.argmax(), orders.shape))
    return (
        f"absorption by these {len(orders)} spheres is too large a problem to solve to"
        f" {TOLERANCE:g} of a release: {layout.describe(i, k)}; widen the narrowest gaps, or use"
        " fewer spheres or sources"
    )


def _unsettled(layout: Layout, errors: Floats) -> str:
    i, source = map(int, np.unravel_index(errors.argmax(), errors.shape))
    name = layout.source_names[source]
    return (
        f"the share that sphere {layout.sphere_names[i]} absorbs from source {name} cannot be"
        f" found to {TOLERANCE:g} of a release, only to {errors.max():.1e}:"
        f" {layout.describe(i, int(layout.clearances[i].argmin()))}; widen the narrowest gaps, or"
        f" move source {name} away from them"
    )
