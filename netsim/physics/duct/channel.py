"""The duct as a kind of channel: from sites and SI units to segments and their pulses."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Index, Physics
from netsim.physics.duct.pulse import Segment, pulse
from netsim.physics.duct.variance import sum_variance

_PLATEAU = 1e-4  # a pulse is at its peak while it is within this share of it


@dataclass(frozen=True)
class Duct(Physics):
    """A straight tube around y = z = 0 without ends, whose flow is 2 v (1 - ρ²/a²).

    The medium's flow is the mean v. A receiver is passive, and counts all the molecules in a
    segment of the tube around its x. Shares are right to 0.1% of the pulse's peak at any Péclet
    number. The rarest molecules are not resolved, so a share below 1e-5 can be off by 3e-7.

    Every outlet must lie inside the tube, and the flow must run along x.
    """

    radius: float
    lengths: tuple[float, ...]  # of each site's segment
    releases: tuple[Literal["section", "point"], ...]  # of each site, at its outlet

    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        count = len(self.sites.names)
        pairs, time = np.broadcast_arrays(np.add(np.multiply(receiver, count), sender), time)
        taus = np.maximum(time.ravel(), 0) / self._mixing_time
        order = np.argsort(pairs.ravel(), kind="stable")
        distinct, firsts = np.unique(pairs.ravel()[order], return_index=True)
        shares = np.empty(len(taus))
        for pair, entries in zip(distinct, np.split(order, firsts)[1:], strict=True):
            shares[entries] = pulse(self._segment(*divmod(pair, count)))(taus[entries])
        if self._degradation:
            shares *= np.exp(-self._degradation * taus)
        return shares.reshape(time.shape)

    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        segment, unit = self._segment(receiver, sender), self._mixing_time
        return sum_variance(
            segment, self._degradation, start / unit, spacing / unit, tuple(weights)
        )

    def features(self, receiver: Integers, sender: Integers) -> list[Floats]:
        starts = [self._start(site) for site in range(len(self.releases))]
        levels = np.array([-1.0 if start is None else start for start in starts])
        ahead = self.apart(receiver, sender)[:, 0]
        return [ahead, np.array(self.lengths)[receiver], levels[sender]]

    def peak_time(self, receiver: int, sender: int) -> float:
        """Return when the pulse is highest, or the middle of that time if its top is flat."""
        log_taus = pulse(self._segment(receiver, sender)).log_taus
        times = np.exp(log_taus) * self._mixing_time
        shares = self.sample(receiver, sender, times, 0.0)
        if shares.any():
            top = times[shares >= (1 - _PLATEAU) * shares.max()]
            return float(top[0] + top[-1]) / 2
        # Next to nothing arrives. It would peak about where it does in a uniform flow.
        diffusion, speed = self.medium.diffusion, self.medium.flow[0]
        a = speed**2 / (4 * diffusion) + self.medium.degradation
        c = self.apart(receiver, sender)[0] ** 2 / (4 * diffusion)
        return float(2 * c / (0.5 + np.sqrt(0.25 + 4 * a * c)))

    @property
    def _mixing_time(self) -> float:
        return self.radius**2 / self.medium.diffusion

    @property
    def _degradation(self) -> float:
        return self.medium.degradation * self._mixing_time

    def _segment(self, receiver: int, sender: int) -> Segment:
        """Return a pair's geometry in radii, mirrored if the flow is negative."""
        speed = self.medium.flow[0]
        ahead = _rounded(self.apart(receiver, sender)[0] / self.radius) * (-1 if speed < 0 else 1)
        half = self.lengths[receiver] / (2 * self.radius)
        peclet = abs(speed) * self.radius / self.medium.diffusion
        return Segment(ahead - half, ahead + half, peclet, self._start(sender))

    def _start(self, sender: int) -> float | None:
        if self.releases[sender] == "section":
            return None
        across = self.sites.outlet[sender, 1:] / self.radius
        return min(_rounded(float(across @ across)), 1.0)


def _rounded(value: float) -> float:
    """Drop the last digits, so that pairs which differ only by rounding share a solution."""
    return float(f"{value:.11g}")
