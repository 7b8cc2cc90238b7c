"""The value of `response`: a pulse as a table of numbers, or a function."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

import numpy as np

from netsim.arrays import Floats
from netsim.errors import InputError, suggestion
from netsim.scenario import pulse_file, values
from netsim.scenario.declaration import Table
from netsim.scenario.units import NUMBER, TIME

PARTS = ("file", "time", "value", "times", "values", "baseline", "scale")
FACTORS = {"baseline": values.measure(NUMBER), "scale": values.positive(NUMBER)}


class Curve(Table):
    """The pulse on every edge. It holds the numbers, wherever they came from."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    baseline: float = 0.0
    scale: float = 1.0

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
    for part in given:
        if part not in PARTS:
            raise InputError(f"{part!r} is unknown; {suggestion(part, PARTS)}")

    times, levels = _from_file(given) if "file" in given else _from_numbers(given)
    factors = {k: values.argument(k, given[k], read) for k, read in FACTORS.items() if k in given}
    curve = Curve.model_construct(times=times, values=levels, **factors)  # type: ignore[arg-type]
    if not curve.counts[np.greater_equal(times, 0)].any():
        raise InputError(
            f"no value from time 0 on is above baseline = {curve.baseline:g}, so there is no pulse"
        )
    return curve


def _from_file(given: Mapping[str, Any]) -> pulse_file.Pulse:
    if given.keys() & {"times", "values"}:
        raise InputError("give a file, or times and values, but not both")
    if not isinstance(given["file"], str | PathLike):
        raise InputError('file is a path in quotes, like "pulse.csv"')
    return pulse_file.read_pulse(given["file"], given.get("time"), given.get("value"))


def _from_numbers(given: Mapping[str, Any]) -> pulse_file.Pulse:
    if given.keys() & {"time", "value"}:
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
