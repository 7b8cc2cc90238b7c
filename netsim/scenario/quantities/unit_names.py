"""Units as papers print them. Exotic units are left out, so that a typo is not taken for one.

Only this field's units are known, so a typo is never taken for one.
"""

import re
from fractions import Fraction
from functools import cache
from typing import NamedTuple


class Unit(NamedTuple):
    size: Fraction  # in SI
    metres: int = 0  # the power of length
    seconds: int = 0


_PREFIXES = {
    "": 0,
    **{"atto": -18, "femto": -15, "pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2},
    **{"deci": -1, "deca": 1, "deka": 1, "hecto": 2, "kilo": 3, "mega": 6, "giga": 9, "tera": 12},
    **{"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "k": 3},
}
_NAMES = {
    **dict.fromkeys(("m", "meter", "metre"), Unit(Fraction(1), metres=1)),
    **dict.fromkeys(("Å", "angstrom"), Unit(Fraction("1e-10"), metres=1)),
    **dict.fromkeys(("s", "sec", "second"), Unit(Fraction(1), seconds=1)),
    **dict.fromkeys(("min", "minute"), Unit(Fraction(60), seconds=1)),
    **dict.fromkeys(("h", "hr", "hour"), Unit(Fraction(3600), seconds=1)),
    **dict.fromkeys(("Hz", "hertz"), Unit(Fraction(1), seconds=-1)),
    "micron": Unit(Fraction("1e-6"), metres=1),
    "day": Unit(Fraction(86400), seconds=1),
    "dimensionless": Unit(Fraction(1)),
}
_NAMES |= {f"{name}s": unit for name, unit in _NAMES.items() if len(name) > 1}
# The other symbols do not go with every unit: "Mm" is likelier a slip, and "hs" may mean hours.
_SYMBOLS = {"am": "attometre", "dm": "decimetre", "dam": "decametre", "hm": "hectometre"}
_SYMBOLS |= {"MHz": "megahertz", "GHz": "gigahertz", "THz": "terahertz"}

# These rewrites, applied in order, bring every spelling to a form such as "/um^2*s^-1".
_REWRITES = (
    (r"^\((.*)\)$|^\[(.*)\]$", r"\1\2"),
    (r"\bper\b", "/"),
    (r"\b(?:square|sq\.?)\s+([^\W\d_]+)", r"\1^2"),
    (r"\s+squared\b", "^2"),
    (r"\s*([/^*.])\s*", r"\1"),
    (r"^1/", "/"),
    (r"\s+|\.(?=[^\W\d_])", "*"),
    (r"\.$", ""),
)
# A name may follow a power at once, as in "m2s-1", but "1min0s" is no product.
_FACTOR = re.compile(r"([*/]?)([^\W\d_]++)(?:\^?([+-]?(?:[1-9]|0\b)))?")


@cache
def unit(text: str) -> Unit | None:
    """Parse a product of powers of units from left to right, or return None for other text.

    >>> unit("cm^2 per minute")
    Unit(size=Fraction(1, 600000), metres=2, seconds=-1)
    """
    for spelling, plain in _REWRITES:
        text = re.sub(spelling, plain, text.strip())
    factors = _FACTOR.findall(text)
    if not 0 < len(factors) <= 4 or _FACTOR.sub("", text):
        return None
    size, metres, seconds = Fraction(1), 0, 0
    for operator, name, exponent in factors:
        power = int(exponent or 1) * (-1 if operator == "/" else 1)
        if (named := _named(name) if power else Unit(Fraction(1))) is None:
            return None
        size *= named.size**power
        metres, seconds = metres + named.metres * power, seconds + named.seconds * power
    return Unit(size, metres, seconds)


def _named(name: str) -> Unit | None:
    name = _SYMBOLS.get(name, name)
    for prefix, exponent in _PREFIXES.items():
        if name.startswith(prefix) and (base := _NAMES.get(name.removeprefix(prefix))):
            return base._replace(size=base.size * Fraction(10) ** exponent)
    return None
