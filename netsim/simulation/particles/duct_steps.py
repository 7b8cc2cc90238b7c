"""The steps that a molecule takes across a duct. They are planned without importing Numba."""

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Medium

LEAP = -1

# These times are in units of a²/D.
_STEP = 0.004  # where shear causes all the spread; the slowest radial mode decays in 0.068
_LONGEST_STEP = 0.03
_MIXED = 1.0  # the shortest leap
_NEARLY_GAUSSIAN = 10.0  # the age from which three cumulants describe the pulse
_STEPS_PER_AGE = 32  # resolves the slow layer at the wall, which is as thick as the age allows


def steps_across(radius: float, medium: Medium, times: Floats) -> Integers:
    """Return the number of steps that lead up to each time after a release, or `LEAP`."""
    if not medium.flow[0]:  # The place in the cross-section then does not matter.
        return np.zeros(len(times), np.int64)
    # Steps and leaps approximate only the spread by shear, which is this share of the variance.
    # A step's error grows with its square, and a leap's (the kurtosis) falls as 1 / age.
    peclet = medium.flow[0] * radius / medium.diffusion
    shear = peclet**2 / (48 + peclet**2)
    step = _STEP / max(shear**0.5, _STEP / _LONGEST_STEP)
    age = times * medium.diffusion / radius**2
    gap = np.diff(age, prepend=0.0)
    steps = np.ceil(gap / np.minimum(step, age / _STEPS_PER_AGE))
    steps[(gap >= _MIXED) & (age >= _NEARLY_GAUSSIAN * shear**2)] = LEAP
    return np.asarray(steps, np.int64)
