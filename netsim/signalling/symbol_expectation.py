"""The counts that a node can expect in each cell, from the symbols that are sent around it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Floats
from netsim.physics.convolution import Kernels, running_sum, slot_lags
from netsim.signalling.alphabet import Alphabet
from netsim.signalling.expectation import Expectation, OwnReleases


class SymbolExpectation(Expectation):
    """An `Expectation` for a table of symbols, in which each count has become its cells.

    Results have the shape (branches, types, slots, trials), and with `by_sample` the shape
    (branches, types, slots, samples, trials). The last axis is 1 long where all trials are alike.
    """

    def __init__(
        self,
        responses: Floats,
        trials: int,
        lookahead: int,
        own: Sequence[OwnReleases],
        alphabet: Alphabet,
        p1: float,
    ) -> None:
        """Start with no decided symbol.

        `responses[b, t, slots - 1 + s - r, …, L - 1 + i - k]` is what level 1 in slot r of symbol k
        adds to slot s of symbol i, for type t on branch b.
        """
        self._responses, self._own, self._lookahead = responses, own, lookahead
        self._alphabet, self._mean_levels = alphabet, alphabet.mean_levels(p1)
        self._length, self._now = (responses.shape[-1] + 1) // 2, 0
        self._slot_lags = slot_lags(alphabet.slots)
        self._shape = (len(responses), *alphabet.levels.shape[1:], *responses.shape[3:-1], trials)
        self._from_each: dict[int, Floats] = {}

        # Each type has a running sum, with an input for each slot that is sent in.
        self._sums = {}
        for index in range(alphabet.types):
            table = self._past_responses(responses[:, index])
            rows = np.arange(len(table)).reshape(
                lookahead + 1, len(responses), *responses.shape[2:-1]
            )
            rows = np.moveaxis(rows[:, :, self._slot_lags], 3, -1).reshape(-1, alphabet.slots)
            self._outputs = np.arange(len(rows)).reshape(lookahead + 1, -1)
            if table.any():
                kernels = Kernels(table, np.zeros(len(table), int), rows)
                self._sums[index] = running_sum(kernels, self._length, self._length, trials)

    def after(self, bits: int) -> Floats:
        """Return the counts from each symbol, sent so many symbols before the one being counted.

        The result has a further first axis for the symbols. A negative number means a later symbol.
        """
        if bits not in self._from_each:
            self._from_each[bits] = self._spread(self._at_lag(bits), self._alphabet.levels)
            self._from_each[bits].flags.writeable = False
        return self._from_each[bits]

    def at_mean(self, symbols: int) -> Floats:
        """Return the average of `after(symbols)` by the priors, without its first axis."""
        return self._spread(self._at_lag(symbols), self._mean_levels)

    def earlier(self, bit: int) -> Floats:
        """Return the counts from the symbols before this one, were each at the table's mean."""
        return self._spread(self._earlier[..., bit, None], self._mean_levels)

    def later(self, bit: int) -> Floats:
        """Return the counts from the later symbols that are already out, at the table's mean."""
        return self._spread(self._later[..., self._length - 1 - bit, None], self._mean_levels)

    def decided(self, bit: int, ahead: int = 0) -> Floats:
        """Return what the recorded symbols before `bit` add to the cells of `bit + ahead`."""
        self._move_to(bit, ahead)
        total = np.zeros(self._shape)
        for index, sums in self._sums.items():
            total[:, index] = sums.at(bit, self._outputs[ahead]).reshape(total[:, index].shape)
        for responses, molecules in self._own:
            heard = responses[..., bit + ahead :][..., self._length - 1 :: -1][
                :, :, self._slot_lags
            ]
            sent = molecules.reshape(self._length, *self._shape[1:3], -1)
            total += np.einsum("btsr...k,ktrn->bts...n", heard, sent, optimize=True)
        return total

    def record(self, bit: int, decisions: NDArray[Any]) -> None:
        """Take the symbols in `decisions`, (trials,), as sent. Call this once for each symbol."""
        self._move_to(bit)
        for index, sums in self._sums.items():
            for slot, amounts in enumerate(self._alphabet.by_cell[index].take(decisions, axis=1)):
                sums.add(bit, slot, amounts)

    def _at_lag(self, symbols: int) -> Floats:
        if abs(symbols) >= self._length:
            return np.zeros((*self._responses.shape[:-1], 1))
        return self._responses[..., self._length - 1 + symbols, None]

    def _spread(self, responses: Floats, levels: Floats) -> Floats:
        """Return the counts that levels, (…, types, slots), cause through responses at one lag."""
        heard = responses[:, :, self._slot_lags]
        by_type = [
            np.tensordot(levels[..., t, :], heard[:, t], (-1, 2)) for t in range(heard.shape[1])
        ]
        return np.stack(by_type, axis=levels.ndim - 1)
