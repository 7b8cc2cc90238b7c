"""The interface of a running sum, and the table of responses that it is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats, Integers
from netsim.physics.convolution.tails import Tails, factored

PIECE = 2**20  # elements in a temporary array; larger jobs are done in pieces


@dataclass(frozen=True)
class Kernels:
    """This table gives each output's response to each input by lag. Equal pairs share a row."""

    table: Floats  # (rows, lags)
    first_lag: Integers  # (rows,): the lag of each row's first column
    row: Integers  # (outputs, inputs)

    def window(self, output: int, lags: int) -> Floats:
        """Return one output's responses at lags 0, 1, …, with shape (inputs, lags)."""
        rows = self.row[output, :, None]
        columns = np.arange(lags) - self.first_lag[rows]
        inside = (columns >= 0) & (columns < self.table.shape[1])
        return np.asarray(self.table[rows, columns * inside] * inside)

    @cached_property
    def origin(self) -> Integers:
        """Return the index of lag 0 in the flattened table, with shape (outputs, inputs)."""
        return np.asarray(self.row * self.table.shape[1] - self.first_lag[self.row])

    @cached_property
    def tails(self) -> Tails | None:
        """Return the responses at long lags as mixtures of exponentials, or None if none fit."""
        return factored(self.table, self.first_lag)


class RunningSum(Protocol):
    """A running sum computes output(t) = Σ kernel(output, input, t - s) · amount(input, s).

    Amounts are added as they become known, because each may depend on the outputs so far. The steps
    given to `at` never decrease, and nor do those of any one input. Amounts may be added for the
    step after the one that is asked for next, but no further ahead.
    """

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        """Add one input's amounts at a step. They have shape (trials,)."""

    def at(self, step: int, outputs: Integers) -> Floats:
        """Return the sums at a step, in a new array of shape (outputs, trials)."""
