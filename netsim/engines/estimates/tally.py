"""Additive counts, from which every rate is derived later."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from netsim.common.arrays import Floats
from netsim.engines.estimates.intervals import Estimate, Interval
from netsim.network.network import Network


@dataclass(frozen=True)
class Tally:
    """Sums over trials, which add up across batches.

    A simulation fills in counts, and a theoretical engine fills in expected numbers.
    """

    trials: int
    misses: Floats  # (nodes,): judged against the source's bits, as are the next two
    false_alarms: Floats
    squares: Floats  # the sum of each trial's squared errors, which gives their variance
    hop_errors: Floats  # (nodes,): judged against the bits that the node was sent
    molecules: Floats  # (nodes,): released
    symbol_errors: Floats  # (nodes,): only where a symbol has several bits, as is the next
    symbol_squares: Floats
    by_bit: Floats  # (destinations, bits): errors
    by_bit_squares: Floats

    @classmethod
    def empty(cls, network: Network, trials: int = 0) -> Self:
        per_node = (np.zeros(len(network.roles)) for _ in range(7))
        per_bit = (np.zeros((len(network.destinations), network.bits)) for _ in range(2))
        return cls(trials, *per_node, *per_bit)

    @property
    def errors(self) -> Floats:
        return self.misses + self.false_alarms

    @property
    def bits_sent(self) -> int:
        return self.trials * int(self.by_bit.shape[1])

    def estimate(self, interval: Interval) -> Estimate:
        """Return each node's error rate and interval, as arrays of shape (nodes,)."""
        return interval(self.errors, self.squares, self.trials, self.by_bit.shape[1])

    def estimate_by_bit(self, interval: Interval) -> Estimate:
        """Return each bit's error rate and interval, as arrays of shape (destinations, L)."""
        return interval(self.by_bit, self.by_bit_squares, self.trials, 1)

    def estimate_symbols(self, interval: Interval, network: Network) -> Estimate:
        """Return each node's symbol error rate and interval, as arrays of shape (nodes,)."""
        if network.alphabet.bits == 1:
            return self.estimate(interval)
        return interval(self.symbol_errors, self.symbol_squares, self.trials, network.length)

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))
