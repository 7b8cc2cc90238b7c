"""Release events, and a clock on which simultaneous events have a fixed order."""

from enum import IntEnum
from typing import Any, NamedTuple

import simpy

from netsim.common.arrays import Integers

# Time is counted in whole ticks, so that equal instants are equal whatever led up to them.
_TICKS_PER_SLOT = 2**48


class Phase(IntEnum):
    """Within one instant, samples and the decisions on them come before releases."""

    SAMPLE = 0
    RELEASE = 1


class Release(NamedTuple):
    """A node releases a number of molecules of one type in each trial."""

    sender: str
    molecule_type: str
    time: float  # in seconds, the sender's clock offset included
    counts: Integers  # (trials,)


class Clock(simpy.Environment):
    """This SimPy environment counts time in whole ticks, a fixed number to each slot."""

    def __init__(self, slot_interval: float) -> None:
        self.slot_interval = slot_interval
        # A node whose clock is ahead starts before 0.
        super().__init__(initial_time=self._tick(-1, 0.0, Phase.SAMPLE))

    def at(self, slot: int, offset: float, phase: Phase, value: Any = None) -> simpy.Timeout:
        """Return an event at the start of a slot, for a node with this clock offset."""
        return simpy.Timeout(self, self._tick(slot, offset, phase) - self.now, value)

    def _tick(self, slot: int, offset: float, phase: Phase) -> int:
        shift = round(offset / self.slot_interval * _TICKS_PER_SLOT)
        return 2 * (slot * _TICKS_PER_SLOT + shift) + phase
