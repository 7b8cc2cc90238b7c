"""The steps that a molecule takes across a duct. They are planned without importing Numba."""

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Medium

LEAP = -1

# These times are in units of a²/D.
_LONGEST_STEP = 0.004  # the slowest radial mode decays in 0.068
_MIXED = 1.0  # the shortest leap
_NEARLY_GAUSSIAN = 10.0  # the age from which three cumulants describe the pulse
_STEPS_PER_AGE = 32  # resolves the slow layer at the wall, which is as thick as the age allows


def steps_across(radius: float, medium: Medium, times: Floats) -> Integers:
    """Return the number of steps that lead up to each time after a release, or `LEAP`."""
    age = times * medium.diffusion / radius**2
    gap = np.diff(age, prepend=0.0)
    steps = np.ceil(gap / np.minimum(_LONGEST_STEP, age / _STEPS_PER_AGE))
    steps[(gap >= _MIXED) & (age >= _NEARLY_GAUSSIAN)] = LEAP
    # Without a flow, the place in the cross-section does not matter.
    return np.asarray(steps * bool(medium.flow[0]), np.int64)
