"""Numbers and quantities as people type them, read into SI."""

import math
import numbers
import re
import unicodedata
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from netsim.errors import InputError
from netsim.scenario import limits

if TYPE_CHECKING:
    import pint


class Dimension(NamedTuple):
    name: str
    si: str
    example: str


LENGTH = Dimension("length", "m", "250 nm")
TIME = Dimension("time", "s", "400 us")
SPEED = Dimension("speed", "m/s", "2 mm/s")
RATE = Dimension("rate", "1/s", "3000 /s")
DIFFUSIVITY = Dimension("diffusion coefficient", "m^2/s", "436.5 um^2/s")
NUMBER = Dimension("plain number", "", "0.5")

# Only the units of this field: Pint's full list loads slowly, and reads typos as exotic units.
_DEFINITIONS = """
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
meter = [length] = m = metre
second = [time] = s = sec
micron = 1e-6 * meter
angstrom = 1e-10 * meter = Å
minute = 60 * second = min
hour = 3600 * second = h = hr
hertz = 1 / second = Hz
"""

_NUMBER = re.compile(r"([+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.DOTALL)
_FACTOR = r"[^\W\d_]+(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:1?/)?{_FACTOR}(?:[*/]{_FACTOR}){{0,3}}")


def quantity(value: object, dimension: Dimension) -> float:
    """A number in SI, from a bare number, a string with a unit, or a Pint quantity.

    >>> quantity("400µs", TIME), quantity("436.5 um²/s", DIFFUSIVITY)
    (0.0004, 4.365e-10)
    """
    number = _exact(value, dimension)
    if number and not limits.SMALLEST <= abs(number) <= limits.LARGEST:
        raise InputError(f"out of range; its size must be {limits.SMALLEST} to {limits.LARGEST}")
    return float(number) + 0.0  # without a negative zero


def count(value: object) -> int:
    """A whole number, however it is written.

    >>> count("2e4"), count(50.0)
    (20000, 50)
    """
    if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}\.000\s*", value):
        raise InputError("the point could mark thousands or decimals; write the digits alone")
    number = _exact(value, Dimension("whole number", "", "2000"))
    if number != number.to_integral_value():
        raise InputError("must be a whole number; round it")
    return int(number)


def _exact(value: Any, dimension: Dimension) -> Decimal:
    """In decimal arithmetic, so that "400 us" is the very float that 0.0004 is."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        value = f"{value.magnitude} {value.units:C}"
    if isinstance(value, str):
        return _parse(value, dimension)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise _expected(dimension)
    if isinstance(value, numbers.Integral):
        return Decimal(int(value))
    if not math.isfinite(value):
        raise InputError(f"not a finite number; give a {dimension.name}, like {dimension.example}")
    return Decimal(repr(float(value)))


def _parse(text: str, dimension: Dimension) -> Decimal:
    # NFKC would turn the exponent of 10³ into the digit of 103.
    text = re.sub(r"(?<=\d)(?=[⁻⁰¹²³⁴-⁹])", "^", text)
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("μ", "u").strip()
    if re.search(r"\d,\d", text):
        raise InputError(
            "a comma is ambiguous; write decimals with a point, thousands bare, a list as [1, 2]"
        )
    match = _NUMBER.fullmatch(re.sub(r"\s*[x×*·]\s*10\^", "e", text))
    if not match:
        raise _expected(dimension)
    number, unit = Decimal(match[1]), match[2]
    if not unit:
        return number
    if dimension.si:
        return number * _factor(unit, dimension)
    if unit == "%":
        return number / 100
    raise _expected(dimension)


@cache
def _factor(unit: str, dimension: Dimension) -> Decimal:
    import pint

    spelled = re.sub(r"\s*([/^*·])\s*", r"\1", unit).replace("**", "^")
    spelled = re.sub(r"(?<=[^\W\d])(?=-?\d)", "^", re.sub(r"[\s·]+", "*", spelled))
    # Pint evaluates expressions, so it gets nothing but a short product of powers of names.
    if not _UNIT.fullmatch(spelled):
        raise _expected(dimension)
    try:
        factor = _registry().Quantity(1.0, re.sub("^/", "1/", spelled)).m_as(dimension.si)
    except (pint.PintError, ValueError):
        raise InputError(
            f"{unit!r} is not a unit of {dimension.name}; write it like {dimension.example!r}"
        ) from None
    return Decimal(f"{factor:.15g}")


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(None)
    for definition in _DEFINITIONS.strip().splitlines():
        registry.define(definition)
    return registry


def _expected(dimension: Dimension) -> InputError:
    example = repr(dimension.example) if dimension.si else dimension.example
    return InputError(f"expected a {dimension.name}, like {example}")
