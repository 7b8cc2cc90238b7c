"""Tallies of weighted trials, whose interval widens when a few trials dominate."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats
from netsim.engines.estimates.intervals import FEWEST, Estimate, Interval, student_factor
from netsim.engines.estimates.tally import Tally
from netsim.network.messages import ones
from netsim.network.network import Network

PLAIN_SHARE = 0.05  # At least this share of the trials is drawn without any tilt.
_TINY = 1e-290  # A smaller sum of powers has lost digits to underflow, or will once it is divided.


@dataclass(frozen=True)
class WeightedTally(Tally):
    """A tally in which each trial's errors are multiplied by its importance weight."""

    fourths: Floats  # (nodes,): sums of fourth powers, which tell how well `squares` is known
    by_bit_fourths: Floats
    omitted: Floats  # (nodes,): the predicted errors from events that the proposal leaves out
    symbol_fourths: Floats

    @classmethod
    def empty(cls, network: Network, trials: int = 0) -> Self:
        plain = Tally.empty(network, trials)
        likes = plain.squares, plain.by_bit, plain.squares, plain.squares
        return cls(*astuple(plain), *map(np.zeros_like, likes))

    def note_spread(self, role: int, errors: Floats) -> None:
        """Record the second and fourth powers of a node's weighted errors in each trial."""
        squares = errors**2
        self.squares[role], self.fourths[role] = squares.sum(), squares @ squares

    def note_symbols(self, role: int, errors: Floats) -> None:
        """Record a node's weighted number of wrong symbols in each trial."""
        squares = errors**2
        self.symbol_errors[role], self.symbol_squares[role] = errors.sum(), squares.sum()
        self.symbol_fourths[role] = squares @ squares

    def note_bits(self, destination: int, errors: Floats) -> None:
        """Record a destination's weighted errors, given with shape (L, trials)."""
        squares = errors**2
        self.by_bit[destination] = errors.sum(axis=-1)
        self.by_bit_squares[destination] = squares.sum(axis=-1)
        self.by_bit_fourths[destination] = (squares**2).sum(axis=-1)

    def note_molecules(self, network: Network) -> None:
        """Record the molecules released, from the expected 1s in a message and each node's errors.

        This is far less noisy than a weighted sum of the releases themselves.
        """
        sent = self.trials * ones(network).sum() + self.false_alarms - self.misses
        self.molecules[:] = sent * [role.molecules for role in network]

    def estimate(self, interval: Interval) -> Estimate:
        powers = self.errors, self.squares, self.fourths
        return _widened(super().estimate(interval), *powers, self._unseen / self.bits_sent)

    def estimate_symbols(self, interval: Interval, network: Network) -> Estimate:
        plain = super().estimate_symbols(interval, network)
        if network.alphabet.bits == 1:
            return plain
        powers = self.symbol_errors, self.symbol_squares, self.symbol_fourths
        return _widened(plain, *powers, self._unseen / self.bits_sent)

    @property
    def _unseen(self) -> Floats:
        return np.asarray(self.omitted * np.exp(-PLAIN_SHARE * self.omitted))

    def estimate_by_bit(self, interval: Interval) -> Estimate:
        powers = self.by_bit, self.by_bit_squares, self.by_bit_fourths
        return _widened(super().estimate_by_bit(interval), *powers)


def _widened(
    plain: Estimate, errors: Floats, squares: Floats, fourths: Floats, unseen: ArrayLike = 0
) -> Estimate:
    """Return Student's interval on a log scale, or 0 to 1 if the weights are too uneven.

    The degrees of freedom are the effective number of trials behind the variance, so one heavy
    trial widens the interval severalfold. The upper bound is raised by `unseen`, the rate of the
    errors that the proposal omits, which fades once enough untilted trials have run to meet them.
    """
    rate, se, _, _ = plain
    effective = effective_trials(errors, squares)
    # Fourth powers underflow first, below rates of about 1e-75.
    freedom = np.where(fourths > _TINY, effective_trials(squares, fourths), effective).clip(1)
    factor = student_factor(rate, se, freedom)
    high = np.minimum(rate * factor + np.asarray(unseen), 1.0)
    enough = effective >= FEWEST
    se = np.where((rate > 0) & (squares <= _TINY), np.nan, se)
    return Estimate(rate, se, np.where(enough, rate / factor, 0.0), np.where(enough, high, 1.0))


def effective_trials(sums: Floats, squares: Floats) -> Floats:
    """Return Kish's effective sample size, (Σw)² / Σw², from the two sums."""
    return np.divide(sums**2, squares, np.zeros_like(sums), where=squares > _TINY)
