"""Soft decisions on symbols: decision feedback, and the per-symbol MAP detector."""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers, Symbols
from netsim.signalling.knowledge import Knowledge
from netsim.signalling.likelihood import along, count_unit, log_likelihood, log_of
from netsim.signalling.symbol_expectation import SymbolExpectation
from netsim.signalling.symbols import SymbolStrategy

# Feedback adds this to every mean, so that a wrong past cannot make every symbol impossible.
FLOOR = 1e-9
MOST_SOFT_SYMBOLS = 2**12  # Feedback weighs each symbol, and sequence detection each sequence.
_TIE = 1e-12  # Scores that differ by less than this share of their size are equal.
_PIECE = 2**20  # So many scores are held at once.


class SymbolFeedback(SymbolStrategy):
    """Decision feedback: the symbol with the largest prior times Poisson likelihood wins.

    Earlier symbols count as this node decided them, and all unknown ones at the table's mean.
    """

    by_sample = False

    def __init__(self, node: Knowledge) -> None:
        super().__init__(node)
        self.stream, self.others = (
            cast(SymbolExpectation, node.expect(group, by_sample=self.by_sample))
            for group in ("stream", "others")
        )
        self.others_now = self.others.at_mean(0)
        self.log_priors = log_of(node.priors)

    def interference(self, symbol: int) -> ArrayLike:
        noise = self.node.noise[:, None, None]
        return self.stream.decided(symbol) + (self._unknown(symbol) + noise)

    def decide(self, symbol: int, counts: Floats, interference: Floats) -> ArrayLike:
        # A weighted sum of samples is taken for a scaled Poisson count.
        unit = count_unit(self.node.weights)
        rest, counts = _as_rows(interference + FLOOR), _as_rows(counts)
        signals = _as_rows(self.stream.current, axis=1)
        decisions = []
        for piece in _pieces(counts.shape[-1], signals.shape[0] * signals.shape[1]):
            scores = log_likelihood(counts[..., piece], rest[..., piece], signals, False) / unit
            decisions.append(_best(self._pooled(scores) + self.log_priors[:, None, None]))
        return self._vote(np.hstack(decisions))

    def remember(self, symbol: int, decisions: Symbols) -> None:
        self.stream.record(symbol, decisions)

    def _unknown(self, symbol: int) -> Floats:
        """Return the mean counts from the later symbols of this stream, and from other streams."""
        others = self.others.earlier(symbol) + self.others_now + self.others.later(symbol)
        return self.stream.later(symbol) + others

    def _pooled(self, scores: Floats) -> Floats:
        """Add up the log-likelihoods of the branches, (…, branches, trials), unless they vote."""
        return scores.sum(axis=-2, keepdims=True) if self.node.fusion == "sum" else scores


class SymbolSequence(SymbolFeedback):
    """A per-symbol MAP detector on single samples, which sums over the next few symbols."""

    by_sample = True

    def __init__(self, node: Knowledge) -> None:
        super().__init__(node)
        self.noise = (node.noise / node.weights.sum(axis=1, keepdims=True))[:, None, None, None]
        self.samples: dict[int, Floats] = {}

    def observe(self, symbol: int, samples: Floats) -> None:
        self.samples[symbol] = _as_rows(samples)

    def interference(self, symbol: int) -> ArrayLike:
        return 0.0

    def decide(self, symbol: int, counts: Floats, interference: Floats) -> ArrayLike:
        view = len(self.samples)
        hypotheses = [self._hypotheses(symbol, ahead, view) for ahead in range(view)]
        prior = sum(along(self.log_priors, axis, view) for axis in range(view))
        decisions = []
        for piece in _pieces(counts.shape[-1], len(self.log_priors) ** view * len(counts)):
            # The log-likelihoods have an axis for each symbol in view, then votes and trials.
            total = np.asarray(prior)[..., None, None]
            for ahead, (rest, signals) in enumerate(hypotheses):
                samples = self.samples[symbol + ahead][..., piece]
                total = total + self._pooled(log_likelihood(samples, rest[..., piece], signals))
            likelihood = np.exp(total - total.max(axis=tuple(range(view))))
            decisions.append(_best(likelihood.sum(axis=tuple(range(1, view)))))
        return self._vote(np.hstack(decisions))

    def remember(self, symbol: int, decisions: Symbols) -> None:
        super().remember(symbol, decisions)
        del self.samples[symbol]

    def _hypotheses(self, symbol: int, ahead: int, view: int) -> tuple[Floats, Floats]:
        """Return the means of the samples of `symbol + ahead`, as a common part and the signals.

        The signals have an axis for each symbol in view, which is 1 long if that one is not heard.
        """
        pulses = [self.stream.after(ahead - other) for other in range(view)]
        in_view = sum(self.stream.at_mean(ahead - other) for other in range(ahead + 1, view))
        unknown = (self._unknown(symbol + ahead) - in_view).clip(0)
        rest = _as_rows(self.stream.decided(symbol, ahead) + (unknown + self.noise + FLOOR))
        signals = np.zeros((*[1] * view, *rest.shape[:2], 1))
        for other, pulse in enumerate(pulses):
            if pulse.any():
                signals = signals + along(_as_rows(pulse, axis=1), other, view)
        return rest, signals


def _as_rows(cells: Floats, axis: int = 0) -> Floats:
    """Merge all axes between that of the branches and that of the trials into one."""
    return cells.reshape(*cells.shape[: axis + 1], -1, cells.shape[-1])


def _pieces(trials: int, scores: int) -> list[slice]:
    size = max(1, _PIECE // scores)
    return [slice(start, start + size) for start in range(0, trials, size)]


def _best(scores: Floats) -> Integers:
    """Return the symbol with the highest score along the first axis, or in a tie the lowest one."""
    top = scores.max(axis=0)
    return np.asarray((scores >= top - _TIE * (np.abs(top) + 1)).argmax(axis=0))
