"""Hard decisions: from counts to the symbols of a modulation, and from those to a code's word."""

from functools import lru_cache

import numpy as np

from netsim.common.arrays import Bits, Floats, Integers, bits_of
from netsim.signalling.alphabet import Alphabet

_PIECE = 2**20  # So many distances are computed at once.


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
    order, signs = _signed_words(alphabet)
    rows = np.where(received.T, 1, -1).astype(np.float32)
    pieces = np.array_split(rows, -(-len(rows) * len(order) // (4 * _PIECE)))
    return order.take(np.concatenate([(piece @ signs).argmax(axis=1) for piece in pieces]))


@lru_cache(maxsize=4)
def _rank_table(alphabet: Alphabet) -> Integers:
    """Return each cell's place among the distinct levels, (symbols of the modulation, cells)."""
    _, ranks = np.unique(alphabet.modulation, return_inverse=True)
    return ranks.reshape(len(alphabet.modulation), -1).astype(np.int32)


@lru_cache(maxsize=4)
def _signed_words(alphabet: Alphabet) -> tuple[Integers, Floats]:
    """Return the symbols by falling value of their words, and those words as columns of ±1.

    Among equally near words the highest then wins, which suits ISI, since that adds late ones.
    """
    assert alphabet.words is not None
    order = np.lexsort(alphabet.words.T[::-1])[::-1]
    return order, np.where(alphabet.words[order].T, 1, -1).astype(np.float32, order="C")
