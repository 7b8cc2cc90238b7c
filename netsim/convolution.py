"""Sums over every earlier release, with the whole tail: as they happen, and after the fact."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats, Integers

# Up to this many releases per sender, a plain matrix product over all of them is fastest.
DIRECT_LIMIT = 512
# Beyond it, only the releases of the current block of steps go through that product.
BLOCK = 128
_LOOK_AHEAD = 6  # steps
# Elements in a temporary array; larger jobs are done in pieces.
_PIECE = 2**20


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


class Superposition:
    """A running convolution: output(step) = Σ kernel(output, input, step - then) · amount(then).

    Amounts are added as they become known, because each may depend on the outputs so far.
    Steps never go backwards, in `add` or in `at`.

    A long run is cut into blocks. On reaching step t, a multiple of the block, the last s steps
    are convolved by FFT into the next s, s being the largest power of two that divides t. That
    meets each pair of an earlier and a later block exactly once, in O(n log² n).
    """

    def __init__(self, kernels: Kernels, steps: int, releases: int, trials: int) -> None:
        """`releases` is the most times that any one input is added to."""
        self._kernels = kernels
        self._steps = steps
        self._flat = kernels.table.ravel()
        self._origin = kernels.row * kernels.table.shape[1] - kernels.first_lag[kernels.row]
        self._blocked = releases > DIRECT_LIMIT

        capacity = kernels.row.shape[1] * (BLOCK + 1 if self._blocked else releases)
        self._amounts = np.empty((capacity, trials))
        self._inputs = np.empty(capacity, np.int64)
        self._added_at = np.empty(capacity, np.int64)
        self._size = 0

        self._past: list[NDArray[Any]] = []  # finished blocks, each (inputs, trials, BLOCK)
        self._ahead = np.empty(0)  # what earlier amounts add to steps from `_ahead_from` on
        self._ahead_from = 0
        # With few outputs and many trials, the time goes on reading memory and not on arithmetic.
        self._looks_ahead = not self._blocked and len(kernels.row) <= 16 and trials >= 1000
        self._summed = 0  # the rows of `_amounts` that are in `_ahead` already

    def add(self, step: int, input: int, amounts: NDArray[Any]) -> None:
        """Add one input's amounts, (trials,), at a step."""
        # The step before this one may still be asked for.
        self._advance(step - 1)
        self._amounts[self._size] = amounts
        self._inputs[self._size] = input
        self._added_at[self._size] = step
        self._size += 1

    def at(self, step: int, outputs: Integers) -> Floats:
        """(outputs, trials): the sums at a step."""
        self._advance(step)
        if self._looks_ahead and step >= self._ahead_from + _LOOK_AHEAD:
            self._look_ahead(step)
        rows = slice(self._summed, self._size)
        amounts, inputs, lags = self._amounts[rows], self._inputs[rows], step - self._added_at[rows]
        sums = np.empty((len(outputs), amounts.shape[1]))
        width = max(1, _PIECE // max(1, len(inputs)))
        for start in range(0, len(outputs), width):
            piece = slice(start, start + width)
            index = self._origin.take(outputs[piece], axis=0).take(inputs, axis=1) + lags
            np.dot(self._flat.take(index), amounts, out=sums[piece])
        if self._ahead.size:
            for row, output in zip(sums, outputs, strict=True):
                row += self._ahead[step - self._ahead_from, output]
        return sums

    def _look_ahead(self, now: int) -> None:
        """Sum the amounts so far for the next few steps, reading them once and not at each step."""
        rows = slice(self._size)
        lags = now + np.arange(_LOOK_AHEAD)[:, None, None] - self._added_at[rows]
        # The table lacks the lags at which an output is never asked for, so any value will do.
        responses = self._flat.take(self._origin[:, self._inputs[rows]] + lags, mode="clip")
        shape = _LOOK_AHEAD, len(self._origin), self._amounts.shape[1]
        sums = responses.reshape(shape[0] * shape[1], self._size) @ self._amounts[rows]
        self._ahead, self._ahead_from, self._summed = sums.reshape(shape), now, self._size

    def _advance(self, step: int) -> None:
        while self._blocked and (now := BLOCK * (len(self._past) + 1)) <= step:
            self._close_block(now)
            self._carry_forward(now)

    def _close_block(self, now: int) -> None:
        amounts, inputs, added_at = (
            array[: self._size] for array in (self._amounts, self._inputs, self._added_at)
        )
        done = added_at < now
        block = np.zeros((self._origin.shape[1], amounts.shape[1], BLOCK))
        block[inputs[done], :, added_at[done] % BLOCK] = amounts[done]
        self._past.append(_compact(block))
        self._size = int(np.count_nonzero(~done))
        for array in (amounts, inputs, added_at):
            array[: self._size] = array[~done]

    def _carry_forward(self, now: int) -> None:
        outputs, inputs = self._origin.shape
        trials = self._amounts.shape[1]
        span = now & -now
        reach = min(span, self._steps - now)
        if span == now:  # nothing earlier reaches past a power of two
            self._ahead = np.empty(0)  # free the old before allocating the new
            self._ahead, self._ahead_from = np.zeros((reach, outputs, trials)), now
        ahead = self._ahead[now - self._ahead_from :][:reach]

        size = _fast_length(span + reach)
        some_outputs = max(1, 4 * _PIECE // (inputs * size))
        some_trials = max(1, _PIECE // (max(inputs, min(outputs, some_outputs)) * size))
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
    """(L, trials): out[i] = Σ responses[s, L - 1 + i - k] · amounts[s, k], over s and k.

    `responses` is (senders, 2L - 1) and `amounts` is (senders, L, trials).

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
    """An FFT leaves a 0 a little off, which added to a whole threshold would raise it by one."""
    sums[sums < 1e-14 * sums.max(axis, keepdims=True)] = 0
    return sums


def _fast_length(least: int) -> int:
    """The next of 2ⁿ and 3·2ⁿ, which the FFT is quick at."""
    power = 1 << (least - 1).bit_length()
    return power * 3 // 4 if power * 3 // 4 >= least else power


def _compact(block: Floats) -> NDArray[Any]:
    """The block in the smallest type that holds it exactly, so that batches can stay large."""
    whole = block.astype(np.min_scalar_type(int(block.max(initial=0))))
    return whole if np.array_equal(whole, block) else block
