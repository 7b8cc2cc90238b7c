"""Absorbing spheres, which remove the molecules that they count and so compete for them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics import absorption
from netsim.physics.base import Index, Medium, Physics

_Place = tuple[str, tuple[float, ...]]  # a name for messages, then x, y, z and any further values


@dataclass(frozen=True)
class Absorbing(Physics):
    """In this channel, a sample counts the molecules that were absorbed since the last one."""

    spheres: dict[int, float]  # the sites that absorb this type, each with its rate constant w
    senders: tuple[int, ...]

    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        sphere, source = self._rows[0, receiver], self._rows[1, sender]
        return self._absorbed.between(sphere, source, np.subtract(time, spacing), time)

    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        times = start + spacing * np.arange(1, len(weights) + 1)
        shares = self.sample(receiver, sender, times, spacing)
        return float(weights**2 @ shares - (weights @ shares) ** 2)

    def peak_time(self, receiver: int, sender: int) -> float:
        """Search for the peak near gap² / 2D, its time for a slow absorber.

        A perfect absorber peaks earlier, at gap² / 6D.
        """
        gap = np.linalg.norm(self.apart(receiver, sender)) - self.sites.radius[receiver]
        return self._peak_near(gap**2 / (2 * self.medium.diffusion), receiver, sender)

    @cached_property
    def _rows(self) -> Integers:
        """Return each site's index among the spheres (row 0) and among the senders (row 1).

        A site that is not among them gets an index that is out of range.
        """
        rows = np.full((2, len(self.sites.names)), len(self.sites.names))
        for row, members in zip(rows, (self.spheres, self.senders), strict=True):
            row[list(members)] = range(len(members))
        return rows

    @cached_property
    def _absorbed(self) -> absorption.Absorbed:
        position, radius, outlet, names = self.sites
        spheres = tuple((names[i], (*position[i], radius[i], w)) for i, w in self.spheres.items())
        sources = tuple((names[i], tuple(outlet[i])) for i in self.senders)
        return _solved(spheres, sources, self.medium)


@lru_cache(maxsize=64)
def _solved(
    spheres: tuple[_Place, ...], sources: tuple[_Place, ...], medium: Medium
) -> absorption.Absorbed:
    """Solve a geometry. The result is cached, since the points of a sweep often share it."""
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
