"""The values of the keys `modulation` and `code`, and the alphabet that they describe."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from netsim.common.arrays import Bits
from netsim.errors import InputError
from netsim.scenario import limits
from netsim.signalling import codes, modulations
from netsim.signalling.alphabet import Alphabet

# A value is a proper name, or a table of the user's own that has one entry.
Value = str | dict[str, tuple[Any, ...]]

_LEVELS = (
    "give levels[symbol][type][slot], like { levels = [[[0, 0]], [[1, 0]], [[0, 1]], [[1, 1]]] }"
)
_ROWS = 'write each row as bits in quotes, like "0110", or as a list of 0 and 1'


def modulation(value: object) -> Value:
    """Read a modulation's name, or a table of levels."""
    if isinstance(value, str):
        return modulations.proper_name(value)
    if not isinstance(value, Mapping) or set(value) != {"levels"}:
        raise InputError(f'give a name, like "4-PPM", or {_LEVELS}')
    try:
        levels = np.array(value["levels"], float) + 0.0
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            "the table is ragged, or has something other than numbers; give every symbol the same "
            "types, and every type the same slots"
        ) from None
    if levels.ndim != 3 or not levels.size:
        raise InputError(f"the table must be three lists deep; {_LEVELS}")
    if not ((levels >= 0) & (levels <= 1)).all():
        raise InputError(
            "levels run from 0 to 1; divide by the largest, and give that as molecules"
        )
    _check_distinct(levels.reshape(len(levels), -1), "levels")
    return {"levels": tuple(tuple(map(tuple, symbol)) for symbol in levels.tolist())}


def code(value: object) -> Value:
    """Read a code's name, its generator matrix, or its list of words."""
    if isinstance(value, str):
        return codes.proper_name(value)
    if not isinstance(value, Mapping) or set(value) not in ({"generator"}, {"words"}):
        raise InputError(
            'give a name, like "Hamming(7,4)", or { generator = ["110", "011"] }, or '
            '{ words = ["001", "010"] }'
        )
    ((part, given),) = value.items()
    rows = _rows(given)
    if part == "generator":
        codes.generated(_as_bits(rows))
    else:
        _check_distinct(_as_bits(rows), "word")
    return {part: rows}


def alphabet_of(modulation: Value, code: Value | None) -> Alphabet:
    """Return the alphabet for the values of the two keys. Equal values share one object."""
    frozen = (next(iter(v.items())) if isinstance(v, dict) else v for v in (modulation, code))
    return _alphabet(*frozen)


def name_of(key: str, value: Value | None) -> str | None:
    """Return a value as results show it, which for a table of the user's own has a digest."""
    if not isinstance(value, dict):
        return value
    alphabet = alphabet_of(value, None) if key == "modulation" else alphabet_of("OOK", value)
    return f"{next(iter(value))} {alphabet.digest[:8]}"


@lru_cache(maxsize=32)
def _alphabet(modulation: Any, code: Any) -> Alphabet:
    is_named = isinstance(modulation, str)
    levels = modulations.levels_of(modulation) if is_named else np.array(modulation[1], float)
    words = None
    if isinstance(code, str):
        words = codes.words_of(code)
    elif code is not None:
        part, rows = code
        words = codes.generated(_as_bits(rows)) if part == "generator" else _as_bits(rows)
    alphabet = Alphabet(levels, words)
    if alphabet.cells > modulations.MOST_CELLS or alphabet.size * alphabet.cells > limits.LEVELS:
        raise InputError(
            f"the modulation and code give {alphabet.size:,} symbols of {alphabet.cells:,} cells "
            f"(types times slots), past the limit of {modulations.MOST_CELLS:,} cells and "
            f"{limits.LEVELS:,} for the product; use a smaller modulation or a shorter code"
        )
    return alphabet


def _rows(given: Any) -> tuple[str, ...]:
    if isinstance(given, str | bytes | Mapping) or not np.iterable(given):
        raise InputError(f"give a list of rows; {_ROWS}")
    rows = tuple(map(_row, given))
    if len({len(row) for row in rows}) != 1:
        raise InputError("the rows are ragged, or there are none; give them all the same length")
    if len(rows[0]) > modulations.MOST_CELLS:
        raise InputError(f"a word has at most {modulations.MOST_CELLS:,} bits; use a shorter code")
    return rows


def _row(row: Any) -> str:
    if not isinstance(row, str) and np.iterable(row):
        row = "".join("01"[bool(bit)] if np.isscalar(bit) and bit in (0, 1) else "?" for bit in row)
    if not isinstance(row, str) or not re.fullmatch("[01]+", bits := re.sub(r"[\s_]", "", row)):
        raise InputError(_ROWS)
    return bits


def _as_bits(rows: tuple[str, ...]) -> Bits:
    digits = np.frombuffer("".join(rows).encode(), np.uint8)
    return np.asarray(digits.reshape(len(rows), -1) == ord("1"))


def _check_distinct(rows: Any, what: str) -> None:
    modulations.check_symbols(len(rows))
    first: dict[bytes, int] = {}
    for symbol, row in enumerate(rows):
        if (earlier := first.setdefault(row.tobytes(), symbol)) != symbol:
            raise InputError(
                f"the symbols {earlier} and {symbol} have the same {what}, so no receiver could "
                "tell them apart; change one"
            )
