"""The exact error probability of one link, averaged over all earlier bits.

Each earlier bit adds a count that is present with probability P1: Poisson, or binomial if the
receiver absorbs. The terms are independent, so the count's distribution is their convolution.
Every term of it is positive, which keeps the far tails accurate; an FFT would not.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self

import numpy as np

from netsim.common.arrays import Floats
from netsim.engines.probability import scope, tails
from netsim.errors import InputError
from netsim.network.expectations import background
from netsim.network.messages import ones
from netsim.network.network import Network
from netsim.physics.convolution import convolve
from netsim.scenario.channels import Law

_MOST_OPERATIONS = 5e10


@dataclass(frozen=True)
class ExactLink:
    """The mean counts of one link, from which its exact error probabilities follow."""

    heard: Floats  # (2L - 1,): the mean count from a 1, as `responses.by_bit` lays it out
    noise: float
    ones: Floats  # (L,): the probability that each bit is a 1
    molecules: int | None = None  # the size of a release, if its counts are binomial, or else None

    @classmethod
    def of(cls, network: Network, what: str = 'engine = "exact"', poisson: bool = False) -> Self:
        """Return the network's link, or refuse a network that is none in the name of `what`.

        With `poisson`, the counts are taken as Poisson even if molecules are absorbed.
        """
        scope.check_link(network, what)
        source, role = network
        heard = network.world.by_bit(role, role.branches[0], [source])[0]
        is_binomial = network.channel.law is Law.MULTINOMIAL and not poisson
        molecules = source.molecules if is_binomial else None
        noise = background(network, role).item()
        return cls(source.molecules * heard, noise, ones(network), molecules)

    def scaled(self, factor: float) -> Self:
        """Return the same link with `factor` times as many molecules in each release."""
        molecules = self.molecules and round(factor * self.molecules)
        return replace(self, heard=factor * self.heard, molecules=molecules)

    @property
    def support(self) -> int:
        """The number of count values that are kept. Larger counts are too unlikely to matter."""
        return _support(self.heard.sum() + self.noise)

    @property
    def operations(self) -> float:
        """The approximate cost of `error_probabilities`, in multiplications."""
        terms = self.heard[len(self.ones) - 1 :]
        repeats = len(terms) / 4 if self.molecules and np.isin(self.ones, (0, 1)).all() else 1
        lengths = 25 * np.sqrt(terms) + terms + 100 + _support(terms[0])
        later = self.heard[: len(self.ones) - 1]
        again = len(terms) * sum(map(_support, later[later > 0][:-1]))
        return float(self.support * (repeats * lengths.sum() + again))

    def error_probabilities(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield P(miss) and P(false alarm) for each bit, at the thresholds 0, 1, …, `support`."""
        self.check()
        pulse = self._term(self.heard[len(self.ones) - 1])
        for p1, if_zero in zip(self.ones, self._interference(), strict=True):
            if_one = np.convolve(if_zero, pulse)[: self.support]
            below = np.concatenate([[0.0], if_one.cumsum()])
            reaching = np.concatenate([if_zero[::-1].cumsum()[::-1], [0.0]])
            yield p1 * below, (1 - p1) * reaching

    def error_rates(self) -> tuple[Floats, Floats]:
        """Return the rates of misses and false alarms, at the thresholds 0, 1, …, `support`."""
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
        """Yield the distribution of each bit's count, given that the bit is a 0."""
        bits, size = len(self.ones), self.support
        noise = tails.mass(size, self.noise)
        if np.isin(self.ones, (0, 1)).all():  # a fixed message leaves a single Poisson count
            others = np.where(np.arange(2 * bits - 1) == bits - 1, 0.0, self.heard)
            for bit, mean in enumerate(convolve(others[None], self.ones[None, :, None]).ravel()):
                if self.molecules:  # Unlike Poisson counts, binomial ones must be convolved.
                    terms = others[bits - 1 + bit - np.flatnonzero(self.ones)]
                    yield reduce(partial(self._with_term, p1=1.0), terms, noise)
                else:
                    yield tails.mass(size, mean + self.noise)
            return
        history = noise
        for bit in range(bits):
            if bit:
                history = self._with_term(history, self.heard[bits - 1 + bit])
            # A receiver that is late, or waits, also hears the bits that follow.
            later = self.heard[bit : bits - 1][::-1]
            yield reduce(self._with_term, later[later > 0], history)

    def _with_term(self, distribution: Floats, mean: float, p1: float | None = None) -> Floats:
        """Add to a count the molecules of one more bit, which is a 1 with probability `p1`."""
        if mean == 0:
            return distribution
        p1 = p1 or self.ones[0]
        present = np.convolve(distribution, self._term(mean))[: len(distribution)]
        return np.asarray((1 - p1) * distribution + p1 * present)

    def _term(self, mean: float) -> Floats:
        """Return the distribution of the count that one release adds."""
        if self.molecules:
            return tails.binomial_mass(_support(mean), self.molecules, mean / self.molecules)
        return tails.mass(_support(mean), mean)


def _support(mean: float) -> int:
    """Return a count that a Poisson variable reaches with a probability below 1e-130."""
    return int(mean + 25 * np.sqrt(mean) + 100)
