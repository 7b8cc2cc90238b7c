"""The value of `response`: a pulse as a table of numbers, or a function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, suggestion
from netsim.scenario import values
from netsim.scenario.units import NUMBER, TIME

PARTS = ("file", "time", "value", "times", "values", "baseline", "scale")
_COLUMNS = ("file", "time", "value")
_ORIGIN = "_origin"
FACTORS = {"baseline": values.measure(NUMBER), "scale": values.positive(NUMBER)}


@dataclass(frozen=True)
class Curve:
    """The pulse on every edge. It holds the numbers, wherever they came from."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    baseline: float = 0.0
    scale: float = 1.0
    # The file and the columns that were named, in case one of them is changed later.
    origin: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Without the path, which would mean nothing on another machine."""
        factors = {
            "baseline": self.baseline or None,
            "scale": None if self.scale == 1 else self.scale,
        }
        table = {"times": list(self.times), "values": list(self.values), **factors, **self.origin}
        return {part: item for part, item in table.items() if item is not None and part != "file"}

    @property
    def counts(self) -> Floats:
        """The mean count in a sample at each time, for one molecule released."""
        return np.asarray(self.scale * np.maximum(np.subtract(self.values, self.baseline), 0))

    def __repr__(self) -> str:
        return f"<a table of {len(self.times):,} points>"


Response = Curve | Callable[[Floats, Floats], Any]


def response(value: Any) -> Response:
    if isinstance(value, Curve) or callable(value):
        return value  # type: ignore[no-any-return]
    if isinstance(value, str | PathLike):
        value = {"file": value}
    if not isinstance(value, Mapping):
        raise InputError('give a table, like { file = "pulse.csv" }, or a function(offset, times)')
    given = {part: item for part, item in value.items() if item is not None}
    origin = given.pop(_ORIGIN, None) or {k: given[k] for k in _COLUMNS if k in given}
    for part in given:
        if part not in PARTS:
            raise InputError(f"{part!r} is unknown; {suggestion(part, PARTS)}")

    times, levels = _from_file(given) if "file" in given else _from_numbers(given)
    factors = {k: values.argument(k, given[k], read) for k, read in FACTORS.items() if k in given}
    curve = Curve(times, levels, **factors, origin=origin)
    if not curve.counts[np.greater_equal(times, 0)].any():
        raise InputError(
            f"no value from time 0 on is above baseline = {curve.baseline:g}, so there is no pulse"
        )
    return curve


def changed(table: Any, part: str, value: Any) -> dict[str, Any]:
    """A response, in any of its forms, as a table with one part set."""
    if isinstance(table, Curve):
        table = table.to_dict() | {_ORIGIN: table.origin}
    elif callable(table):
        raise InputError(f"response.{part} is part of a table, and this response is a function")
    elif not isinstance(table, Mapping):
        table = {"file": table}
    if part in _COLUMNS:  # so the numbers are read again
        table = {
            **table,
            **(table.get(_ORIGIN) or {}),
            **dict.fromkeys(("times", "values", _ORIGIN)),
        }
    return {**table, part: value}


def _from_file(given: Mapping[str, Any]) -> Sequence[tuple[float, ...]]:
    from netsim.scenario import pulse_file  # which most runs need not wait for

    if given.keys() & {"times", "values"}:
        raise InputError("give a file, or times and values, but not both")
    if not isinstance(given["file"], str | PathLike):
        raise InputError('file is a path in quotes, like "pulse.csv"')
    return pulse_file.read_pulse(given["file"], given.get("time"), given.get("value"))


def _from_numbers(given: Mapping[str, Any]) -> Sequence[tuple[float, ...]]:
    from netsim.scenario import pulse_file

    if not all(isinstance(given.get(part, ""), str | int) for part in ("time", "value")):
        raise InputError("time and value name the columns of a file; lists are times and values")
    remedy = "give a file, or two lists of numbers as times and values"
    times, levels = (values.sequence(given.get(part), remedy) for part in ("times", "values"))
    if len(times) != len(levels) or not 2 <= len(times) <= pulse_file.ROWS:
        raise InputError(
            f"there are {len(times):,} times and {len(levels):,} values; give as many of each, "
            f"from 2 to {pulse_file.ROWS:,}"
        )
    when, level = values.measure(TIME), values.measure(NUMBER)

    def read(part: str, items: list[Any], reader: Callable[[Any], float]) -> list[float]:
        # A sweep reads its table again at every point, so plain numbers take a short cut.
        if all(isinstance(item, float) for item in items) and np.isfinite(items).all():
            return list(map(float, items))
        return [values.argument(f"{part}[{at}]", item, reader) for at, item in enumerate(items)]

    rows = zip(read("times", times, when), read("values", levels, level), strict=True)
    return pulse_file.merged(rows, "the table")
