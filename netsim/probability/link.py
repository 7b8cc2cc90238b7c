"""One link's error probability over all histories, with no sampling.

Each earlier bit adds a Poisson count that is present with probability P1. The terms are
independent, so the count's distribution is their convolution. Every term of it is positive,
which keeps the far tails accurate; an FFT would not.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from netsim.arrays import Floats
from netsim.convolution import convolve
from netsim.errors import InputError
from netsim.network import responses
from netsim.network.expectations import background
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.probability import scope, tails

_MOST_OPERATIONS = 5e10


@dataclass(frozen=True)
class Link:
    heard: Floats  # (2L - 1,): the mean count from a 1, as `responses.by_bit` lays it out
    noise: float
    ones: Floats  # (L,): the probability that each bit is a 1

    @classmethod
    def of(cls, network: Network, what: str = 'engine = "exact"') -> Self:
        scope.check_link(network, what)
        source, node = network
        heard = responses.by_bit(network, node, node.branches[0], [source])[0]
        return cls(source.molecules * heard, background(network, node).item(), ones(network))

    def scaled(self, factor: float) -> Self:
        return replace(self, heard=factor * self.heard)

    @property
    def support(self) -> int:
        return _support(self.heard.sum() + self.noise)

    @property
    def operations(self) -> float:
        """Roughly the cost of `error_probabilities`, in multiplications."""
        terms = self.heard[len(self.ones) - 1 :]
        return float(self.support * (25 * np.sqrt(terms) + terms + 100 + _support(terms[0])).sum())

    def error_probabilities(self) -> Iterator[tuple[Floats, Floats]]:
        """For each bit, P(miss) and P(false alarm) at the thresholds 0, 1, …, `support`."""
        self.check()
        pulse = tails.mass(_support(signal := self.heard[len(self.ones) - 1]), signal)
        for p1, if_zero in zip(self.ones, self._interference(), strict=True):
            if_one = np.convolve(if_zero, pulse)[: self.support]
            below = np.concatenate([[0.0], if_one.cumsum()])
            reaching = np.concatenate([if_zero[::-1].cumsum()[::-1], [0.0]])
            yield p1 * below, (1 - p1) * reaching

    def error_rates(self) -> tuple[Floats, Floats]:
        """Misses and false alarms per bit, at the thresholds 0, 1, …, `support`."""
        self.check()
        total = np.zeros((2, self.support + 1))
        for probabilities in self.error_probabilities():
            total += probabilities
        return total[0] / len(self.ones), total[1] / len(self.ones)

    def best_threshold(self) -> int:
        return int(np.argmin(np.add(*self.error_rates())))

    def check(self) -> None:
        if self.operations > _MOST_OPERATIONS:
            raise InputError(
                f"counts of up to {self.heard.sum() + self.noise:.3g} over {len(self.ones):,} "
                'bits are too many for the exact convolution; use engine = "analytic"'
            )

    def _interference(self) -> Iterator[Floats]:
        """The distribution of each bit's count, were that bit 0."""
        bits, size = len(self.ones), self.support
        if np.isin(self.ones, (0, 1)).all():  # a fixed message leaves a single Poisson count
            others = np.where(np.arange(2 * bits - 1) == bits - 1, 0.0, self.heard)
            for mean in convolve(others[None], self.ones[None, :, None]).ravel():
                yield tails.mass(size, mean + self.noise)
            return
        history = tails.mass(size, self.noise)
        for bit in range(bits):
            if bit:
                history = self._with_term(history, self.heard[bits - 1 + bit])
            # A late receiver also hears the start of the next bit.
            yield self._with_term(history, self.heard[bits - 2]) if bit < bits - 1 else history

    def _with_term(self, distribution: Floats, mean: float) -> Floats:
        if mean == 0:
            return distribution
        p1 = self.ones[0]
        present = np.convolve(distribution, tails.mass(_support(mean), mean))[: len(distribution)]
        return np.asarray((1 - p1) * distribution + p1 * present)


def _support(mean: float) -> int:
    """A count that a Poisson variable reaches with a probability below 1e-130."""
    return int(mean + 25 * np.sqrt(mean) + 100)
