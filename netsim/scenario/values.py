"""Readers for the values of scenario keys, whose errors say what is wrong and what to write.

Each one's error says what is wrong and what to write.
"""

import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from itertools import pairwise
from typing import Any, TypeVar

import networkx as nx
import numpy as np

from netsim.errors import InputError, brief, suggestion
from netsim.scenario import limits
from netsim.scenario.quantities import units
from netsim.signalling import registry
from netsim.signalling.base import Strategy

T = TypeVar("T")


def argument(key: str, value: object, read: Callable[[Any], T]) -> T:
    """Read a function's argument like a key's value, and name it and its value in any error."""
    try:
        return read(value)
    except InputError as error:
        raise InputError(f"{key} = {brief(value)}: {error}") from None


def measure(
    dimension: units.Dimension, least: float = -math.inf, most: float = math.inf
) -> Callable[[Any], float]:
    """Return a reader of a quantity that must lie between two bounds."""

    def read(value: object) -> float:
        number = units.quantity(value, dimension)
        if number > most:
            raise InputError(f"must be at most {most:g}")
        if number < least:
            raise InputError("must be above 0" if least > 0 else f"must be at least {least:g}")
        return number

    return read


def positive(dimension: units.Dimension) -> Callable[[Any], float]:
    return measure(dimension, least=limits.SMALLEST)


def whole(least: int, most: int) -> Callable[[Any], int]:
    def read(value: object) -> int:
        number = units.count(value)
        if not least <= number <= most:
            raise InputError(f"must be from {least} to the limit of {most:,}")
        return number

    return read


def choice(*options: str) -> Callable[[Any], str]:
    def read(value: object) -> str:
        for option in options:
            if isinstance(value, str) and registry.folded(value) == registry.folded(option):
                return option
        raise InputError(f"not one of the choices; {suggestion(value, options)}")

    return read


def vector(dimension: units.Dimension) -> Callable[[Any], tuple[float, float, float]]:
    """Return a reader of x, y and z. Two numbers are a point in the plane z = 0."""

    def read(value: object) -> tuple[float, float, float]:
        remedy = f"give x, y and z, like [{dimension.example!r}, 0, 0], with points for decimals"
        items = sequence(value, remedy)
        if len(items) not in (2, 3):
            raise InputError(remedy)
        x, y, z = (units.quantity(item, dimension) for item in [*items, 0][:3])
        return x, y, z

    return read


def sides(value: object) -> tuple[float | str, ...] | None:
    """Read the low and the high wall on one axis, either of which may be "none"."""
    remedy = 'give the low and the high wall, like ["-2 um", "2 um"] or ["-1 um", "none"]'
    if isinstance(value, str) and value.strip().casefold() == "none":
        return None
    items = ["none" if item is None else item for item in sequence(value, remedy)]
    if len(items) != 2:
        raise InputError(remedy)
    low, high = (_word_or(measure(units.LENGTH), item, "none") for item in items)
    if not isinstance(low, str) and not isinstance(high, str) and low >= high:
        raise InputError("the walls are in the wrong order; the first must be below the second")
    return None if low == high else (low, high)


def table(readers: Mapping[str, Callable[[Any], Any]], example: str) -> Callable[[Any], Any]:
    """Return a reader of a table with these parts. It gives None if all of them are unset."""

    def read(value: object) -> dict[str, Any] | None:
        if not isinstance(value, Mapping) or not value:
            raise InputError(f"give a table, like {example}")
        for part in value:
            if part not in readers:
                raise InputError(f"{brief(part)} is no part of it; {suggestion(part, readers)}")
        given = (part for part in readers if value.get(part) is not None)
        parts = {part: argument(part, value[part], readers[part]) for part in given}
        return {part: item for part, item in parts.items() if item is not None} or None

    return read


def sequence(value: Any, remedy: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
        raise InputError(remedy)
    return list(value)


def name(value: object) -> str:
    """Read the name of a node or a molecule type. A whole number stands for its digits."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral):
        raise InputError(f"{brief(value)} is not a name; write it in quotes")
    text = unicodedata.normalize("NFC", str(value)).strip()
    if not text or len(text) > limits.NAME_LENGTH:
        raise InputError(f"the name {brief(text)} must have 1 to {limits.NAME_LENGTH} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise InputError(f"the name {brief(text)} has a control character; remove it")
    return text


def spelled_as_in(text: str, known: Collection[str]) -> str:
    """Return the known name that looks the same as the text, or else the text itself.

    Two names look the same if they differ only in their spaces or in Unicode composition.
    """
    if text in known:
        return text
    words = unicodedata.normalize("NFC", text).split()
    return next((other for other in known if str(other).split() == words), text)


def named(value: object) -> dict[str, Any]:
    """Read a table whose keys are names."""
    if not isinstance(value, Mapping):
        raise InputError("expected a table of names, like [nodes.R1] or [molecule_types.A1]")
    if len(value) > limits.NODES:
        raise InputError(f"has {len(value):,} names, past the limit of {limits.NODES:,}")
    table = {}
    for key, settings in value.items():
        if name(key) in table:
            raise InputError(f"{name(key)!r} is given twice; keep one")
        table[name(key)] = settings
    return table


def edges(value: object) -> tuple[tuple[str, str], ...]:
    remedy = 'give pairs of names, like [["S", "R"], ["R", "D"]]'
    if isinstance(value, nx.reportviews.EdgeView):
        raise InputError("an undirected graph's edges do not say who sends; use a DiGraph's")
    # Their order means nothing, so a set will do, and `graph.edges` is one.
    listed = list(value) if isinstance(value, Set) else sequence(value, remedy)
    pairs = [sequence(pair, remedy) for pair in listed]
    if len(pairs) > limits.EDGES:
        raise InputError(f"has {len(pairs):,} edges, past the limit of {limits.EDGES:,}")
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise InputError(remedy)
    return tuple(sorted({(name(sender), name(receiver)) for sender, receiver in pairs}))


def scheme(value: object) -> str:
    match = re.fullmatch(r"([1-9]\d{0,3})m-mh", registry.folded(str(value)))
    if not match:
        return choice("MM-MH", "SM-MH", "2M-MH", "3M-MH")(value)
    return "SM-MH" if match[1] == "1" else f"{match[1]}M-MH"


def protocol(value: object) -> str | type[Strategy]:
    return registry.lookup(value)[0] if isinstance(value, str) else registry.checked(value)


def threshold(value: object) -> float | tuple[float, ...] | str:
    level = measure(units.NUMBER, least=0)
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        levels = tuple(map(level, sequence(value, "give a number, or a list of numbers")))
        if not levels or any(low > high for low, high in pairwise(levels)):
            raise InputError(
                "several thresholds part the levels of a modulation, and must be in ascending "
                "order; values to compare go under [sweep], or to netsim.sweep"
            )
        return levels if len(levels) > 1 else levels[0]
    return _word_or(level, value, "optimal", "per-node", "closed-form")


def samples(value: object) -> float | str:
    return _word_or(whole(1, limits.SAMPLES), value, "all")


def spacing(value: object) -> float | str:
    return _word_or(positive(units.TIME), value, "spread")


def wait(value: object) -> float | str:
    return _word_or(measure(units.TIME, least=0), value, "auto")


def absorption(value: object) -> float | str:
    return _word_or(measure(units.SPEED, least=0), value, "perfect")


def _word_or(number: Callable[[Any], float], value: object, *words: str) -> float | str:
    is_word = isinstance(value, str) and value.strip()[:1].isalpha()
    return choice(*words)(value) if is_word else number(value)


def weights(value: object) -> tuple[float, ...] | str:
    if isinstance(value, str):
        return choice("equal", "matched")(value)
    items = sequence(value, 'give a list with one number per sample, "matched" or "equal"')
    read = tuple(measure(units.NUMBER, least=0)(item) for item in items)
    if not any(read):
        raise InputError("at least one weight must be above 0")
    return read


def message(value: Any) -> str:
    remedy = 'write the bits in quotes, like "10110", so that leading zeros are kept'
    if isinstance(value, bytes | bytearray):
        value = "".join(f"{byte:08b}" for byte in value)
    elif not isinstance(value, str):
        value = "".join(str(int(bit)) if bit in (0, 1) else "?" for bit in sequence(value, remedy))
    bits = re.sub(r"[\s_]", "", value)
    if not re.fullmatch("[01]+", bits):
        raise InputError('a message has only 0 and 1, like "10110"')
    if len(bits) > limits.BITS:
        raise InputError(f"has {len(bits):,} bits, past the limit of {limits.BITS:,}")
    return bits


def options(value: object) -> dict[str, Any] | None:
    """Read the keyword arguments for a strategy, leaving out those that are None."""
    if not isinstance(value, Mapping):
        raise InputError("expected a table, like { margin = 2 }")
    for key in value:
        if not (isinstance(key, str) and key.isidentifier()):
            raise InputError(f"{brief(key)} cannot be a keyword; use letters, digits and _")
    given = sorted(key for key in value if value[key] is not None)
    return {key: argument(key, value[key], _plain) for key in given} or None


def _plain(value: Any) -> Any:
    """Return an option as plain data, which a file can hold and a run's identity can include."""
    if isinstance(value, np.ndarray | np.generic) or hasattr(value, "to_numpy"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return tuple(map(_plain, value))
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise InputError(
        "an option is a finite number, text, true or false, or a list or table of those; keep "
        "any other object, such as a fitted model, on the strategy's class"
    )
