"""The modulations that have names, each as a table `levels[symbol, type, slot]`."""

import re

import numpy as np

from netsim.common.arrays import Floats, bits_of
from netsim.errors import InputError, suggestion

MOST_SYMBOLS = 2**16
MOST_CELLS = 2**10  # types times slots

_FAMILIES = {"csk": "CSK", "mosk": "MoSK", "ppm": "PPM", "dmosk": "D-MoSK"}
_PREFIXES = {"b": "2", "q": "4"}  # for binary and quadrature
_EXAMPLES = ("OOK", "4-CSK", "2-MoSK", "4-PPM", "4-D-MoSK", "MCSK")


def proper_name(name: str) -> str:
    """Return the usual spelling of a modulation's name.

    >>> proper_name("QCSK"), proper_name("16ppm"), proper_name("BCSK")
    ('4-CSK', '16-PPM', 'OOK')
    """
    bare = re.sub(r"[\W_]+(?=[a-z]|$)", "", name.strip().lower())
    if bare in ("ook", "mcsk"):
        return bare.upper()
    if bare in _FAMILIES:
        raise InputError(f'give the number of symbols too, like "4-{_FAMILIES[bare]}"')
    if not (found := re.fullmatch(rf"(\d{{1,9}}|b|q)({'|'.join(_FAMILIES)})", bare)):
        raise InputError(f"unknown modulation; {suggestion(name, _EXAMPLES)}")
    order, family = int(_PREFIXES.get(found[1], found[1])), _FAMILIES[found[2]]
    check_symbols(order, MOST_CELLS if family in ("MoSK", "PPM") else MOST_SYMBOLS)
    return "OOK" if order == 2 and family in ("CSK", "D-MoSK") else f"{order}-{family}"


def check_symbols(count: int, most: int = MOST_SYMBOLS) -> None:
    """Refuse a number of symbols that cannot carry a whole number of bits, or is too large."""
    if count > most:
        raise InputError(f"has {count:,} symbols, past the limit of {most:,}; use fewer")
    if count < 2 or count.bit_count() > 1:
        raise InputError(
            f"has {count:,} symbol{'s' * (count != 1)}, but k bits need 2^k of them; "
            "use 2, 4, 8, 16, …"
        )


def levels_of(name: str) -> Floats:
    """Return the table of a modulation, given its proper name.

    Level, type or slot j carries the Gray word j xor (j >> 1).

    >>> levels_of("4-CSK").ravel().round(2).tolist()
    [0.0, 0.33, 1.0, 0.67]
    """
    if name == "MCSK":  # Each of the two bits has a type and a slot of its own.
        return np.asarray(bits_of(np.arange(4), 2).T[:, :, None] * np.eye(2))
    count, _, family = ("2-CSK" if name == "OOK" else name).partition("-")
    order = int(count)
    symbols = np.arange(order)
    if family == "D-MoSK":
        return bits_of(symbols, order.bit_length() - 1).T[:, :, None].astype(float)
    place = np.argsort(symbols ^ (symbols >> 1))
    if family == "CSK":
        return np.reshape(place / (order - 1), (order, 1, 1))
    return np.eye(order)[place].reshape(
        (order, order, 1) if family == "MoSK" else (order, 1, order)
    )
