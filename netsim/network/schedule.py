"""The timing of one transmission: its intervals, and the samples within them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats
from netsim.network.roles import Node, Role
from netsim.scenario.rules import SAME_INSTANT

_OVERVIEW = 200  # A grid of so many further times lets the warnings judge other sample spacings.


@dataclass(frozen=True)
class Schedule:
    """When nodes release and sample. Intervals count from 0, and times are in seconds."""

    bits: int  # L
    bit_interval: float  # T
    period: int  # the intervals from one bit to the next
    starts: Mapping[str, int]  # the interval in which each stream begins
    deepest: int  # the interval in which the last hop carries bit 0
    samples: int  # M
    spacing: float  # t0
    memory: int | None  # the past intervals that still interfere; None is all of them

    @property
    def intervals(self) -> int:
        """The number of intervals in one transmission."""
        return self.sending(self.deepest)[-1] + 1

    @property
    def sample_times(self) -> Floats:
        """The times of the M samples, from the start of their interval."""
        return self.spacing * np.arange(1.0, self.samples + 1)

    def sending(self, first: int) -> range:
        """Return the intervals of all bits, for a sender or branch that has bit 0 in `first`."""
        return range(first, first + self.period * self.bits, self.period)

    def hearing(self, role: Role) -> range:
        """Return the intervals at whose ends a receiver has all its counts of each bit."""
        return self.sending(max(branch.depth for branch in role.branches))

    def start(self, node: Node, interval: ArrayLike) -> Floats:
        """Return the time at which an interval starts by a node's clock."""
        return np.asarray(np.multiply(interval, self.bit_interval) + node.clock_offset)

    def interval_at(self, node: Node, time: float) -> int:
        """Return the interval that starts at this time by a node's clock."""
        return round((time - node.clock_offset) / self.bit_interval)

    def snapped(self, elapsed: Floats) -> Floats:
        """Return times since a release, with 0 for those that are above 0 only by rounding."""
        instant = min(SAME_INSTANT * self.bit_interval, 1e-6 * self.spacing)
        return np.where(elapsed < instant, 0.0, elapsed)

    def elapsed_times(self, lateness: float) -> Floats:
        """Return the times after a release at which a response may be needed, in ascending order.

        They are those of all samples, both on time and by a clock that is `lateness` seconds late,
        and a coarse logarithmic grid.
        """
        starts = np.arange(-1, self.intervals + 1)[:, None] * self.bit_interval
        sampled = ((starts + late) + self.sample_times for late in (lateness, 0.0))
        overview = np.geomspace(self.spacing / 1000, starts.max(), _OVERVIEW)
        times = np.unique(np.concatenate([*sampled, overview], axis=None))
        return np.asarray(times[self.snapped(times) > 0])
