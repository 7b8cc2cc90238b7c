"""The information that a decision carries about the bit that was sent."""

import numpy as np
from scipy import special


def mutual_information(ones: float, misses: float, false_alarms: float) -> float:
    """Return I(sent; decided) in bits, as H(sent) + H(decided) - H(sent, decided).

    The arguments are shares of all bits: those that are 1, those that are a 1 and decided as 0,
    and those that are a 0 and decided as 1.

    >>> round(mutual_information(0.5, 0.055, 0.055), 3)
    0.5
    """
    # A random message may have had a few more ones or zeros than their probability says.
    misses, false_alarms = min(misses, ones), min(false_alarms, 1 - ones)
    joint = np.array([[1 - ones - false_alarms, false_alarms], [misses, ones - misses]]).clip(0)
    sent, decided, both = (special.entr(p).sum() for p in (joint.sum(1), joint.sum(0), joint))
    return max(0.0, float((sent + decided - both) / np.log(2)))
