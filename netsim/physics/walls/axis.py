"""Diffusion along one axis between two reflecting planes, either of which may be at infinity.

At short times the density is a sum of Gaussians about the source and its mirror images. At long
times, between planes at 0 and L, it is (1 + 2 Σ cos(kx) cos(kx₀) exp(-k²Dt)) / L, over k = mπ/L.
See Carslaw and Jaeger, Conduction of Heat in Solids (1959), chapter 14.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Bits, Floats, Integers

NEGLIGIBLE = 20.0  # a term is left out where it is below exp(-20) of the leading one
_LONG = 0.4  # the value of 4Dt/L² from which the cosine series is the shorter one
_MODES = 4  # from then on, all higher modes are negligible


class Axis(NamedTuple):
    """These arrays describe pairs of a source and a sphere along one axis, each at its own time."""

    low: float
    high: float
    source: Floats
    centre: Floats
    radius: Floats
    spread: Floats  # 4Dt

    def select(self, which: Bits | Integers) -> "Axis":
        """Return the same axis with only some of its entries."""
        arrays = self.source, self.centre, self.radius, self.spread
        return Axis(self.low, self.high, *(array[which] for array in arrays))


def images(axis: Axis) -> Iterator[tuple[Floats, Floats]]:
    """Yield the offset of the centre from the source and from each image that may matter.

    With each offset comes an exponent e. Throughout the sphere, the density from that image is at
    most exp(-e) times the density from the source itself.
    """
    direct = axis.centre - axis.source
    yield direct, np.zeros_like(direct)
    for near, far in (axis.low, axis.high), (axis.high, axis.low):
        image = axis.source
        while math.isfinite(near):
            # Each further reflection between the two planes lies farther away.
            image = 2 * near - image
            offset = axis.centre - image
            excess = offset**2 - direct**2 - 2 * axis.radius * np.abs(offset - direct)
            if not (excess < NEGLIGIBLE * axis.spread).any():
                break
            yield offset, excess / axis.spread
            near, far = far, near


def derivatives(axis: Axis, terms: int) -> Floats:
    """Return r²ⁱ g⁽²ⁱ⁾ / (2ⁱ i!) for i < `terms`, where g is the density at the sphere's centre."""
    is_long = axis.spread > _LONG * (axis.high - axis.low) ** 2
    series = np.empty((terms, len(is_long)))
    for which, method in (is_long, _by_cosines), (~is_long, _by_images):
        if which.all():
            return method(axis, terms)
        if which.any():
            series[:, which] = method(axis.select(which), terms)
    return series


def _by_images(axis: Axis, terms: int) -> Floats:
    series = np.zeros((terms, len(axis.spread)))
    for offset, exponent in images(axis):
        slope, curvature = 2 * axis.radius * offset / axis.spread, 2 * axis.radius**2 / axis.spread
        even = np.exp(-(offset**2) / axis.spread) * (exponent < NEGLIGIBLE)
        odd = np.zeros_like(even)
        series[0] += even
        for i in range(1, terms):  # the recurrence of the Hermite polynomials, two orders at a time
            odd = slope * even - (2 * i - 2) * curvature * odd
            even = slope * odd - (2 * i - 1) * curvature * even
            series[i] += even / (2.0**i * math.factorial(i))
    return series / np.sqrt(np.pi * axis.spread)


def _by_cosines(axis: Axis, terms: int) -> Floats:
    width = axis.high - axis.low
    series = np.zeros((terms, len(axis.spread)))
    series[0] = 1
    for k in np.pi / width * np.arange(1, _MODES + 1):
        which = np.flatnonzero(k * k * axis.spread / 4 < NEGLIGIBLE)
        some = axis.select(which)
        term = 2 * np.cos(k * (some.centre - axis.low)) * np.cos(k * (some.source - axis.low))
        term *= np.exp(-k * k * some.spread / 4)
        for i in range(terms):
            series[i, which] += term
            term *= -((k * some.radius) ** 2) / (2 * i + 2)
    return series / width
