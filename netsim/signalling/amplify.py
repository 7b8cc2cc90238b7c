"""Amplify and forward: a relay passes on its count, and only destinations decide."""

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Bits, Floats
from netsim.signalling.base import Strategy


class Amplify(Strategy):
    """A relay that releases round(gain × count), where the count is summed over its branches."""

    amplifies = True

    def forward(self, bit: int, counts: Floats, decisions: Bits) -> ArrayLike:
        return np.asarray(np.rint(self.node.gain * counts.sum(axis=0)))


class HalfDuplexAmplify(Amplify):
    duplex = "half"
