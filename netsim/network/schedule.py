"""The timing of one transmission: its intervals, and the slots and samples within them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.network.roles import Node, Role
from netsim.scenario.timing import SAME_INSTANT

_OVERVIEW = 200  # A grid of so many further times lets the warnings judge other sample spacings.


class Span(NamedTuple):
    """The slots that carry one message, numbered from the start of the transmission."""

    first: int
    stride: int  # from one symbol's first slot to the next one's
    slots: int  # in a symbol
    length: int  # the number of symbols

    @property
    def last(self) -> int:
        return self.first + (self.length - 1) * self.stride + self.slots - 1

    def locate(self, slot: int) -> tuple[int, int] | None:
        """Return the symbol that a slot belongs to and its place there, or None if it has none."""
        symbol, place = divmod(slot - self.first, self.stride)
        return (symbol, place) if 0 <= symbol < self.length and place < self.slots else None

    def numbers(self) -> Integers:
        """Return all its slots, as an array of shape (L, slots)."""
        return self.first + self.stride * np.arange(self.length)[:, None] + np.arange(self.slots)


@dataclass(frozen=True)
class Schedule:
    """When nodes release and sample. Intervals and slots count from 0, and times are in seconds.

    An interval carries one symbol, and is divided into slots. Nodes decide once in an interval, and
    the channel works slot by slot. Under on/off keying, a slot, an interval and a bit are the same.
    Intervals are nominal, as if no node waited. Slots are real, so they include each role's lead.
    """

    length: int  # L, the number of symbols
    slots: int  # in an interval
    slot_interval: float
    period: int  # the intervals from one symbol to the next
    starts: Mapping[str, int]  # the interval in which each stream begins
    deepest: int  # the interval in which the last hop carries symbol 0
    samples: int  # M, in a slot
    spacing: float  # t0
    total_slots: int  # in one transmission, until the last symbol has been heard
    memory: float | None  # the slots for which a release counts; None is for ever

    @property
    def intervals(self) -> int:
        """The number of intervals in one transmission, by the clock of the last hop."""
        return self.sending(self.deepest)[-1] + 1

    @property
    def sample_times(self) -> Floats:
        """The times of the M samples, from the start of their slot."""
        return self.spacing * np.arange(1.0, self.samples + 1)

    def sending(self, first: int) -> range:
        """Return the interval of each symbol, for a sender or branch that starts in `first`."""
        return range(first, first + self.period * self.length, self.period)

    def span(self, role: Role, first: int) -> Span:
        """Return the slots in which a role sends or hears a message that starts in `first`."""
        stride = self.period * self.slots
        return Span(first * self.slots + role.lead, stride, self.slots, self.length)

    def hearing(self, role: Role) -> range:
        """Return the intervals at whose ends a receiver has all its counts of each symbol."""
        return self.sending(max(branch.depth for branch in role.branches))

    def start(self, node: Node, slot: ArrayLike) -> Floats:
        """Return the time at which a slot starts by a node's clock."""
        return np.asarray(np.multiply(slot, self.slot_interval) + node.offset)

    def time(self, role: Role, interval: ArrayLike) -> Floats:
        """Return the time at which a nominal interval starts for a role."""
        return self.start(role.node, np.multiply(interval, self.slots) + role.lead)

    def slot_at(self, node: Node, time: float) -> int:
        """Return the slot that starts at this time by a node's clock."""
        return round((time - node.offset) / self.slot_interval)

    def snapped(self, elapsed: Floats) -> Floats:
        """Return times since a release, with 0 for those that are above 0 only by rounding."""
        instant = min(SAME_INSTANT * self.slot_interval, 1e-6 * self.spacing)
        return np.where(elapsed < instant, 0.0, elapsed)

    def elapsed_times(self, *lateness: float) -> Floats:
        """Return the times after a release at which a response may be needed, in ascending order.

        They are those of all samples, by clocks that are each of so many seconds late,
        and a coarse logarithmic grid.
        """
        starts = np.arange(-1, self.total_slots + 1)[:, None] * self.slot_interval
        sampled = ((starts + late) + self.sample_times for late in lateness)
        overview = np.geomspace(self.spacing / 1000, starts.max(), _OVERVIEW)
        times = np.unique(np.concatenate([*sampled, overview], axis=None))
        return np.asarray(times[self.snapped(times) > 0])
