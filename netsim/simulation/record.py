"""The record of what one role did in one batch."""

import numpy as np

from netsim.common.arrays import Floats, Integers, Symbols
from netsim.network.roles import Role


class Record:
    """A record holds a role's symbols in every trial, and details of the first `traced` trials.

    Under any other table than on/off keying, counts, samples and releases have axes for the types
    and slots, and `thresholds` holds the interference that is taken off each count.
    """

    def __init__(self, role: Role, length: int, trials: int, traced: int) -> None:
        cells, branches = role.alphabet.cell_shape, len(role.branches)
        self.traced = traced
        # A source sends these, and the others decide them.
        self.symbols: Symbols = np.zeros((length, trials), np.int32 if cells else bool)
        self.spent = np.zeros(trials)  # molecules over the whole message
        comparisons = 1 if role.fusion == "sum" and not cells else branches
        self.counts = np.zeros((length, branches, *cells, traced))
        self.thresholds = np.zeros((length, comparisons, *cells, traced))
        self.samples: Floats | None = None  # (L, branches, *cells, M, traced), if they are kept
        self.releases = np.zeros((length, *cells, traced))
        # These are set if each trial has a geometry of its own, which the network cannot tell.
        self.positions: Floats | None = None  # (slots, 3, traced), at the start of each slot
        self.parts: dict[str, Floats] | None = None  # as from `budget.expected_parts`

    def observed(self, symbol: int, counts: Floats, threshold: Floats) -> None:
        if self.traced:
            self.counts[symbol] = counts[..., : self.traced]
            self.thresholds[symbol] = np.atleast_2d(threshold)[..., : self.traced]

    def released(self, symbol: int, molecules: Integers) -> None:
        self.spent += molecules if molecules.ndim == 1 else molecules.sum(axis=(0, 1))
        if self.traced:
            self.releases[symbol] = molecules[..., : self.traced]
