"""The samples in which a bounded channel's kernel counts the molecules of one release."""

from typing import Any, NamedTuple

import numpy as np

from netsim.common.arrays import Floats, Integers

# Brownian motion strays this many standard deviations from its start with probability below 1e-9.
OUT_OF_REACH = 6.3


class Samples(NamedTuple):
    """These arrays have a row for each sample of each receiver, in order of time and SI units."""

    time: Floats
    centre: Floats  # (samples, 3)
    reach: Floats  # the radius of a sphere, or half the length of a duct's segment
    column: Integers  # of the output
    weight: Floats  # what one sighting adds to that column

    def after(self, release: float) -> "Samples":
        """Return the samples that follow a release, with their times measured from it."""
        first = np.searchsorted(self.time, release, "right")
        rest: list[Any] = [array[first:] for array in self[1:]]
        return Samples(self.time[first:] - release, *rest)
