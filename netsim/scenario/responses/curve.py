"""The value of the key `response`, which is a table of numbers or a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError, suggestion
from netsim.scenario import values
from netsim.scenario.quantities.units import NUMBER, TIME
from netsim.scenario.responses import pulse_file

PARTS = ("file", "time", "value", "step", "times", "values", "baseline", "scale")
_SOURCE = ("file", "time", "value", "step")  # the parts that say how the numbers are read
_READ = "_read"  # the entry of a changed table that keeps its curve, to avoid reading it again
QUANTITIES = {"baseline": NUMBER, "scale": NUMBER, "step": TIME}
_read_time, _read_number = values.measure(TIME), values.measure(NUMBER)
READERS = {"baseline": _read_number, "scale": _read_number, "step": values.positive(TIME)}


@dataclass(frozen=True)
class Curve:
    """A tabulated pulse for every edge. It holds the numbers, even if they came from a file.

    It holds the numbers, even if they came from a file.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    baseline: float = 0.0
    scale: float = 1.0
    # The file, the columns and the step that were given, in case one of them is changed later.
    origin: Mapping[str, Any] = field(default_factory=dict, compare=False)
    account: str = field(default="", compare=False)  # a sentence on what was read from a file

    def to_dict(self) -> dict[str, Any]:
        """Return the curve as plain data, without the path, which is useless on other machines."""
        scale = None if self.scale == 1 else self.scale
        factors = {"baseline": self.baseline or None, "scale": scale}
        times = None if "step" in self.origin else list(self.times)
        table = {"times": times, "values": list(self.values), **factors, **self.origin}
        return {part: item for part, item in table.items() if item is not None and part != "file"}

    @property
    def counts(self) -> Floats:
        """The mean count in a sample at each time, for one molecule released."""
        excess = np.sign(self.scale) * np.subtract(self.values, self.baseline)
        return np.asarray(abs(self.scale) * np.maximum(excess, 0))

    @cached_property
    def arrays(self) -> tuple[Floats, Floats]:
        """The times and the counts, made once for all the networks that use this curve."""
        return np.array(self.times), self.counts

    def __repr__(self) -> str:
        return f"<a table of {len(self.times):,} points>"


Response = Curve | Callable[[Floats, Floats], Any]


def response(value: Any) -> Response:
    """Read the value of the key `response`: a path, a table of parts, a curve or a function."""
    if isinstance(value, Curve) or callable(value):
        return value  # type: ignore[no-any-return]
    if isinstance(value, str | PathLike):
        value = {"file": value}
    if not isinstance(value, Mapping):
        raise InputError('give a table, like { file = "pulse.csv" }, or a function(offset, times)')
    given = {part: item for part, item in value.items() if item is not None}
    known = given.pop(_READ, None)
    for part in given:
        if part not in PARTS:
            raise InputError(f"{part!r} is unknown; {suggestion(part, PARTS)}")

    given |= {k: values.argument(k, given[k], read) for k, read in READERS.items() if k in given}
    if "step" in given and given.keys() & {"time", "times"}:
        raise InputError("step stands in for the times; remove it, or remove time and times")
    origin = {part: given[part] for part in _SOURCE if part in given}
    curve: Curve = known or (_from_file if "file" in given else _from_numbers)(given, origin)
    curve = replace(curve, baseline=given.get("baseline", 0.0), scale=given.get("scale", 1.0))
    if not curve.scale:
        raise InputError("scale = 0 leaves no pulse; give one above 0, or below 0 for a dip")
    if not curve.counts[np.greater_equal(curve.times, 0)].any():
        raise InputError(
            f"no value from time 0 on is {'above' if curve.scale > 0 else 'below'} baseline = "
            f"{curve.baseline:g}, so there is no pulse; give the sensor's level at rest as the "
            "baseline, with a negative scale only if the pulse dips from it"
        )
    return curve


def changed(table: Any, part: str, value: Any) -> dict[str, Any]:
    """Return a response, given in any of its forms, as a table with one part set to a value."""
    if isinstance(table, Curve):
        table = table.to_dict() | {_READ: table}
    elif callable(table):
        raise InputError(f"response.{part} is part of a table, and this response is a function")
    elif not isinstance(table, Mapping):
        table = {"file": table}
    table = dict(table)
    if part not in ("baseline", "scale"):
        origin = known.origin if (known := table.pop(_READ, None)) else {}
        # The file is read again. Without one, a new step spaces the values that are there.
        if part in _SOURCE and (part != "step" or "file" in origin):
            table |= {**origin, "times": None, "values": None}
    return {**table, part: value}


def _from_file(given: Mapping[str, Any], origin: Mapping[str, Any]) -> Curve:
    if given.keys() & {"times", "values"}:
        raise InputError("give a file, or times and values, but not both")
    if not isinstance(given["file"], str | PathLike):
        raise InputError('file is a path in quotes, like "pulse.csv"')
    pulse, account = pulse_file.read_pulse(**origin)
    return Curve(*pulse, origin=origin, account=account)


def _from_numbers(given: Mapping[str, Any], origin: Mapping[str, Any]) -> Curve:
    if not all(isinstance(given.get(part, ""), str | int) for part in ("time", "value")):
        raise InputError("time and value name the columns of a file; lists are times and values")
    remedy = "give a file, or a list of values with a list of times or a step"
    levels = values.sequence(given.get("values"), remedy)
    spaced = pulse_file.spaced(given["step"], len(levels)) if "step" in given else None
    times = values.sequence(given.get("times", spaced), remedy)
    if len(times) != len(levels) or not 2 <= len(times) <= pulse_file.ROWS:
        raise InputError(
            f"there are {len(times):,} times and {len(levels):,} values; give as many of each, "
            f"from 2 to {pulse_file.ROWS:,}"
        )

    def read(part: str, items: list[Any], reader: Callable[[Any], float]) -> list[float]:
        # A saved table may be long, so plain numbers take a short cut.
        if all(isinstance(item, float) for item in items) and np.isfinite(items).all():
            return list(map(float, items))
        return [values.argument(f"{part}[{at}]", item, reader) for at, item in enumerate(items)]

    rows = zip(read("times", times, _read_time), read("values", levels, _read_number), strict=True)
    return Curve(*pulse_file.merged(rows, "the table"), origin=origin)
