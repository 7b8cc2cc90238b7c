"""The decision-feedback detector of the protocols FD-DFE and HD-DFE."""

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Bits, Floats
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Knowledge
from netsim.signalling.likelihood import (
    count_unit,
    evidence_per_count,
    likelihood_threshold,
    log_prior_odds,
)


class DecisionFeedback(Strategy):
    """A likelihood-ratio test between the Poisson counts expected for a 0 and for a 1.

    It feeds back its own decisions on earlier bits, and replaces unknown bits by their mean P1.
    """

    uses_threshold = False

    def __init__(self, node: Knowledge) -> None:
        super().__init__(node)
        self.stream = node.expect("stream")
        self.others = node.expect("others")
        # The test is for Poisson counts, and must not depend on the scale of the weights.
        self.unit = count_unit(node.weights)
        self.one_molecule = node.weights.min(1, initial=np.inf, where=node.weights > 0)[:, None]
        # Adding the branches' log-likelihood ratios is not a threshold test on their total count.
        self.adds_evidence = node.fusion == "sum" and len(node.branches) > 1

    def interference(self, bit: int) -> Floats:
        """Return m0, the expected count if `bit` is 0, with the shape (branches, trials)."""
        others = self.others.earlier(bit) + self.others.current + self.others.later(bit)
        unknown = self.stream.later(bit) + others
        return self.stream.decided(bit) + (self.node.p1 * unknown + self.node.noise)

    def threshold(self, bit: int) -> ArrayLike:
        if self.adds_evidence:
            return np.nan
        m0, unit = self.interference(bit), self.unit
        level = unit * likelihood_threshold(m0 / unit, self.stream.current / unit, self.node.p1)
        return np.where(m0 == 0, self.one_molecule, level)

    def decide(self, bit: int, counts: Floats, threshold: Floats) -> ArrayLike:
        if not self.adds_evidence:
            return super().decide(bit, counts, threshold)
        signal = self.stream.current
        evidence = np.where(counts > 0, evidence_per_count(self.interference(bit), signal), 0.0)
        total = ((counts * evidence - signal) / self.unit).sum(axis=0)
        return np.asarray(total >= log_prior_odds(self.node.p1))

    def remember(self, bit: int, decisions: Bits) -> None:
        self.stream.record(bit, decisions)


class HalfDuplexDecisionFeedback(DecisionFeedback):
    duplex = "half"
