"""The order and types of the summary's columns, which are the same wherever its rows came from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsim.campaign.rows import RATES, SETTINGS
from netsim.compat import COLUMN_DEFAULTS
from netsim.engines.estimates.intervals import Estimate
from netsim.scenario.dotted import is_setting, key_of
from netsim.scenario.keys import KEYS, KINDS

_TYPES: dict[str, type] = {
    **{column: float for column, key in SETTINGS.items() if KEYS[key].kind.is_vector},
    **{name: kind.column or str for name, kind in KINDS.items()},
    **dict.fromkeys(
        ("label", "thresholds", "threshold_rule", "destination", "stream", "stopped", "error"), str
    ),
    **dict.fromkeys(("version", "scenario"), str),
    **dict.fromkeys(("errors", "bits_sent"), int),
    **dict.fromkeys((*Estimate._fields, "bit_rate", "delay", "molecules_per_bit", *RATES), float),
}
_TEXT = pd.Series([""]).dtype  # the type that this version of pandas gives to text
_ALWAYS_PRESENT = {*SETTINGS, "trials"}  # other keys have a column only if they are swept


def type_of(column: str) -> type | None:
    """Return a column's type (`str`, `int` or `float`), or None if it is not one of netsim's."""
    return _TYPES.get(key_of(column))


def frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Return result rows as a DataFrame, with the swept keys just before `destination`."""
    listed = list(rows)
    # The rows of an older release lack some columns, so the widest row sets the order.
    names = dict.fromkeys(
        name for row in [max(listed, key=len, default={}), *listed] for name in row
    )
    if "slot_interval" in names:  # In those releases, a bit had one slot.
        listed = [{"slot_interval": row.get("bit_interval"), **row} for row in listed]
    swept = sorted(name for name in names if is_setting(name) and name not in _ALWAYS_PRESENT)
    order = sorted((name for name in names if name not in swept), key=lambda name: name != "label")
    at = order.index("destination") if "destination" in order else len(order)
    order[at:at] = swept
    table = {name: [row.get(name, COLUMN_DEFAULTS.get(name)) for row in listed] for name in order}
    return pd.DataFrame({name: typed(name, values) for name, values in table.items()})


def typed(column: str, values: list[Any]) -> pd.Series[Any]:
    """Return values as a Series of the column's type, in which None becomes a missing value.

    A column of integers with missing values becomes one of floats, as is usual in pandas.
    """
    kind = type_of(column)
    if kind is str:
        return pd.Series([np.nan if value is None else value for value in values], dtype=_TEXT)
    if kind is int and None not in values:
        return pd.Series(values, dtype="int64")
    return pd.Series(values, dtype="float64" if kind else None)
