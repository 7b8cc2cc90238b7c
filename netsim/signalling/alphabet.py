"""The symbols that a network carries: a code, sent through a modulation."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice, product
from string import ascii_lowercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Bits, Floats, Symbols, bits_of, numbers_of


@dataclass(frozen=True, eq=False)
class Alphabet:
    """A table of 2^k symbols, of which symbol v carries the k bits of v, highest first.

    A symbol says what a sender releases, of each molecule type at the start of each slot, as a
    level from 0 to 1. One type in one slot is a cell. On/off keying has two symbols and one cell.
    """

    modulation: Floats  # (symbols of the modulation, types, slots)
    words: Bits | None = None  # (symbols, bits in a word), if there is a code

    def __getstate__(self) -> dict[str, Any]:
        return {"modulation": self.modulation, "words": self.words}

    @property
    def size(self) -> int:
        """The number of symbols."""
        return len(self.modulation if self.words is None else self.words)

    @property
    def bits(self) -> int:
        """The number k of information bits in a symbol."""
        return self.size.bit_length() - 1

    @property
    def modulation_bits(self) -> int:
        """The number of bits in a symbol of the modulation."""
        return len(self.modulation).bit_length() - 1

    @property
    def types(self) -> int:
        return int(self.modulation.shape[1])

    @cached_property
    def slots(self) -> int:
        parts = 1 if self.words is None else -(-self.words.shape[1] // self.modulation_bits)
        return int(parts * self.modulation.shape[2])

    @property
    def cells(self) -> int:
        return self.types * self.slots

    @cached_property
    def levels(self) -> Floats:
        """The table itself, (symbols, types, slots). A word's last part is padded with zeros."""
        table = self.modulation.view()
        if self.words is not None:
            padded = np.pad(self.words, ((0, 0), (0, -self.words.shape[1] % self.modulation_bits)))
            parts = numbers_of(padded.T, self.modulation_bits).T
            table = table[parts].transpose(0, 2, 1, 3).reshape(self.size, self.types, self.slots)
        table.flags.writeable = False  # Every strategy gets this one array.
        return table

    @cached_property
    def by_cell(self) -> Floats:
        """The table with the symbols on its last axis, as trials are: (types, slots, symbols)."""
        return np.ascontiguousarray(np.moveaxis(self.levels, 0, -1))

    @cached_property
    def is_on_off(self) -> bool:
        """Whether this is plain on/off keying, however it was written."""
        is_small = len(self.modulation) == self.size == 2 and self.cells == 1
        return is_small and self.levels.ravel().tolist() == [0, 1]

    @cached_property
    def cell_shape(self) -> tuple[int, ...]:
        """The axes that arrays have for the cells. Under on/off keying they have none."""
        return () if self.is_on_off else (self.types, self.slots)

    @cached_property
    def thresholds(self) -> int:
        """The number of thresholds that a hard decision takes, which is 0 for MoSK and PPM."""
        by_symbol = self.modulation.reshape(len(self.modulation), -1)
        is_one_hot = (np.count_nonzero(by_symbol, axis=1) == 1) & (by_symbol.max(axis=1) == 1)
        return 0 if is_one_hot.all() else len(np.unique(self.modulation)) - 1

    @cached_property
    def digest(self) -> str:
        words = np.empty(0) if self.words is None else self.words
        shapes = repr((self.modulation.shape, words.shape)).encode()
        values = self.modulation.round(12).astype("<f8").tobytes() + words.tobytes()
        return hashlib.sha256(shapes + values).hexdigest()

    def priors(self, p1: float) -> Floats:
        """Return each symbol's probability, if its bits are independent and 1 with chance `p1`."""
        ones = np.bitwise_count(np.arange(self.size)).astype(float)
        return np.asarray(p1**ones * (1 - p1) ** (self.bits - ones))

    def mean_levels(self, p1: float) -> Floats:
        """Return the level of each cell, (types, slots), averaged by the symbols' priors."""
        return np.tensordot(self.priors(p1), self.levels, 1)

    def packed(self, bits: Bits) -> Symbols:
        """Return the symbols, (L, trials), that carry a message of shape (L k, trials)."""
        return bits if self.is_on_off else numbers_of(bits, self.bits)

    def unpacked(self, symbols: NDArray[Any]) -> Bits:
        """Return the bits, (L k, trials), that symbols of shape (L, trials) carry."""
        if self.is_on_off:
            return symbols
        return bits_of(symbols, self.bits).swapaxes(0, 1).reshape(-1, symbols.shape[1])

    def type_names(self, family: str) -> tuple[str, ...]:
        """Return the molecule types that one type of the scheme becomes, such as A1a and A1b."""
        if self.types == 1:
            return (family,)
        suffixes = (each for size in count(1) for each in product(ascii_lowercase, repeat=size))
        return tuple(family + "".join(suffix) for suffix in islice(suffixes, self.types))


ON_OFF = Alphabet(np.array([[[0.0]], [[1.0]]]))
