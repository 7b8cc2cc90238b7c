"""The [sweep] table: axes, ranges and labelled cases, expanded into points."""

import itertools
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from netsim.errors import InputError, brief, suggestion
from netsim.scenario import assumptions, dotted, limits, values
from netsim.scenario.keys import KINDS, PARTS, SUBTABLES, Keys, given, superseded
from netsim.scenario.problems import explained
from netsim.scenario.quantities import units
from netsim.scenario.responses import curve
from netsim.signalling import registry

_RANGE_KEYS = ("start", "stop", "step", "points", "scale")
_RANGE_FORM = 'a range is { start, stop, step } or { start, stop, points }, with scale = "log"'


def normalised(sweep: Mapping[str, Any]) -> dict[str, Any]:
    """Return a sweep with each axis as a list of checked values in SI, and `cases` as tables."""
    flat = dotted.flattened(sweep)
    for key in ("response", "duct", "walls", "assumed.duct", "assumed.walls"):
        if isinstance(flat.get(key), Mapping):  # In a sweep, each part of a table is an axis.
            flat |= {f"{key}.{part}": axis for part, axis in flat.pop(key).items()}
    axes = {key: _axis(key, spec) for key, spec in flat.items()}
    size = math.prod(len(axis) for axis in axes.values())
    _check_size(size)
    for key, axis in axes.items():
        classes = {item for item in axis if isinstance(item, type)}
        if len(set(map(registry.label, classes))) < len(classes):
            raise InputError(
                f"sweep.{key}: two strategies have one name, so their rows would look alike; "
                "give each its own with netsim.register"
            )
    read = {
        key: _cases(axis) if key == "cases" else [_value(key, item) for item in axis]
        for key, axis in axes.items()
    }
    cases = read.get("cases", [])
    _check_size(sum(math.prod(map(len, _axes(read, case).values())) for case in cases))
    return read


def points(sweep: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield every case with every combination of the axes that it does not set itself."""
    for case in sweep.get("cases", [{}]):
        axes = _axes(sweep, case)
        for combination in itertools.product(*axes.values()):
            point = case | dict(zip(axes, combination, strict=True))
            yield {key: None if _unsets(key, value) else value for key, value in point.items()}


def _axes(sweep: Mapping[str, Any], case: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the axes of a case: those of the sweep that it does not set, and its own."""
    common = {key: axis for key, axis in sweep.items() if key != "cases" and key not in case}
    return common | {key: value for key, value in case.items() if isinstance(value, list)}


def without(sweep: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the sweep without the keys that `changes` sets."""
    fixed = dotted.flattened(changes).keys() | superseded(changes)
    fixed |= {part for part in PARTS if part.partition(".")[0] in fixed}
    rest = {key: axis for key, axis in sweep.items() if key not in fixed}
    if "cases" in rest:
        cases = rest["cases"]
        rest["cases"] = [{k: v for k, v in case.items() if k not in fixed} for case in cases]
    return rest


def sorted_out(sweep: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `changes` with the keys that give several values moved into a new `sweep`."""
    flat = dotted.flattened(changes)
    if "sweep" in flat:
        return flat
    swept = {key: value for key, value in flat.items() if _is_axis(key, value)}
    fixed = {key: value for key, value in flat.items() if key not in swept}
    return fixed | {"sweep": without(sweep, flat) | swept}


def _is_axis(key: str, value: object) -> bool:
    """Tell whether a value is several values for this key, and not one value such as a vector."""
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return False
    is_table = dotted.key_of(key) in ("response", "modulation", "code", "duct", "walls")
    if is_table and isinstance(value, Mapping | curve.Curve):
        return False
    kind = KINDS.get(dotted.key_of(key))
    if not (kind and kind.is_list and isinstance(value, Collection)):
        return True
    try:
        kind.read(value)
    except InputError:
        return True
    return False


def _unsets(key: str, value: object) -> bool:
    """Tell whether a swept value leaves its key unset. An assumed "none" assumes a thing away."""
    return assumptions.is_truth(value) if key.startswith("assumed.") else _is_none(value)


def _is_none(value: object) -> bool:
    """Tell whether a value is the word "none", which unsets a key because TOML has no null."""
    return isinstance(value, str) and value == "none"


def describe(point: Mapping[str, Any]) -> str:
    """Return the name of a point for use in a message."""
    settings = (f"{key} = {brief(value)}" for key, value in point.items())
    return f"the point {', '.join(settings)}" if point else "the scenario"


def _axis(key: str, spec: Any) -> list[Any]:
    try:
        if isinstance(spec, Mapping) and key != "cases":
            return _range(dotted.key_of(key), spec)
        if isinstance(spec, range):
            _check_size(len(spec))
        axis = values.sequence(spec, "give a list of values; a single one goes above [sweep]")
        if not axis:
            raise InputError("give at least one value")
        return axis
    except InputError as error:
        raise InputError(f"sweep.{key} = {brief(spec)}: {error}") from None


def _range(key: str, spec: Mapping[str, Any]) -> list[Any]:
    """Expand a range, given as a table with a start, a stop, and a step or a number of points."""
    numeric = [name for name, kind in KINDS.items() if kind.column in (int, float)]
    parts = {f"response.{part}": dimension for part, dimension in curve.QUANTITIES.items()}
    numeric += parts
    is_option = key.startswith("options.")
    if key not in numeric and not is_option:
        raise InputError(f"only numeric keys take a range; {suggestion(key, numeric)}")
    for part in spec:
        if part not in _RANGE_KEYS:
            raise InputError(f"{part!r} is unknown; {_RANGE_FORM}")
    logarithmic = values.choice("linear", "log")(spec.get("scale", "linear")) == "log"
    if not {"start", "stop"} <= spec.keys() or ("step" in spec) == ("points" in spec):
        raise InputError(_RANGE_FORM)
    dimension = KINDS[key].dimension if key in KINDS else parts.get(key, units.NUMBER)
    start, stop = (units.quantity(spec[end], dimension) for end in ("start", "stop"))
    if logarithmic and ("step" in spec or min(start, stop) <= 0):
        raise InputError("a log range takes points, and a start and a stop above 0")
    if "step" in spec:
        step = units.quantity(spec["step"], dimension)
        if step == 0 or (stop - start) / step < 0:
            raise InputError("the step must lead from start to stop")
        size = math.floor((stop - start) / step + 1e-9) + 1
        stop = start + step * (size - 1)
    else:
        size = values.whole(2, limits.SWEEP_POINTS)(spec["points"])
    _check_size(size)
    grid = np.geomspace(start, stop, size) if logarithmic else np.linspace(start, stop, size)
    whole_steps = all(isinstance(spec.get(part), int) for part in ("start", "stop", "step"))
    if KINDS[key].column is int if key in KINDS else is_option and whole_steps:
        return list(dict.fromkeys(round(x) for x in grid))
    # Rounding makes a range's 0.3 the 0.3 that someone types, and so the same point.
    tiny = 0 if logarithmic else 1e-12 * abs(stop - start)
    return [0.0 if abs(x) < tiny else float(f"{x:.12g}") for x in grid]


def _cases(cases: list[Any]) -> list[dict[str, Any]]:
    read: dict[str, dict[str, Any]] = {}
    for case in cases:
        if not isinstance(case, Mapping) or "label" not in case:
            raise InputError(f"sweep.cases = {brief(case)}: each case is a table with a label")
        label = values.name(case["label"])
        if label in read:
            raise InputError(f"sweep.cases: the label {label!r} is used twice; rename one")
        read[label] = {"label": label}
        for key, value in dotted.flattened(case).items():
            if _is_axis(key, value):  # of this case alone
                read[label][key] = [_value(key, item) for item in _axis(key, value)]
            elif key != "label":
                read[label][key] = _value(key, value)
    return list(read.values())


def _value(key: str, value: Any) -> Any:
    """Return one swept value, read and checked as the scenario would do it."""
    if key in ("sweep", "options", "assumed", *SUBTABLES):
        raise InputError(f'sweep.{key} cannot be swept whole; name a key, like "nodes.R1.gain"')
    try:
        if key.startswith("assumed."):
            return assumptions.value_of(key.removeprefix("assumed."), value, checked_value)
        return checked_value(key, value)
    except InputError as error:
        raise InputError(f"sweep.{error}") from None


def checked_value(key: str, value: Any) -> Any:
    """Return the value of one dotted key as a scenario reads it, or "none" if that unsets it."""
    parts = dotted.path(key)
    value = None if _is_none(value) else value
    if parts[0] == "response" and parts[1:]:  # checked at each point, with the rest of its table
        read = curve.READERS.get(parts[1], lambda item: item)
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        return "none" if value is None else values.argument(key, value, read)
    try:
        found: Any = Keys.model_validate(given(dotted.assigned({}, parts, value)))
    except ValidationError as error:
        raise explained(error) from None
    for part in parts:
        is_table = isinstance(found, dict)  # of one name or option
        found = next(iter(found.values()), None) if is_table else getattr(found, part, None)
    return "none" if found is None else found


def _check_size(size: int) -> None:
    if size > limits.SWEEP_POINTS:
        raise InputError(
            f"the sweep has {size:,} points, past the limit of {limits.SWEEP_POINTS:,}; "
            "use coarser ranges or fewer keys"
        )
