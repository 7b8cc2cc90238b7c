"""The passive sphere, which counts the molecules inside it without disturbing them."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Index, Medium, Physics
from netsim.physics.diffusion import observation_probability

# The quadrature over a sphere uses one Gauss-Legendre rule for both radius and latitude.
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_LONGITUDES = 8


@dataclass(frozen=True)
class Passive(Physics):
    """In this channel, a sample counts the molecules that are inside the receiver at that time."""

    uniform: bool  # whether the density at the centre stands for that in the whole sphere

    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        # The density of a node's own release is never nearly uniform.
        exact = np.equal(receiver, sender) | (not self.uniform)
        apart, radius = self.apart(receiver, sender), self.sites.radius[receiver]
        return observation_probability(apart, radius, time, self.medium, exact)

    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        apart, radius = self.apart(receiver, sender), self.sites.radius[receiver]
        if not any(self.medium.flow):  # then all directions can share one cached result
            apart = np.array([float(f"{np.linalg.norm(apart):.9g}"), 0, 0])
        return _variance(tuple(apart), radius, self.medium, start, spacing, tuple(weights))

    def features(self, receiver: Integers, sender: Integers) -> list[Floats]:
        apart = self.apart(receiver, sender)
        along_flow = apart @ np.array(self.medium.flow)
        own = np.equal(receiver, sender).astype(float)
        return [np.linalg.norm(apart, axis=1), along_flow, self.sites.radius[receiver], own]

    def exact(self) -> Self:
        return replace(self, uniform=False)

    def peak_time(self, receiver: int, sender: int) -> float:
        # The density at the centre peaks at the root of a t² + 1.5 t - c.
        medium, apart = self.medium, self.apart(receiver, sender)
        a = np.dot(medium.flow, medium.flow) / (4 * medium.diffusion) + medium.degradation
        c = apart @ apart / (4 * medium.diffusion)
        return self._peak_near(2 * c / (1.5 + np.sqrt(2.25 + 4 * a * c)), receiver, sender)


@lru_cache(maxsize=1024)
def _variance(
    apart: tuple[float, ...],
    radius: float,
    medium: Medium,
    start: float,
    spacing: float,
    weights: tuple[float, ...],
) -> float:
    """Return the variance of a weighted sum of one molecule's samples, with their covariances.

    A molecule that is in one sample may also be in a later one. The probability of that depends on
    where in the sphere it was, so it is integrated over the sphere.
    """
    displacement, w = np.array(apart), np.array(weights)
    steps = spacing * np.arange(1.0, len(w) + 1)
    times = start + steps
    inside = observation_probability(displacement, radius, times, medium, True)

    # `at` is the probability of being at each point, with shape (samples, shells, directions).
    points, volumes = _ball(displacement, _LONGITUDES if any(medium.flow) else 1)
    points, then = radius * points, np.where(inside > 0, times, 1.0)[:, None, None]
    gaps = displacement + points - np.multiply.outer(then, medium.flow)
    exponents = (gaps**2).sum(axis=-1) / (4 * medium.diffusion * then)
    at = volumes * np.exp(exponents.min((1, 2), keepdims=True) - exponents)
    at *= inside[:, None, None] / at.sum((1, 2), keepdims=True)
    # `again` is the probability of being in the sphere 1, 2, … samples after being at a point.
    starts = points if any(medium.flow) else points[:, :1]
    again = observation_probability(-starts, radius, steps[:, None, None], medium, True)
    return variance_of_sum(w, inside, at, again)


def variance_of_sum(w: Floats, inside: Floats, at: Floats, again: Floats) -> float:
    """Return the variance of one molecule's samples, summed with the weights `w`.

    `inside` is the probability of being in each sample, and `at` divides it among the points of a
    quadrature, on two further axes. `again` is the probability of being in the sphere 1, 2, …
    samples after being at each point.
    """
    # The expected weighted count in all later samples is a cross-correlation, taken by FFT.
    size = 2 * len(w)
    spectrum = np.fft.rfft(w, size)[:, None, None] * np.fft.rfft(again, size, axis=0).conj()
    later = np.fft.irfft(spectrum, size, axis=0)[1 : len(w) + 1]
    return float(w**2 @ inside + 2 * w @ (at * later).sum((1, 2)) - (w @ inside) ** 2)


def _ball(axis: Floats, longitudes: int) -> tuple[Floats, Floats]:
    """Return quadrature points in the unit ball about an axis, and their relative volumes.

    The points have shape (shells, directions, 3).
    """
    shells, rings = (_ABSCISSAE + 1) / 2, np.sqrt(1 - _ABSCISSAE**2)[:, None]
    turns = 2 * np.pi * np.arange(longitudes) / longitudes
    local = np.broadcast_arrays(_ABSCISSAE[:, None], rings * np.cos(turns), rings * np.sin(turns))
    directions = np.stack(local, -1).reshape(-1, 3) @ np.linalg.svd(axis[None])[2]
    volumes = np.outer(shells**2 * _WEIGHTS, _WEIGHTS.repeat(longitudes))
    return np.multiply.outer(shells, directions), volumes
