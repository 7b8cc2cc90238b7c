"""Convolution by FFT, which is faster than a matrix product for long messages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats, Integers
from netsim.physics.convolution.direct import DirectSum
from netsim.physics.convolution.kernels import PIECE, Kernels

# Up to this many releases per sender, a matrix product over all of them is fastest.
DIRECT_LIMIT = 512
# Beyond it, only the releases of the current block of steps go through that product.
BLOCK = 128


class BlockSum:
    """This running sum takes O(n log² n) time, by cutting the steps into blocks.

    When it reaches a step t that is a multiple of `BLOCK`, it convolves the last s steps into the
    next s by FFT, where s is the largest power of two that divides t. That covers each pair of an
    earlier and a later block exactly once.
    """

    def __init__(self, kernels: Kernels, steps: int, trials: int) -> None:
        self._kernels, self._steps, self._trials = kernels, steps, trials
        self._recent = DirectSum(kernels, BLOCK + 1, trials)
        self._past: list[NDArray[Any]] = []  # finished blocks, each (inputs, trials, BLOCK)
        self._ahead = np.empty(0)  # what they add to the steps from `_ahead_from` on
        self._ahead_from = 0

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        # The step before this one may still be asked for.
        self._advance(step - 1)
        self._recent.add(step, input, amounts)

    def at(self, step: int, outputs: Integers) -> Floats:
        self._advance(step)
        sums = self._recent.at(step, outputs)
        if self._past:
            sums += self._ahead[step - self._ahead_from].take(outputs, axis=0)
        return sums

    def _advance(self, step: int) -> None:
        while (now := BLOCK * (len(self._past) + 1)) <= step:
            self._close_block(now)
            self._carry_forward(now)

    def _close_block(self, now: int) -> None:
        steps, inputs, amounts = self._recent.drain()
        done = steps < now
        block = np.zeros((self._kernels.row.shape[1], self._trials, BLOCK))
        block[inputs[done], :, steps[done] % BLOCK] = amounts[done]
        self._past.append(_compact(block))
        self._recent.extend(steps[~done], inputs[~done], amounts[~done])

    def _carry_forward(self, now: int) -> None:
        """Add the effect of the blocks that end at `now` to the steps that follow."""
        (outputs, inputs), trials = self._kernels.row.shape, self._trials
        span = now & -now
        reach = min(span, self._steps - now)
        if span == now:  # nothing earlier reaches past a power of two
            self._ahead = np.empty(0)  # free the old before allocating the new
            self._ahead, self._ahead_from = np.zeros((reach, outputs, trials)), now
        ahead = self._ahead[now - self._ahead_from :][:reach]

        size = _fast_length(span + reach)
        some_outputs = max(1, 4 * PIECE // (inputs * size))
        some_trials = max(1, PIECE // (max(inputs, min(outputs, some_outputs)) * size))
        for first in range(0, outputs, some_outputs):
            group = range(first, min(first + some_outputs, outputs))
            windows = np.array([self._kernels.window(output, size) for output in group])
            spectra = np.fft.rfft(windows)
            for start in range(0, trials, some_trials):
                piece = slice(start, start + some_trials)
                blocks = [block[:, piece] for block in self._past[-(span // BLOCK) :]]
                history = np.fft.rfft(np.concatenate(blocks, axis=-1, dtype=float), size)
                sums = np.fft.irfft(np.einsum("oif,itf->otf", spectra, history), size)
                sums = _denoised(sums, axis=-1)[..., span : span + reach]
                ahead[:, group.start : group.stop, piece] += sums.transpose(2, 0, 1)


def convolve(responses: Floats, amounts: Floats) -> Floats:
    """Return out[i] = Σ responses[s, L - 1 + i - k] · amounts[s, k], summed over s and k.

    `responses` has shape (senders, 2L - 1), `amounts` has shape (senders, L, trials), and the
    result has shape (L, trials).

    >>> convolve(np.array([[0.0, 2.0, 1.0]]), np.array([[[1.0], [10.0]]])).ravel().tolist()
    [2.0, 21.0]
    """
    length = amounts.shape[1]
    if length <= DIRECT_LIMIT:
        toeplitz = length - 1 + np.subtract.outer(np.arange(length), np.arange(length))
        total = np.zeros(amounts.shape[1:])
        for response, amount in zip(responses, amounts, strict=True):
            total += response[toeplitz] @ amount
        return total
    size = _fast_length(2 * length)
    spectra = np.fft.rfft(responses, size), np.fft.rfft(amounts, size, axis=1)
    sums = np.fft.irfft(np.einsum("sf,sft->ft", *spectra), size, axis=0)
    return _denoised(sums, axis=0)[length - 1 : 2 * length - 1]


def _denoised(sums: Floats, axis: int) -> Floats:
    """Set the rounding noise of an FFT back to zero.

    Otherwise a threshold of 5 could become 5 + 1e-15, which a count of 5 does not reach.
    """
    sums[sums < 1e-14 * sums.max(axis, keepdims=True)] = 0
    return sums


def _fast_length(least: int) -> int:
    """Return the smallest length 2ⁿ or 3·2ⁿ that is at least `least`. The FFT is fast at these."""
    power = 1 << (least - 1).bit_length()
    return power * 3 // 4 if power * 3 // 4 >= least else power


def _compact(block: Floats) -> NDArray[Any]:
    """Return the block in the smallest type that holds it exactly, to save memory."""
    whole = block.astype(np.min_scalar_type(int(block.max(initial=0))))
    return whole if np.array_equal(whole, block) else block
