"""The record of what one role did in one batch."""

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.network.roles import Role


class Record:
    """A record holds a role's bits in every trial, and details of the first `traced` trials."""

    def __init__(self, role: Role, bits: int, trials: int, traced: int) -> None:
        self.traced = traced
        self.bits = np.zeros((bits, trials), bool)  # sent by a source, decided by the others
        self.spent = np.zeros(trials)  # molecules over the whole message
        comparisons = 1 if role.fusion == "sum" else len(role.branches)
        self.counts = np.zeros((bits, len(role.branches), traced))
        self.thresholds = np.zeros((bits, comparisons, traced))
        self.samples: Floats | None = None  # (L, branches, M, traced), if the trace keeps them
        self.releases = np.zeros((bits, traced))

    def observed(self, bit: int, counts: Floats, threshold: Floats) -> None:
        if self.traced:
            self.counts[bit] = counts[:, : self.traced]
            self.thresholds[bit] = np.atleast_2d(threshold)[:, : self.traced]

    def released(self, bit: int, molecules: Integers) -> None:
        self.spent += molecules
        if self.traced:
            self.releases[bit] = molecules[: self.traced]
