"""Hard decisions: from counts to the symbols of a modulation, and from those to a code's word."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.common.arrays import Bits, Floats, Integers, bits_of
from netsim.signalling.alphabet import Alphabet

_PIECE = 2**20  # So many distances are computed at once.
_FEW_WORDS = 128  # Up to here, it is fastest to measure the distance to every word.


def hard_decision(alphabet: Alphabet, counts: Floats, thresholds: Floats) -> Integers:
    """Return a symbol for each trial, from counts of shape (types, slots, trials).

    The thresholds are in ascending order, with shape (thresholds, 1) or (thresholds, trials).
    """
    _, types, slots = alphabet.modulation.shape
    trials = counts.shape[-1]
    # A word is cut into parts, and each part is one symbol of the modulation.
    by_part = counts.reshape(types, -1, slots, trials).transpose(0, 2, 1, 3)
    cells = by_part.reshape(types * slots, -1, trials)
    if alphabet.thresholds:
        parts = _nearest_ranks(alphabet, cells, thresholds)
    else:
        own_cell = alphabet.modulation.reshape(len(alphabet.modulation), -1).argmax(axis=1)
        parts = cells[own_cell].argmax(axis=0)
    if alphabet.words is None:
        return np.asarray(parts[0])
    received = bits_of(parts, alphabet.modulation_bits).swapaxes(0, 1).reshape(-1, trials)
    return _nearest_word(alphabet, received[: alphabet.words.shape[1]])


def _nearest_ranks(alphabet: Alphabet, cells: Floats, thresholds: Floats) -> Integers:
    """Rank each cell by the thresholds that it reaches, and return the nearest symbols."""
    ranks = np.zeros(cells.shape, np.int32)
    for threshold in thresholds:
        ranks += cells >= threshold
    table = _rank_table(alphabet)
    shape = (len(thresholds) + 1,) * len(cells)
    if len(table) == (len(thresholds) + 1) ** len(cells):  # Every combination is a symbol.
        symbols = np.argsort(np.ravel_multi_index(tuple(table.T), shape))
        return np.asarray(symbols[np.ravel_multi_index(tuple(ranks), shape)])
    flat = ranks.reshape(len(cells), -1)
    pieces = np.array_split(flat, -(-flat.shape[1] * table.size // _PIECE), axis=1)
    nearest = [np.abs(table[..., None] - piece).sum(axis=1).argmin(axis=0) for piece in pieces]
    return np.concatenate(nearest).reshape(cells.shape[1:])


def _nearest_word(alphabet: Alphabet, received: Bits) -> Integers:
    """Return the symbols whose words are at the least Hamming distance from the received bits."""
    order, keys, distances = _sorted_words(alphabet)
    places, left = np.zeros(received.shape[1], np.int64), np.arange(received.shape[1])
    if len(order) > _FEW_WORDS:  # Most words arrive intact, and a binary search finds those.
        sought = _keys(received.T)
        places = keys.searchsorted(sought).clip(max=len(keys) - 1)
        left = np.flatnonzero(keys[places] != sought)
    size = _PIECE // 4 // len(order)
    nibbles = _nibbles(received[:, left])
    for start in range(0, len(left), size):
        piece = slice(start, start + size)
        total = distances[0].take(nibbles[0, piece], axis=0)
        for table, values in zip(distances[1:], nibbles[1:, piece], strict=True):
            total += table.take(values, axis=0)
        places[left[piece]] = total.argmin(axis=1)
    return order.take(places)


def _nibbles(words: Bits) -> NDArray[np.uint8]:
    """Cut words, (bits, words), into groups of four bits, and return the value of each group."""
    groups = np.pad(words, ((0, -len(words) % 4), (0, 0))).view(np.uint8)
    return np.asarray(8 * groups[::4] + 4 * groups[1::4] + 2 * groups[2::4] + groups[3::4])


def _keys(words: Bits) -> NDArray[np.bytes_]:
    """Return a string for each word, such that a higher word has a lower string."""
    packed = np.ascontiguousarray(np.packbits(~words, axis=1))
    return packed.view(f"S{packed.shape[1]}").ravel()


@lru_cache(maxsize=4)
def _rank_table(alphabet: Alphabet) -> Integers:
    """Return each cell's place among the distinct levels, (symbols of the modulation, cells)."""
    _, ranks = np.unique(alphabet.modulation, return_inverse=True)
    return ranks.reshape(len(alphabet.modulation), -1).astype(np.int32)


@lru_cache(maxsize=4)
def _sorted_words(alphabet: Alphabet) -> tuple[Integers, NDArray[np.bytes_], NDArray[Any]]:
    """Return the symbols by falling value of their words, with their keys and their distances.

    Among equally near words the highest then wins, which suits ISI, since that adds late ones.
    `distances[n, v, w]` is the Hamming distance between the value v and nibble n of word w.
    """
    assert alphabet.words is not None
    keys = _keys(alphabet.words)
    order = keys.argsort()
    nibbles = _nibbles(alphabet.words[order].T)
    distances = np.bitwise_count(nibbles[:, None] ^ np.arange(16, dtype=np.uint8)[:, None])
    wide_enough = np.min_scalar_type(alphabet.words.shape[1])
    return order, keys[order], distances.astype(wide_enough, order="C")
