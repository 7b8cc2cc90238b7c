"""Release events, and a clock on which simultaneous events have a fixed order."""

from enum import IntEnum
from typing import Any, NamedTuple

import simpy

from netsim.common.arrays import Integers

# Time is counted in whole ticks, so that equal instants are equal whatever led up to them.
_TICKS_PER_INTERVAL = 2**48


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
    """This SimPy environment counts time in whole ticks, a fixed number to each bit interval."""

    def __init__(self, bit_interval: float) -> None:
        self.bit_interval = bit_interval
        # A node whose clock is ahead starts before 0.
        super().__init__(initial_time=self._tick(-1, 0.0, Phase.SAMPLE))

    def at(self, interval: int, offset: float, phase: Phase, value: Any = None) -> simpy.Timeout:
        """Return an event at the start of an interval, for a node with this clock offset."""
        return simpy.Timeout(self, self._tick(interval, offset, phase) - self.now, value)

    def _tick(self, interval: int, offset: float, phase: Phase) -> int:
        shift = round(offset / self.bit_interval * _TICKS_PER_INTERVAL)
        return 2 * (interval * _TICKS_PER_INTERVAL + shift) + phase
