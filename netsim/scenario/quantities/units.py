"""Numbers and quantities as people type them, read into SI."""

import math
import numbers
import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta
from decimal import Context, Decimal
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import InputError, brief
from netsim.scenario import limits
from netsim.scenario.quantities.unit_names import unit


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

# Each spelling from print or LaTeX, and its plain form.
_REWRITES = (
    (r"[−–‐]", "-"),
    (r"\\(?:mathrm|text)\{([^{}]*)\}", r"\1"),
    (r"\$|~|\\[,; ]", " "),
    (r"μ\s?|\\mu\s*", "u"),
    (r"\*\*", "^"),
    (r"[×·⋅∙]|\\times|\\cdot", "*"),
    (r"[∕⁄]", "/"),
    (r"\^\s*[({]\s*([+-]?\d+)\s*[)}]", r"^\1"),
    # Text copied from a PDF has lost its superscripts; only a minus sign still shows one.
    (r"([x*]\s*10)(?=-\d)", r"\1^"),
    (r"^\s*([+-]?)(?=10\s*\^)", r"\g<1>1*"),
    (r"(?<=[\d.])(?:\s*[x*]\s*|\s+)10\s*\^\s*", "e"),
)
_DIGITS = r"[1-9]\d{0,2}(?: \d{3})+(?!\d)|\d+(?:_\d+)*"
_NUMBER = re.compile(
    rf"([+-]?(?:(?:{_DIGITS})\.?\d*|\.\d+)(?:[eE][+-]?\d{{1,4}})?)\s*(.*)", re.DOTALL
)

# NumPy's names for units of time, where they are not ours. Its months and years have no one length.
_TIMEDELTA_UNITS = {"m": "min", "D": "day"}


def quantity(value: object, dimension: Dimension) -> float:
    """Return a value in SI, from a bare number, text, a timedelta, or a Pint or Astropy quantity.

    >>> quantity("400µs", TIME), quantity("436.5 um²/s", DIFFUSIVITY)
    (0.0004, 4.365e-10)
    """
    number = _exact(value, dimension)
    if number and not limits.SMALLEST <= abs(number) <= limits.LARGEST:
        raise InputError(f"out of range; its size must be {limits.SMALLEST} to {limits.LARGEST}")
    return float(number) + 0.0  # without a negative zero


def count(value: object) -> int:
    """Return a whole number, which may be written as text, as a float or with an exponent.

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
    """Read a value in decimal arithmetic, so that "400 us" and 0.0004 give the same float."""
    value = _unwrapped(value)
    if isinstance(value, str):
        return _parse(value, dimension)
    # NumPy counts a timedelta as a whole number.
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real | Decimal):
        raise _expected(dimension)
    if isinstance(value, numbers.Integral):
        return Decimal(int(value))
    with suppress(OverflowError, ValueError):
        if math.isfinite(value):
            return value if isinstance(value, Decimal) else Decimal(repr(float(value)))
    raise InputError(f"not a finite number; give a {dimension.name}, like {dimension.example}")


def _unwrapped(value: Any) -> Any:
    """Return what another library's object holds, as text if it has a unit that must be checked."""
    if type(value) is np.ndarray and value.ndim == 0:  # a subclass may have a unit
        value = value[()]
    if isinstance(value, timedelta):  # that of pandas also has nanoseconds
        value = getattr(value, "asm8", np.timedelta64(value))
    if isinstance(value, np.timedelta64):
        name, step = np.datetime_data(value.dtype)
        if np.isnat(value) or name == "generic":
            return value
        return f"{int(value.astype(np.int64)) * step} {_TIMEDELTA_UNITS.get(name, name)}"
    if isinstance(value, date):  # a pandas Timestamp has a `value` and a `unit`
        return value
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        with suppress(TypeError, ValueError):
            return f"{value.magnitude} {value.units:C}"  # Pint's plain form, whatever its settings
    for name in ("unit", "units"):
        if hasattr(value, "value") and hasattr(value, name):
            return f"{value.value} {getattr(value, name)}"
    return value


def _parse(text: str, dimension: Dimension) -> Decimal:
    # NFKC would turn the exponent of 10³ into the digit of 103.
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=\d)(?=[⁺⁻⁰¹²³⁴-⁹])", "^", text))
    text = " ".join(text.split())
    if re.search(r"\d,\d", text):
        raise InputError(
            "a comma is ambiguous; write decimals with a point, thousands bare, a list as [1, 2]"
        )
    for spelling, plain in _REWRITES:
        text = re.sub(spelling, plain, text)
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        raise _expected(dimension)
    number, name = Decimal(match[1].replace(" ", "")), match[2]
    if not name:
        return number
    if dimension.si:
        return number * _size(name, dimension)
    if name in ("%", "percent", "dimensionless"):
        return number if name == "dimensionless" else number / 100
    raise _expected(dimension)


def _size(name: str, dimension: Dimension) -> Decimal:
    """Return the size of a unit in SI, and refuse one that has the wrong dimension."""
    # As a speed, "mms^-1" can only be millimetres per second.
    found = unit(re.sub(r"^(\w?m)(s\^?-1)$", r"\1 \2", name) if dimension == SPEED else name)
    wanted = unit(dimension.si)
    if not (found and wanted and (found.metres, found.seconds) == (wanted.metres, wanted.seconds)):
        if not re.match(r"[^\W\d]|1?\s*/", name):
            raise _expected(dimension)
        raise InputError(
            f"{brief(name)} is not a unit of {dimension.name}; write it like {dimension.example!r}"
        )
    # Keep 15 digits: stored identities with a rate per minute or hour depend on this rounding.
    return Context(prec=15).divide(found.size.numerator, found.size.denominator)


def _expected(dimension: Dimension) -> InputError:
    example = repr(dimension.example) if dimension.si else dimension.example
    return InputError(f"expected a {dimension.name}, like {example}")
