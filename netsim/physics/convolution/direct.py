"""The plain running sum, on which the faster ones build."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netsim.common.arrays import Floats, Integers
from netsim.physics.convolution.kernels import PIECE, Kernels


class DirectSum:
    """This running sum takes one matrix product over all the amounts that were added."""

    def __init__(self, kernels: Kernels, releases: int, trials: int) -> None:
        self._flat, self._origin = kernels.table.ravel(), kernels.origin
        capacity = kernels.row.shape[1] * releases
        self._amounts = np.empty((capacity, trials))
        self._inputs = np.empty(capacity, np.int64)
        self._steps = np.empty(capacity, np.int64)
        self._size = 0

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        row = self._size
        self._steps[row], self._inputs[row], self._amounts[row] = step, input, amounts
        self._size += 1

    def extend(self, steps: ArrayLike, inputs: ArrayLike, amounts: NDArray[Any]) -> None:
        """Add each row of `amounts` at its own step and input."""
        rows = slice(self._size, self._size + len(amounts))
        self._steps[rows], self._inputs[rows], self._amounts[rows] = steps, inputs, amounts
        self._size = rows.stop

    def drain(self) -> tuple[Integers, Integers, Floats]:
        """Empty the sum, and return views of its steps, inputs and amounts.

        The next `add` overwrites those views.
        """
        size, self._size = self._size, 0
        return self._steps[:size], self._inputs[:size], self._amounts[:size]

    def at(self, step: int, outputs: Integers) -> Floats:
        size = self._size
        if len(outputs) > 1 and len(outputs) * size > PIECE:
            return np.concatenate([self.at(step, half) for half in np.array_split(outputs, 2)])
        places = self._origin.take(outputs, axis=0).take(self._inputs[:size], axis=1)
        places += step - self._steps[:size]
        sums: Floats = self._flat.take(places).dot(self._amounts[:size])
        return sums
