"""The passive sphere, which counts the molecules inside it and leaves them alone."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Index, Medium, Physics
from netsim.physics.diffusion import observation_probability

_RADII, _LATITUDES, _LONGITUDES = 20, 20, 8  # points of the quadrature over a sphere
_gauss = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True)
class Passive(Physics):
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
        if not any(self.medium.flow):  # all directions are alike, and can share one result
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
    """A molecule that is in one sample may be in a later one, from wherever in the sphere it is."""
    displacement, w = np.array(apart), np.array(weights)
    steps = spacing * np.arange(1.0, len(w) + 1)
    times = start + steps
    inside = observation_probability(displacement, radius, times, medium, True)

    # (samples, shells, directions): the chance of being at each point of the sphere,
    points, volumes = _ball(displacement, _LONGITUDES if any(medium.flow) else 1)
    points, then = radius * points, np.where(inside > 0, times, 1.0)[:, None, None]
    gaps = displacement + points - np.multiply.outer(then, medium.flow)
    exponents = (gaps**2).sum(axis=-1) / (4 * medium.diffusion * then)
    at = volumes * np.exp(exponents.min((1, 2), keepdims=True) - exponents)
    at *= inside[:, None, None] / at.sum((1, 2), keepdims=True)
    # and of being in the sphere again 1, 2, … samples after being there.
    starts = points if any(medium.flow) else points[:, :1]
    again = observation_probability(-starts, radius, steps[:, None, None], medium, True)

    # For each sample, the weight that it expects from the later ones: a correlation.
    size = 2 * len(w)
    spectrum = np.fft.rfft(w, size)[:, None, None] * np.fft.rfft(again, size, axis=0).conj()
    later = np.fft.irfft(spectrum, size, axis=0)[1 : len(w) + 1]
    return float(w**2 @ inside + 2 * w @ (at * later).sum((1, 2)) - (w @ inside) ** 2)


def _ball(axis: Floats, longitudes: int) -> tuple[Floats, Floats]:
    """Points (shells, directions, 3) of the unit ball about an axis, and their relative volumes."""
    shells, shell_weights = _gauss(_RADII)
    heights, height_weights = _gauss(_LATITUDES)
    shells, rings = (shells + 1) / 2, np.sqrt(1 - heights**2)[:, None]
    turns = 2 * np.pi * np.arange(longitudes) / longitudes
    local = np.broadcast_arrays(heights[:, None], rings * np.cos(turns), rings * np.sin(turns))
    directions = np.stack(local, -1).reshape(-1, 3) @ np.linalg.svd(axis[None])[2]
    volumes = np.outer(shells**2 * shell_weights, height_weights.repeat(longitudes))
    return np.multiply.outer(shells, directions), volumes
