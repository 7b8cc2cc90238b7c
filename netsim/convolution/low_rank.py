"""The running sum for many outputs, where the time goes on arithmetic."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats, Integers
from netsim.convolution.direct import DirectSum
from netsim.convolution.history import History
from netsim.convolution.kernels import Kernels
from netsim.convolution.tails import LARGEST_TABLE, SPAN

# Costs, in the multiplications of a large matrix product that take as long.
_CALLS = 100_000  # Python's share, for one input at one step
_THIN = 1  # a multiplication in a product of few rows
_FACTORING = 50  # for each entry of the table and each lag
_USUAL_TERMS = 14


def pays(kernels: Kernels, releases: int, trials: int) -> bool:
    """Whether it beats the direct sum. A job too small to gain does not even factor the table."""
    outputs, inputs = kernels.row.shape
    held = releases / 2  # by an input, on average

    def saving(terms: float) -> float:
        each = trials * (outputs * (held - terms) - _THIN * terms * held) - _CALLS
        return float(each * inputs * releases)

    rows, lags = kernels.table.shape
    if rows * lags > LARGEST_TABLE or saving(_USUAL_TERMS) < _FACTORING * (rows + lags) * lags**2:
        return False
    return kernels.tails is not None and saving(kernels.tails.start + kernels.tails.cost) > 0


class LowRankSum:
    """Every few steps, condenses each input's distant past into its sums against a few shapes.

    That is done once for all outputs, which then mix those few sums in place of every old release.
    """

    def __init__(self, kernels: Kernels, releases: int, trials: int) -> None:
        assert kernels.tails is not None
        self._tails, self._row = kernels.tails, kernels.row
        inputs = kernels.row.shape[1]
        self._amounts = [History(releases, trials) for _ in range(inputs)]
        self._steps: list[list[int]] = [[] for _ in range(inputs)]

        # The past as it was split at step `_now`: some inputs' distant part, and all the rest.
        self._now = 0
        self._condensed: list[int] = []
        self._distant = [
            np.empty((inputs, part.shape[2], trials), part.dtype) for part in self._tails.mixtures
        ]
        self._recent = DirectSum(kernels, releases, trials)

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        self._amounts[input].append(amounts)
        self._steps[input].append(step)
        self._recent.add(step, input, amounts)

    def at(self, step: int, outputs: Integers) -> Floats:
        if step >= self._now + SPAN:
            self._condense(step)
        sums = self._recent.at(step, outputs)
        if self._condensed:
            rows = self._row[outputs][:, self._condensed]
            for mixtures, distant in zip(self._tails.mixtures, self._distant, strict=True):
                weights = mixtures[step - self._now].take(rows, axis=0).reshape(len(rows), -1)
                sums += weights @ distant.reshape(-1, sums.shape[1])[: weights.shape[1]]
        return sums

    def _condense(self, now: int) -> None:
        tails, (strong, faint) = self._tails, self._distant
        self._now, self._condensed = now, []
        self._recent.drain()
        sums = np.empty((tails.rank, strong.shape[2]))
        for input, (steps, amounts) in enumerate(zip(self._steps, self._amounts, strict=True)):
            old = bisect_right(steps, now - tails.start)
            if old > tails.cost and now - steps[0] < tails.stop:
                amounts.weigh(tails.shapes.take(now - np.array(steps[:old]), axis=0).T, out=sums)
                slot, split = len(self._condensed), strong.shape[1]
                strong[slot], faint[slot] = sums[:split], sums[split:]
                self._condensed.append(input)
            else:
                old = 0
            self._recent.extend(steps[old:], input, amounts.since(old))
