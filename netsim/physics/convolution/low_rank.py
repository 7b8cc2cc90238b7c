"""A running sum for many outputs, which saves arithmetic by a low-rank form of the tails."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats, Integers
from netsim.physics.convolution.direct import DirectSum
from netsim.physics.convolution.kernels import Kernels

_SPAN = 10  # steps that are summed ahead at once
_CHUNK = 96  # trials whose sums stay in the cache while they are worked on
_LARGEST = 2**23  # entries of the matrices that mix the sums, and of the copies in factoring

# These costs are in units of one multiplication within a large matrix product.
_LOOK_UP = 60  # finding one response in the table
_PASSES = 60  # reading and writing one of the sums
_FACTORING = 5_000  # for each entry of the table
_IMPORT = 1e9  # importing scipy.linalg
_USUAL = 2, 26  # the typical start and rank of the tails


def pays(kernels: Kernels, steps: int, releases: int, trials: int) -> bool:
    """Tell whether the low-rank sum would be faster than the direct sum.

    For a job that is too small to gain, the table is not even factored.
    """
    pairs, ends = kernels.row.size, sum(kernels.row.shape)

    def saving(start: int, rank: int) -> float:
        recent = (start + _SPAN / 2) * releases / steps  # releases of one input
        distant = steps / _SPAN * rank * (pairs + _PASSES * ends)
        return (trials + _LOOK_UP) * pairs * releases * (releases / 2 - recent) - trials * distant

    fits = max(_USUAL[1] * pairs, 8 * kernels.table.size) <= _LARGEST
    if not fits or saving(*_USUAL) < _IMPORT + _FACTORING * kernels.table.size:
        return False
    return kernels.tails is not None and saving(kernels.tails.start, len(kernels.tails.rates)) > 0


class LowRankSum:
    """This running sum keeps each input's distant past as a few exponentially weighted sums.

    The passing of time only scales such a sum. One product for each exponential therefore serves a
    whole span of steps, whereas the direct sum needs one for each old step at every new one.
    """

    def __init__(self, kernels: Kernels, releases: int, trials: int) -> None:
        assert kernels.tails is not None
        self._tails = tails = kernels.tails
        outputs, inputs = kernels.row.shape
        self._mixtures = tails.mixtures[:, kernels.row].copy()  # (rank, outputs, inputs)
        self._chunks = [slice(first, first + _CHUNK) for first in range(0, trials, _CHUNK)]

        # At step `_now`, the past was split into a recent and a distant part. `_ahead` is what the
        # distant part adds to the steps from then on.
        self._now = 0
        self._recent = DirectSum(kernels, releases, trials)
        widths = (len(range(trials)[chunk]) for chunk in self._chunks)
        self._distant = [np.zeros((len(tails.rates), inputs, width)) for width in widths]
        self._ahead = np.zeros((_SPAN, outputs, trials))

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        self._recent.add(step, input, amounts)

    def at(self, step: int, outputs: Integers) -> Floats:
        if step >= self._now + _SPAN:
            self._condense(step)
        sums = self._recent.at(step, outputs)
        sums += self._ahead[step - self._now].take(outputs, axis=0)
        return sums

    def _condense(self, now: int) -> None:
        """Move old amounts into the weighted sums, and compute what they add to the next span."""
        tails = self._tails
        steps, inputs, amounts = self._recent.drain()
        is_old = steps <= now - tails.start
        old, senders = np.flatnonzero(is_old), inputs[is_old]
        times, rows = np.unique(steps[is_old], return_inverse=True)
        entering = tails.shapes(now - times)
        decay = tails.shapes(np.array([tails.start + now - self._now]))[..., None]
        waiting = tails.shapes(tails.start + np.arange(_SPAN)).T
        for chunk, sums in zip(self._chunks, self._distant, strict=True):
            block = np.zeros((len(times), *sums.shape[1:]))
            block[rows, senders] = amounts[old, chunk]
            sums *= decay
            sums += np.tensordot(entering, block, 1)
            self._ahead[..., chunk] = np.tensordot(waiting, self._mixtures @ sums, 1)
        self._now = now
        self._recent.extend(steps[~is_old], inputs[~is_old], amounts[~is_old])
