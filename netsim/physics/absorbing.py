"""Absorbing spheres, which take the molecules that they count and so compete for them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics import absorption
from netsim.physics.base import Index, Medium, Physics

_Place = tuple[str, tuple[float, ...]]  # a name, for messages, and x, y, z with any further values


@dataclass(frozen=True)
class Absorbing(Physics):
    spheres: dict[int, float]  # the sites that absorb this type, each with its w
    senders: tuple[int, ...]

    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        sphere, source = self._rows[0, receiver], self._rows[1, sender]
        return self._absorbed.between(sphere, source, np.subtract(time, spacing), time)

    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        shares = self.sample(
            receiver, sender, start + spacing * np.arange(1, len(weights) + 1), spacing
        )
        return float(weights**2 @ shares - (weights @ shares) ** 2)

    def peak_time(self, receiver: int, sender: int) -> float:
        """With a perfect absorber it is gap² / 6D, and with a slow one three times that."""
        gap = np.linalg.norm(self.apart(receiver, sender)) - self.sites.radius[receiver]
        return self._peak_near(gap**2 / (2 * self.medium.diffusion), receiver, sender)

    @cached_property
    def _rows(self) -> Integers:
        """Each site's place among the spheres, and among the senders; else out of range."""
        rows = np.full((2, len(self.sites.names)), len(self.sites.names))
        for row, members in zip(rows, (self.spheres, self.senders), strict=True):
            row[list(members)] = range(len(members))
        return rows

    @cached_property
    def _absorbed(self) -> absorption.Absorbed:
        position, radius, outlet, names = self.sites
        spheres = tuple((names[i], (*position[i], radius[i], w)) for i, w in self.spheres.items())
        return _solved(
            spheres, tuple((names[i], tuple(outlet[i])) for i in self.senders), self.medium
        )


@lru_cache(maxsize=64)
def _solved(
    spheres: tuple[_Place, ...], sources: tuple[_Place, ...], medium: Medium
) -> absorption.Absorbed:
    """Kept by geometry, which the points of a sweep over thresholds or molecules share."""
    table = np.array([values for _, values in spheres])
    return absorption.solve(
        table[:, :3],
        table[:, 3],
        table[:, 4],
        [values for _, values in sources],
        medium.diffusion,
        medium.degradation,
        sphere_names=[name for name, _ in spheres],
        source_names=[name for name, _ in sources],
    )
