"""Flattening a DataFrame for a file, and restoring the types of its columns when it is read."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from netsim.errors import InputError, brief
from netsim.network import budget
from netsim.results import columns

# Every table that netsim makes has one of these columns.
LANDMARKS = ("ber", "true_bit", "isi", "probability")

# These are the column types of the tables other than the summary. Each table is listed under a
# column by which it is recognised, since one name may have different types in different tables.
# The type of a column that is not listed is inferred from its values.
_TYPES: dict[str, dict[str, type]] = {
    "node": {"node": str, "molecule_type": str},
    "probability": {
        **dict.fromkeys(("sender", "molecule_type"), str),
        **dict.fromkeys(("time", "probability", "expected"), float),
    },
    "role": {
        "role": str,
        "depth": int,
        **dict.fromkeys(("x", "y", "z", "misses", "false_alarms", "hop_errors", "hop_ber"), float),
        **dict.fromkeys(("miss_rate", "false_alarm_rate"), float),
    },
    "true_bit": {
        **dict.fromkeys(("trial", "interval", "slot", "type", "sample", "released"), int),
        **dict.fromkeys(("time", "bit", "count", "votes", "decision", "true_bit"), float),
        **dict.fromkeys(("error", "expected", "symbol", "true_symbol", "level"), float),
        "estimated_interference": float,
        "decoded": str,
    },
    "bit": {"bit": int},
    "isi": {
        "senders": str,
        "molecule_type": str,
        "slot": int,
        **dict.fromkeys(budget.PARTS, float),
    },
    "false_alarm": {"threshold": int, "miss": float, "false_alarm": float},
}


def type_of(name: str, names: Collection[str]) -> type | None:
    """Return the type of a column in a table with these column names, or None if it is unknown."""
    for mark, own in _TYPES.items():
        if mark in names and name in own:
            return own[name]
    return columns.type_of(name.removeprefix("node_") if "role" in names else name)


def typed(table: Mapping[str, list[Any]], origin: str) -> pd.DataFrame:
    """Build a DataFrame with netsim's column types from lists, in which None is a missing value."""
    series = {}
    for name, values in table.items():
        try:
            series[name] = _typed(values, type_of(name, table))
        except (ValueError, TypeError, OverflowError) as error:
            raise InputError(f"{origin}: {name} has a value of the wrong kind ({error})") from None
    return pd.DataFrame(series)


def flat(results: pd.DataFrame | pd.Series[Any]) -> pd.DataFrame:
    """Return the table with one level of column names, and any meaningful index as columns."""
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
    """Return the levels of an index as columns, unless it only numbers the rows."""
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
    """Return the values without their index, and with bins (as from `pandas.cut`) as text."""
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
    # An integer column stays float if it has missing values, or if the user has averaged it.
    is_whole = kind is int and ((real == real.round()) & (real.abs() <= 2**63)).all()
    return pd.Series(values, dtype="int64") if is_whole else real
