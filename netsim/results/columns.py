"""The type of each column of result rows, so that every route to a DataFrame gives the same one."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

TEXT = {
    *("label", "scheme", "protocol", "fusion", "weights", "message", "observation", "engine"),
    *("toss", "threshold_rule", "destination", "stopped", "error", "version", "scenario"),
    *("emits", "position", "flow", "edges"),
}
WHOLE = {
    *("relays", "molecules", "molecule_budget", "samples", "bits", "memory", "max_trials", "seed"),
    *("errors", "bits_sent", "trials"),
}
REAL = {
    *("distance", "threshold", "gain", "clock_offset", "radius", "bit_interval", "sample_spacing"),
    *("p1", "diffusion", "degradation", "flow_x", "flow_y", "flow_z", "noise", "precision"),
    *("ber", "ber_se", "ber_low", "ber_high", "bit_rate", "delay", "molecules_per_bit"),
}


def key_of(column: str) -> str:
    """The key behind a column: "threshold" for "nodes.R2.threshold"."""
    return column.rpartition(".")[2] if column.startswith(("nodes.", "molecule_types.")) else column


def frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Rows as a DataFrame, with swept keys before `destination` whichever row has them first."""
    listed = list(rows)
    names = list(dict.fromkeys(name for row in listed for name in row))
    extra = [
        name
        for name in names
        if name == "label" or key_of(name) != name or name in ("flow", "edges")
    ]
    usual = [name for name in names if name not in extra]
    at = usual.index("destination") if "destination" in usual else len(usual)
    order = [
        *(n for n in extra if n == "label"),
        *usual[:at],
        *sorted(set(extra) - {"label"}),
        *usual[at:],
    ]
    return pd.DataFrame({name: typed(name, [row.get(name) for row in listed]) for name in order})


def typed(column: str, values: list[Any]) -> "pd.Series[Any]":
    """A column in its type; None is missing. Whole numbers with gaps are floats, as in pandas."""
    key = key_of(column)
    if key in TEXT:
        return pd.Series([np.nan if value is None else value for value in values], dtype=_TEXT_TYPE)
    if key in WHOLE and None not in values:
        return pd.Series(values, dtype="int64")
    return pd.Series(values, dtype="float64" if key in WHOLE | REAL else None)


_TEXT_TYPE = pd.Series([""]).dtype  # object before pandas 3, str since
