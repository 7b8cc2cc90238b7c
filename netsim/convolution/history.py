"""Past amounts, kept small."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats

_CACHED = 2**16  # floats that fit in the cache of a processor core


class History:
    """Rows of amounts in the narrowest type that holds them exactly, which saves memory."""

    def __init__(self, capacity: int, trials: int) -> None:
        self._rows: NDArray[Any] = np.empty((capacity, trials), bool)
        self.size = 0

    def append(self, amounts: NDArray[Any]) -> None:
        if amounts.dtype.kind != "b":
            self._widen(np.float32 if _fits_single(amounts) else np.float64)
        self._rows[self.size] = amounts
        self.size += 1

    def since(self, row: int) -> NDArray[Any]:
        return self._rows[row : self.size]

    def weigh(self, weights: Floats, out: Floats) -> None:
        """out = weights @ the first rows, of which there are as many as `weights` has columns."""
        rows = self._rows[: weights.shape[1]]
        width = max(64, _CACHED // max(1, len(rows)))
        for start in range(0, rows.shape[1], width):
            trials = slice(start, start + width)
            np.matmul(weights, rows[:, trials].astype(float, copy=False), out=out[:, trials])

    def _widen(self, kind: type[np.floating]) -> None:
        if not np.can_cast(kind, self._rows.dtype):
            rows, self._rows = self._rows, np.empty(self._rows.shape, kind)
            self._rows[: self.size] = rows[: self.size]


def _fits_single(amounts: NDArray[Any]) -> bool:
    """Whether they are whole numbers from 0 to below 2²⁴, which single precision holds exactly."""
    return amounts.dtype.kind == "i" and 0 <= int(np.bitwise_or.reduce(amounts, axis=None)) < 2**24
