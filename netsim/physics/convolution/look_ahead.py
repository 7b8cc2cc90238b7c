"""A running sum for few outputs and many trials, where reading memory takes most of the time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats, Integers
from netsim.physics.convolution.kernels import Kernels

_STEPS = 10  # the steps that are summed ahead at once


def pays(kernels: Kernels, trials: int) -> bool:
    """Tell whether this sum would be faster than the direct one. Its gain grows with the bits."""
    return len(kernels.row) <= 16 and trials >= 1000


class LookAheadSum:
    """This running sum reads the past only once for every few steps.

    It computes what the past adds to all of those steps in one matrix product, and sums directly
    only the amounts that were added since.
    """

    def __init__(self, kernels: Kernels, steps: int, releases: int, trials: int) -> None:
        outputs, inputs = kernels.row.shape
        self._table, self._origin, self._end = kernels.table, kernels.origin, steps
        self._amounts = np.empty((inputs * releases, trials))
        # Adding a step to a row of `_places` gives the table indices of that row's responses.
        self._places = np.empty((inputs * releases, outputs), np.int64)
        # `_ahead` is what the first `_summed` rows add to the steps from `_now` on.
        self._ahead = np.zeros((_STEPS, outputs, trials))
        self._size = self._summed = self._now = 0

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        row = self._size
        self._places[row], self._amounts[row] = self._origin[:, input] - step, amounts
        self._size += 1

    def at(self, step: int, outputs: Integers) -> Floats:
        if step >= self._now + _STEPS:
            self._look_ahead(step)
        since = slice(self._summed, self._size)
        places = self._places[since].take(outputs, axis=1) + step
        sums: Floats = self._table.take(places).T.dot(self._amounts[since])
        sums += self._ahead[step - self._now].take(outputs, axis=0)
        return sums

    def _look_ahead(self, now: int) -> None:
        self._summed, self._now = self._size, now
        steps = np.arange(now, min(now + _STEPS, self._end))
        places = self._places[: self._size].T + steps[:, None, None]
        # The table lacks the lags at which an output is never asked for, so any value will do.
        responses = self._table.take(places, mode="clip")
        ahead = self._ahead[: len(steps)].reshape(-1, self._ahead.shape[2])
        np.matmul(responses.reshape(len(ahead), self._size), self._amounts[: self._size], out=ahead)
