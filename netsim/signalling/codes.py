"""The block codes that have names, each as a list of words, (symbols, bits in a word)."""

import math
import re
from itertools import combinations, count

import numpy as np

from netsim.common.arrays import Bits, bits_of
from netsim.errors import InputError, suggestion
from netsim.signalling.modulations import MOST_CELLS, MOST_SYMBOLS

_FAMILIES = {"repetition": "repetition(3)", "hamming": "Hamming(7,4)", "rlim": "RLIM(31,16,2)"}
_HAMMING = ((3, 1), (7, 4), (15, 11))
_MOST_BITS = MOST_SYMBOLS.bit_length() - 1


def proper_name(name: str) -> str:
    """Return the usual spelling of a code's name.

    >>> proper_name("hamming (7, 4)")
    'Hamming(7,4)'
    """
    family, numbers = _parsed(name)
    if family not in _FAMILIES:
        raise InputError(f"unknown code; {suggestion(name, _FAMILIES.values())}")
    example = _FAMILIES[family]
    if len(numbers) != example.count(",") + 1:
        raise InputError(f'write it like "{example}"')
    if not 1 <= numbers[0] <= MOST_CELLS:
        raise InputError(f"a word has from 1 to the limit of {MOST_CELLS:,} bits")
    if family == "hamming" and numbers not in _HAMMING:
        raise InputError('use "Hamming(7,4)" or "Hamming(15,11)", or give a generator of your own')
    if family == "rlim":
        _check_rlim(*numbers)
    return f"{example.partition('(')[0]}({','.join(map(str, numbers))})"


def words_of(name: str) -> Bits:
    """Return the words of a code, given its proper name."""
    family, numbers = _parsed(name)
    if family == "rlim":
        return _rlim(*numbers)
    return generated(np.ones((1, *numbers), bool) if family == "repetition" else _hamming(*numbers))


def generated(generator: Bits) -> Bits:
    """Return the words of a linear code. Symbol v is the bits of v times the generator, mod 2."""
    if len(generator) > _MOST_BITS:
        raise InputError(f"has {len(generator)} rows, past the limit of {_MOST_BITS}; use fewer")
    words = np.zeros((1, generator.shape[1]), bool)
    for row in generator[::-1]:
        words = np.vstack([words, words ^ row])
    if not words[1:].any(axis=1).all():
        raise InputError(
            "the generator is not of full rank, so two symbols would share a word; remove a row "
            "that is a sum of the others"
        )
    return words


def rlim_choices(length: int, gap: int) -> int:
    """Return the number of words from which RLIM(length, k, gap) chooses."""
    return sum(math.comb(max(length - gap * ones, 0), ones) for ones in range(1, length + 1))


def _parsed(name: str) -> tuple[str, tuple[int, ...]]:
    if not re.fullmatch(r"\s*[A-Za-z]+[\s(\[-]*[\d\s,]*[)\]]?\s*", name):
        return "", ()
    family = re.findall("[a-z]+", name.lower())[0]
    return family, tuple(int(number[:9]) for number in re.findall(r"\d+", name))


def _hamming(length: int, bits: int) -> Bits:
    """Return the systematic generator, with its parity rows by weight and then by falling value."""
    checks = length - bits
    rows = sorted(range(2**checks), key=lambda row: (row.bit_count(), -row))[-bits:]
    return np.hstack([np.eye(bits, dtype=bool), bits_of(np.array(rows), checks).T])


def _check_rlim(length: int, bits: int, gap: int) -> None:
    if not 1 <= bits <= _MOST_BITS:
        raise InputError(f"a word carries from 1 to the limit of {_MOST_BITS} bits")
    if (choices := rlim_choices(length, gap)) < 2**bits:
        raise InputError(
            f"only {choices:,} words of {length} bits keep that gap, and {bits} bits need "
            f"{2**bits:,}; use longer words, fewer bits or a shorter gap"
        )


def _rlim(length: int, bits: int, gap: int) -> Bits:
    """Return the run-length-limited code of Şahin and Akan, arXiv:2411.15955.

    Each 1 of a word follows at least `gap` zeros. Of such words, the code keeps those with the
    fewest ones, and among equals those of the lowest value.
    """
    kept: list[int] = []
    for ones in count(1):
        # Without its gaps, a word is a plain choice of places. Low places give the low values.
        missing = 2**bits - len(kept)
        enough = next(places for places in count(ones) if math.comb(places, ones) >= missing)
        choices = combinations(range(min(enough, length - gap * ones)), ones)
        values = (sum(1 << (place + gap * i) for i, place in enumerate(each)) for each in choices)
        kept += sorted(values)[:missing]
        if len(kept) == 2**bits:
            break
    digits = "".join(f"{value:0{length}b}" for value in sorted(kept))
    return np.asarray(np.frombuffer(digits.encode(), np.uint8).reshape(-1, length) == ord("1"))
