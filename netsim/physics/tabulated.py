"""A channel given as curves: linear between their points, and 0 outside them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Index, Physics

_ROUNDING = 1e-12  # a sample that is meant to fall on the last point may be computed a hair past it


class Curves(NamedTuple):
    times: list[Floats]
    counts: list[Floats]
    which: Integers  # (receivers, senders), by site: each pair's curve


@dataclass(frozen=True)
class Tabulated(Physics):
    curves: Curves

    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        which, time = np.broadcast_arrays(
            self.curves.which[receiver, sender], np.asarray(time, float)
        )
        order = np.argsort(which, axis=None, kind="stable")
        kinds, starts = np.unique(which.flat[order], return_index=True)
        samples = np.zeros(time.shape)
        for kind, entries in zip(kinds, np.split(order, starts[1:]), strict=False):
            times, at = self.curves.times[kind], time.flat[entries]
            inside = (
                (at > 0) & (at >= times[0] * (1 - _ROUNDING)) & (at <= times[-1] * (1 + _ROUNDING))
            )
            samples.flat[entries] = np.interp(at, times, self.curves.counts[kind]) * inside
        return samples

    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        """Poisson's, as a curve tells nothing else."""
        times = start + spacing * np.arange(1, len(weights) + 1)
        return float(weights**2 @ self.sample(receiver, sender, times, spacing))

    def features(self, receiver: Integers, sender: Integers) -> list[Floats]:
        return [self.curves.which[receiver, sender].astype(float)]

    def peak_time(self, receiver: int, sender: int) -> float:
        times = self.curves.times[self.curves.which[receiver, sender]]
        return float(
            times[np.where(times > 0, self.sample(receiver, sender, times, 0), -1).argmax()]
        )
