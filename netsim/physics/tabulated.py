"""A channel given as curves, which are linear between their points and 0 outside them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Index, Physics

_ROUNDING = 1e-12  # rounding may put a sample that falls on an end point just outside the curve


class Curves(NamedTuple):
    """These are the distinct impulse responses, and the one that each pair of nodes uses."""

    times: list[Floats]
    counts: list[Floats]
    which: Integers  # (receivers, senders), by site: each pair's curve


@dataclass(frozen=True)
class Tabulated(Physics):
    """In this channel, the mean of a sample is read from a given impulse response."""

    curves: Curves

    def sample(self, receiver: Index, sender: Index, time: ArrayLike, spacing: ArrayLike) -> Floats:
        which = self.curves.which[receiver, sender]
        which, time = np.broadcast_arrays(which, np.asarray(time, float))
        order = np.argsort(which, axis=None, kind="stable")
        kinds, starts = np.unique(which.flat[order], return_index=True)
        samples = np.zeros(time.shape)
        for kind, entries in zip(kinds, np.split(order, starts[1:]), strict=False):
            times, at = self.curves.times[kind], time.flat[entries]
            first, last = times[0] * (1 - _ROUNDING), times[-1] * (1 + _ROUNDING)
            inside = (at > 0) & (at >= first) & (at <= last)
            samples.flat[entries] = np.interp(at, times, self.curves.counts[kind]) * inside
        return samples

    def variance(
        self, receiver: int, sender: int, start: float, spacing: float, weights: Floats
    ) -> float:
        """Return the variance of independent Poisson samples, since a curve gives only means."""
        times = start + spacing * np.arange(1, len(weights) + 1)
        return float(weights**2 @ self.sample(receiver, sender, times, spacing))

    def features(self, receiver: Integers, sender: Integers) -> list[Floats]:
        return [self.curves.which[receiver, sender].astype(float)]

    def peak_time(self, receiver: int, sender: int) -> float:
        times = self.curves.times[self.curves.which[receiver, sender]]
        heights = np.where(times > 0, self.sample(receiver, sender, times, 0), -1)
        return float(times[heights.argmax()])
