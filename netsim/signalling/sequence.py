"""Sequence detection: the likelihood of every sample of this bit and of the next few."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Bits, Floats
from netsim.signalling.base import Strategy
from netsim.signalling.knowledge import Knowledge

MOST_LOOKAHEAD = 8  # each further bit doubles the work
_PIECE = 2**16  # means at once, which then stay in the processor's cache
_NOTHING = 1e-30  # stands for a mean of 0, so that it has a logarithm
_SINGLE = 1_000  # up to this many molecules in a bit, single precision decides alike


class Sequence(Strategy):
    """Earlier bits count as decided, those in view as each value in turn, and the rest as P1."""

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
        node, view = self.node, len(self.samples)
        # Log-likelihoods, with an axis for the value of each bit in view; then votes and trials.
        total: Any = sum(self._evidence(bit, ahead, view) for ahead in range(view))
        with np.errstate(divide="ignore"):
            prior = np.log([1 - node.p1, node.p1])
        total = total + sum(_along(prior, axis, view)[..., None, None] for axis in range(view))
        likelihood = np.exp(total - total.max(axis=tuple(range(view))))
        zero, one = likelihood.sum(axis=tuple(range(1, view)))
        return np.asarray((one >= zero).sum(axis=0) >= node.quorum)

    def remember(self, bit: int, decisions: Bits) -> None:
        self.stream.record(bit, decisions)
        del self.samples[bit]

    def _evidence(self, bit: int, ahead: int, view: int) -> Floats:
        """From the samples of `bit + ahead`. An axis is 1 long if its bit is not heard in them."""
        now, stream, others = bit + ahead, self.stream, self.others
        pulses = [stream.after(ahead - other) for other in range(view)]
        beyond = (stream.later(now) - sum(pulses[ahead + 1 :])).clip(0)
        unknown = beyond + others.earlier(now) + others.current + others.later(now)
        rest = stream.decided(bit, ahead)
        rest += self.node.p1 * unknown + self.noise + _NOTHING

        cases = np.zeros((*[1] * view, *rest.shape[:2], 1))
        for other, pulse in enumerate(pulses):
            if pulse.any():
                cases = cases + np.multiply.outer(_along(np.arange(2.0), other, view), pulse)
        by_branch = _log_likelihood(self.samples[now], rest, cases)
        return by_branch.sum(axis=-2, keepdims=True) if self.node.fusion == "sum" else by_branch


class HalfDuplexSequence(Sequence):
    duplex = "half"


def _along(values: Floats, axis: int, axes: int) -> Floats:
    return values.reshape([-1 if each == axis else 1 for each in range(axes)])


def _log_likelihood(samples: Floats, rest: Floats, cases: Floats) -> Floats:
    """Of Poisson samples around `rest + cases`, less the terms that all cases share."""
    kind: Any = np.float32 if samples.max() * samples.shape[1] <= _SINGLE else np.float64
    counts, floor, added = (array.astype(kind) for array in (samples, rest, cases))
    result = np.empty((*cases.shape[:-2], samples.shape[-1]))
    size = max(16, _PIECE // cases.size)
    for start in range(0, samples.shape[-1], size):
        piece = slice(start, start + size)
        terms = floor[..., piece] + added
        np.log(terms, out=terms)
        result[..., piece] = np.einsum("...bst,bst->...bt", terms, counts[..., piece])
    return np.asarray(result - cases.sum(axis=-2))
