"""Any frame as plain columns for a file, and a file's columns as the frame that was written."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from netsim.errors import InputError, brief
from netsim.network import budget
from netsim.results import columns

# Every table that netsim makes has one of these columns.
LANDMARKS = ("ber", "true_bit", "isi", "probability")

# The tables other than result rows, each under a column that marks it. A name that a table shares
# with result rows may have another type there. Columns that are not listed are typed by value.
_TYPES: dict[str, dict[str, type]] = {
    "node": {"node": str, "molecule_type": str},
    "probability": {"sender": str, "time": float, "probability": float, "expected": float},
    "role": {
        "role": str,
        "depth": int,
        **dict.fromkeys(("x", "y", "z", "misses", "false_alarms", "hop_errors", "hop_ber"), float),
        **dict.fromkeys(("miss_rate", "false_alarm_rate"), float),
    },
    "true_bit": {
        **dict.fromkeys(("trial", "interval", "sample", "released"), int),
        **dict.fromkeys(("time", "bit", "count", "votes", "decision", "true_bit"), float),
        **dict.fromkeys(("error", "expected"), float),
    },
    "bit": {"bit": int},
    "isi": {"senders": str, "molecule_type": str, **dict.fromkeys(budget.PARTS, float)},
    "false_alarm": {"threshold": int, "miss": float, "false_alarm": float},
}


def type_of(name: str, names: Collection[str]) -> type | None:
    """`str`, `int` or `float` for one of netsim's columns, in a table with these `names`."""
    for mark, own in _TYPES.items():
        if mark in names and name in own:
            return own[name]
    return columns.type_of(name.removeprefix("node_") if "role" in names else name)


def typed(table: Mapping[str, list[Any]], origin: str) -> pd.DataFrame:
    """A frame from the values of each column, in which None is missing."""
    series = {}
    for name, values in table.items():
        try:
            series[name] = _typed(values, type_of(name, table))
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"{origin}: {name} has a value of the wrong kind ({error})") from None
    return pd.DataFrame(series)


def flat(results: pd.DataFrame | pd.Series[Any]) -> pd.DataFrame:
    """One row of names over plain values. An index that says something becomes columns."""
    if isinstance(results, pd.Series):
        results = results.to_frame("value" if results.name is None else results.name)
    table: dict[Any, pd.Series[Any]] = {}
    for label, values in results.items():
        parts = label if isinstance(label, tuple) else ()
        name = "_".join(str(part) for part in parts if part != "") or label
        if str(name) in map(str, table):
            raise InputError(f"there are two columns named {brief(name)}; rename one")
        table[name] = _plain(values)
    return pd.DataFrame(_levels(results.index, table) | table)


def _levels(index: pd.Index[Any], table: Mapping[Any, pd.Series[Any]]) -> dict[Any, Any]:
    if index.names == [None] and (index.empty or pd.api.types.is_integer_dtype(index)):
        return {}  # row numbers
    levels: dict[Any, Any] = {}
    for level, label in enumerate(index.names):
        values = _plain(index.get_level_values(level).to_series())
        name = label if label is not None else f"level_{level}" if index.nlevels > 1 else "index"
        if name not in table or not values.equals(table[name]):
            while name in table or name in levels:
                name = f"{name}_index"
            levels[name] = values
    return levels


def _plain(values: pd.Series[Any]) -> pd.Series[Any]:
    """Without its index, and with bins such as those of `pandas.cut` as their labels."""
    values = values.reset_index(drop=True)
    if isinstance(values.dtype, pd.CategoricalDtype | pd.IntervalDtype):
        return pd.Series([str(v) if isinstance(v, pd.Interval) else v for v in values])
    return values


def _typed(values: list[Any], kind: type | None) -> pd.Series[Any]:
    if kind is str:
        return columns.typed("label", values)
    if kind is None:
        # JSON has no number for infinity, so it is written as a word.
        numbers = [float(v) if v in ("Infinity", "-Infinity") else v for v in values]
        if all(v is None or type(v) in (int, float) for v in numbers):
            return pd.Series(numbers, dtype="float64" if None in numbers else None)
        return pd.Series(values)
    real = pd.Series(values, dtype="float64")
    # Gaps make floats of whole numbers, and so does a mean over rows.
    is_whole = kind is int and ((real == real.round()) & (real.abs() <= 2**63)).all()
    return pd.Series(values, dtype="int64") if is_whole else real
