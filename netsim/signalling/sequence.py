"""The per-bit maximum a posteriori (MAP) detector of the protocols FD-SEQ and HD-SEQ."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Bits, Floats
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Knowledge
from netsim.signalling.likelihood import along, log_likelihood, log_of

MOST_LOOKAHEAD = 8  # Each further bit doubles the work.
_TINY_MEAN = 1e-30  # This is added to each mean, so that a mean of 0 has a logarithm.


class Sequence(Strategy):
    """A per-bit MAP detector on the single samples of a bit and of its lookahead bits.

    It feeds back past decisions, sums the posterior probability over all values of the lookahead
    bits, and replaces other bits by their mean P1. Samples are taken as independent Poisson counts.
    """

    uses_threshold = False
    default_lookahead = 2

    def __init__(self, node: Knowledge) -> None:
        super().__init__(node)
        self.stream = node.expect("stream", by_sample=True)
        self.others = node.expect("others", by_sample=True)
        self.noise = (node.noise / node.weights.sum(axis=1, keepdims=True))[..., None]
        self.samples: dict[int, Floats] = {}

    def observe(self, bit: int, samples: Floats) -> None:
        self.samples[bit] = samples

    def decide(self, bit: int, counts: Floats, threshold: Floats) -> ArrayLike:
        node, window = self.node, len(self.samples)
        # The axes are the value of each bit in the window, then the votes, and then the trials.
        total: Any = sum(self._evidence(bit, ahead, window) for ahead in range(window))
        prior = log_of([1 - node.p1, node.p1])
        total = total + sum(along(prior, axis, window)[..., None, None] for axis in range(window))
        likelihood = np.exp(total - total.max(axis=tuple(range(window))))
        zero, one = likelihood.sum(axis=tuple(range(1, window)))
        return np.asarray((one >= zero).sum(axis=0) >= node.quorum)

    def remember(self, bit: int, decisions: Bits) -> None:
        self.stream.record(bit, decisions)
        del self.samples[bit]

    def _evidence(self, bit: int, ahead: int, window: int) -> Floats:
        """Return the log-likelihood of the samples of `bit + ahead` under each hypothesis.

        There is an axis for the value of each bit in the window. It has length 1 if that bit does
        not affect these samples.
        """
        now, stream, others = bit + ahead, self.stream, self.others
        pulses = [stream.after(ahead - other) for other in range(window)]
        beyond = (stream.later(now) - sum(pulses[ahead + 1 :])).clip(0)
        unknown = beyond + others.earlier(now) + others.current + others.later(now)
        baseline = stream.decided(bit, ahead)
        baseline += self.node.p1 * unknown + self.noise + _TINY_MEAN

        hypotheses = np.zeros((*[1] * window, *baseline.shape[:2], 1))
        for other, pulse in enumerate(pulses):
            if pulse.any():
                values = along(np.arange(2.0), other, window)
                hypotheses = hypotheses + np.multiply.outer(values, pulse)
        by_branch = log_likelihood(self.samples[now], baseline, hypotheses)
        return by_branch.sum(axis=-2, keepdims=True) if self.node.fusion == "sum" else by_branch


class HalfDuplexSequence(Sequence):
    duplex = "half"
