"""The probability that a molecule is in a sphere between reflecting planes.

The density is the product of one density for each axis. Its mean over a sphere of radius r is
Pizzetti's series, Σ 3 r²ⁿ ∇²ⁿ / ((2n + 1)! (2n + 3)), applied at the centre. That series splits
into the derivatives along each axis, so each axis can use images or cosines as suits its width.
The uniform model is its first term. Where the density varies too much over the sphere for a short
series, few mirror images matter, and the formula of open space is summed over them.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Medium
from netsim.physics.diffusion import sphere_probability
from netsim.physics.walls.axis import NEGLIGIBLE, Axis, derivatives, images

Walls = tuple[tuple[float, float], ...]  # the low and the high plane on x, y and z, or ∓inf

_LENGTHS = (24, 12, 6, 3)  # of the series; each entry takes the shortest that is accurate enough
_TOLERANCE = 1e-8
_UNDERFLOW = 27.0  # exp(-27²) is about the smallest float
_PIECE = 16_384  # entries at a time, which then stay in the processor's cache


def probability_between(
    walls: Walls,
    source: Floats,
    centre: Floats,
    radius: ArrayLike,
    time: ArrayLike,
    medium: Medium,
    exact: ArrayLike,
) -> Floats:
    """Return the probability that a molecule released `time` ago is inside a sphere.

    It is 0 before the release. `source` and `centre` have x, y, z on their last axis. Where `exact`
    is true, the density is integrated over the sphere, and elsewhere it is taken as uniform. The
    arguments broadcast.
    """
    arrays = np.broadcast_arrays(
        time, radius, exact, *np.moveaxis(source, -1, 0), *np.moveaxis(centre, -1, 0)
    )
    probability = np.zeros(arrays[0].size)
    for start in range(0, len(probability), _PIECE):
        piece = slice(start, start + _PIECE)
        released = arrays[0].flat[piece] > 0
        t, r, is_exact, *places = (array.flat[piece][released] for array in arrays)
        axes = [
            Axis(*walls[i], places[i] + speed * t, places[3 + i], r, 4 * medium.diffusion * t)
            for i, speed in enumerate(medium.flow)
        ]
        probability[piece][released] = _inside(axes, is_exact) * np.exp(-medium.degradation * t)
    return probability.reshape(arrays[0].shape)


def _inside(axes: list[Axis], exact: Floats) -> Floats:
    """Choose a method for each entry by that entry alone, and apply it."""
    radius, spread = axes[0].radius, axes[0].spread
    a2, b2 = radius**2 / spread, sum((axis.centre - axis.source) ** 2 for axis in axes) / spread
    terms = np.zeros(len(radius), np.int64)  # 0 stands for the sum over images
    for n in _LENGTHS:
        # The first term that is left out is below 3 (4a² (b² + n))ⁿ / ((2n + 1)! (2n + 3)).
        limit = (_TOLERANCE * math.factorial(2 * n + 1) * (2 * n + 3) / 3) ** (1 / n)
        terms[4 * a2 * (b2 + n) < limit] = n
    terms[np.logical_not(exact)] = 1
    in_reach = np.sqrt(b2) - np.sqrt(a2) < _UNDERFLOW

    inside = np.zeros(len(radius))
    for n in (0, 1, *_LENGTHS):
        if (which := in_reach & (terms == n)).any():
            some = axes if which.all() else [axis.select(which) for axis in axes]
            inside[which] = _by_series(some, n) if n else _by_images(some)
    return np.maximum(inside, 0.0)


def _by_series(axes: list[Axis], terms: int) -> Floats:
    """Sum Pizzetti's series, which is the product of the axes' series weighted by 3/(2n + 3)!!."""
    product = derivatives(axes[0], terms)
    for axis in axes[1:]:
        previous, product = product, np.zeros_like(product)
        for i, factor in enumerate(derivatives(axis, terms)):
            product[i:] += factor * previous[: terms - i]
    weights = 3 / np.cumprod(2.0 * np.arange(terms) + 3)
    mean = sum(weight * term for weight, term in zip(weights, product, strict=True))
    return np.asarray(4 / 3 * np.pi * axes[0].radius ** 3 * mean)


def _by_images(axes: list[Axis]) -> Floats:
    radius, spread = axes[0].radius, axes[0].spread
    total, zeros = np.zeros((2, len(radius)))
    by_axis = [list(images(axis)) for axis in axes]
    for which, squared in _combined(by_axis, np.arange(len(radius)), zeros, zeros):
        total[which] += sphere_probability(np.sqrt(squared), radius[which], spread[which], 1 / 4)
    return np.asarray(total)


def _combined(
    by_axis: list[list[tuple[Floats, Floats]]], which: Integers, squared: Floats, exponent: Floats
) -> Iterator[tuple[Integers, Floats]]:
    """Yield, for each image in space, the entries to which it matters and its squared distance."""
    if not by_axis:
        yield which, squared
        return
    for offset, own in by_axis[0]:
        summed = exponent + own[which]
        if (kept := summed < NEGLIGIBLE).any():
            distance = squared[kept] + offset[which[kept]] ** 2
            yield from _combined(by_axis[1:], which[kept], distance, summed[kept])
