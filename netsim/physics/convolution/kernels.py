"""What every running sum is given, and what it offers."""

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
    """The response of each output to each input, by lag. Pairs that are alike share a row."""

    table: Floats  # (rows, lags)
    first_lag: Integers  # (rows,): the lag of each row's first column
    row: Integers  # (outputs, inputs)

    def window(self, output: int, lags: int) -> Floats:
        """(inputs, lags): one output's responses at lags 0, 1, …"""
        rows = self.row[output, :, None]
        columns = np.arange(lags) - self.first_lag[rows]
        inside = (columns >= 0) & (columns < self.table.shape[1])
        return np.asarray(self.table[rows, columns * inside] * inside)

    @cached_property
    def origin(self) -> Integers:
        """(outputs, inputs): add a lag to get the place of its response in the flattened table."""
        return np.asarray(self.row * self.table.shape[1] - self.first_lag[self.row])

    @cached_property
    def tails(self) -> Tails | None:
        """The responses at long lags as mixtures of a few exponentials, if they are that smooth."""
        return factored(self.table, self.first_lag)


class RunningSum(Protocol):
    """A convolution in progress: output(step) = Σ kernel(output, input, step - then)·amount(then).

    Amounts are added as they become known, because each may depend on the outputs so far.
    The steps of `at` never go backwards, and nor do those of any one input. Amounts may be added
    for the step after the one that is asked for next, but no further ahead.
    """

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        """Add one input's amounts, (trials,), at a step."""

    def at(self, step: int, outputs: Integers) -> Floats:
        """(outputs, trials): the sums at a step, in a new array."""
