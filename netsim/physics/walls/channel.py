"""The channel of passive spheres between reflecting planes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Index, Medium
from netsim.physics.passive import Passive, variance_of_sum
from netsim.physics.walls.probability import Walls, probability_between

_SETTLED = 0.99  # the share of its highest value at which a response without a peak has arrived
_SHELLS, _LATITUDES, _LONGITUDES = 8, 6, 6


@dataclass(frozen=True)
class Walled(Passive):
    """In this channel, passive spheres count molecules that reflect off planes.

    Every receiver must lie wholly between the walls, and every outlet between them or on one. The
    flow must be 0 on each axis that has a wall.
    """

    walls: Walls

    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        # The density of a node's own release is never nearly uniform.
        exact = np.equal(receiver, sender) | (not self.uniform)
        source, centre = self.sites.outlet[sender], self.sites.position[receiver]
        radius = self.sites.radius[receiver]
        return probability_between(self.walls, source, centre, radius, time, self.medium, exact)

    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        source, centre = tuple(self.sites.outlet[sender]), tuple(self.sites.position[receiver])
        radius = self.sites.radius[receiver]
        return _variance(
            self.walls, source, centre, radius, self.medium, start, spacing, tuple(weights)
        )

    def features(self, receiver: Integers, sender: Integers) -> list[Floats]:
        walled = np.isfinite(self.walls).any(axis=1)
        source, centre = self.sites.outlet[sender], self.sites.position[receiver]
        return [*super().features(receiver, sender), *source.T[walled], *centre.T[walled]]

    def peak_time(self, receiver: int, sender: int) -> float:
        """Return the time after a release at which the response is highest.

        In a box, the response may level off without a peak that stands 1% above that level. The
        time at which it reaches 99% of its highest value is then returned.
        """
        # Walls delay the peak of open space, and at most until the molecules have mixed.
        times = super().peak_time(receiver, sender) * 2 ** (np.arange(-270, 241) / 40)
        response = self.sample(receiver, sender, times, 0.0)
        is_high = response >= _SETTLED * response.max()
        return float(times[is_high.argmax() if is_high[-1] else response.argmax()])


@lru_cache(maxsize=1024)
def _variance(
    walls: Walls,
    outlet: tuple[float, ...],
    position: tuple[float, ...],
    radius: float,
    medium: Medium,
    start: float,
    spacing: float,
    weights: tuple[float, ...],
) -> float:
    """Return the variance of a weighted sum of one molecule's samples, with their covariances.

    The probability of being in two samples is the integral, over the sphere, of the density at the
    first time and the probability of being in the sphere again from there. Both include the walls.
    """
    source, centre, w = np.array(outlet), np.array(position), np.array(weights)
    steps = spacing * np.arange(1.0, len(w) + 1)[:, None]
    offsets, volumes = _ball()
    points = centre + radius * offsets

    # `at` and `again` have shape (samples, points).
    inside = probability_between(walls, source, centre, radius, start + steps, medium, True)
    density = probability_between(walls, source, points, radius, start + steps, medium, False)
    at = volumes * (density + 1e-300)  # a very narrow pulse can miss every point
    at *= inside / at.sum(axis=1, keepdims=True)
    again = probability_between(walls, points, centre, radius, steps, medium, True)
    return variance_of_sum(w, inside[:, 0], at[..., None], again[..., None])


def _ball() -> tuple[Floats, Floats]:
    """Return a coarse Gauss rule for the unit ball: its points and their relative volumes."""
    shells, shell_weights = np.polynomial.legendre.leggauss(_SHELLS)
    heights, height_weights = np.polynomial.legendre.leggauss(_LATITUDES)
    turns = 2 * np.pi * np.arange(_LONGITUDES) / _LONGITUDES
    r, x, turn = np.meshgrid((shells + 1) / 2, heights, turns, indexing="ij")
    ring = r * np.sqrt(1 - x**2)
    points = np.stack([r * x, ring * np.cos(turn), ring * np.sin(turn)], axis=-1)
    volumes = r**2 * np.outer(shell_weights, height_weights)[..., None]
    return points.reshape(-1, 3), volumes.ravel()
