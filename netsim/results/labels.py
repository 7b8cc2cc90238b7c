"""Result columns for people: which ones tell the rows apart, and values in readable units."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from netsim.campaign.rows import SETTINGS
from netsim.scenario.dotted import is_setting, key_of
from netsim.scenario.keys import KEYS
from netsim.scenario.quantities import units

Table: TypeAlias = "pd.DataFrame | Mapping[str, list[Any]]"  # plain columns need no pandas

_DIMENSIONS = {
    **{column: KEYS[key].kind.dimension for column, key in SETTINGS.items()},
    **{name: key.kind.dimension for name, key in KEYS.items()},
    **dict.fromkeys(["delay", "time"], units.TIME),
    **dict.fromkeys(["x", "y", "z"], units.LENGTH),
    "bit_rate": units.RATE,
}
_UNITS = {
    units.LENGTH: {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0},
    units.TIME: {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0},
    units.SPEED: {"µm/s": 1e-6, "mm/s": 1e-3, "m/s": 1.0},
    units.DIFFUSIVITY: {"µm²/s": 1e-12, "mm²/s": 1e-6},
    units.RATE: {"/s": 1.0},
}
PARTS = {
    "signal": "signal",
    "isi": "own-link ISI",
    "self_interference": "self-interference",
    "backward_isi": "backward ISI",
    "forward_isi": "forward ISI",
    "other": "other",
}
# These may have been chosen by the run, so they count only where nothing else differs.
_CHOSEN = ("threshold", "gain", "trials")


def unit(column: str, values: Iterable[float]) -> tuple[str, float]:
    """The symbol and size of the largest unit in which the largest value is 1 or more.

    >>> unit("bit_interval", [2e-4, 4e-4])
    ('µs', 1e-06)
    """
    choices = list(_UNITS.get(_DIMENSIONS.get(key_of(column), units.NUMBER), {"": 1.0}).items())
    largest = np.nanmax(np.abs([0.0, *values]))
    return [choices[0], *(choice for choice in choices if largest >= choice[1] * 0.9999)][-1]


def text(column: str, value: Any) -> str:
    """
    >>> text("distance", 2.5e-07), text("molecules", 20000), text("gain", float("nan"))
    ('250 nm', '20,000', '–')
    """
    key = KEYS.get(key_of(column))
    if _is_missing(value):
        return (key and key.default_word) or "–"
    if key and key.kind.is_vector:
        vector = json.loads(value)
        symbol, size = unit(column, vector)
        return f"({', '.join(f'{x / size:.6g}' for x in vector)}) {symbol}"
    if isinstance(value, str | bool):
        return str(value)
    symbol, size = unit(column, [value])
    number = value / size
    digits = f"{number:,.0f}" if number % 1 == 0 and abs(number) < 1e16 else f"{number:.6g}"
    return f"{digits} {symbol}".strip()


def as_set(results: pd.DataFrame) -> pd.DataFrame:
    """The rows without the thresholds that a rule chose, which are outcomes and not settings."""
    if "threshold" not in results:
        return results
    is_set = [value is not None for value in _as_set(results, "threshold")]
    return results.assign(threshold=results["threshold"].where(np.array(is_set, bool)))


def distinguishing(results: Table, known: Sequence[str] = ()) -> list[str]:
    """The settings that it takes, besides the columns `known`, to tell all rows apart."""
    needed = {name: _as_set(results, name) for name in known}
    distinct = len(set(zip(*needed.values(), strict=True))) or 1
    for name in _settings(results):
        if name not in needed:
            values = _as_set(results, name)
            count = len(set(zip(*needed.values(), values, strict=True)))
            if count > distinct:
                needed[name], distinct = values, count
    return [name for name in needed if name not in known]


def grouping(results: pd.DataFrame, x: str, known: Sequence[str]) -> list[str]:
    """The settings that part rows into curves, even where no two curves share a value of `x`.

    One that changes at every step of `x` belongs to `x`, as a line's length may to its relays.
    """
    rows, needed = as_set(results).assign(_all=0), ["_all", *known]
    for name in _settings(results):
        if name not in (x, *needed) and key_of(name) not in _CHOSEN[1:]:
            before, after = (rows.groupby(by, dropna=False)[x] for by in (needed, [*needed, name]))
            if after.ngroups > before.ngroups and after.nunique().max() > 1:
                needed.append(name)
    return needed[1 + len(known) :]


def _settings(results: Table) -> list[str]:
    """The columns that may tell rows apart, the most telling first."""
    dotted = [str(name) for name in results if is_setting(str(name)) and name not in KEYS]
    settings = ["label", "engine", *SETTINGS, *dotted, "edges", "node", "bit"]
    settings.sort(key=lambda name: key_of(name) in (*_CHOSEN, "response"))  # a mere digest
    names = dict.fromkeys(["destination", "stream", *settings, "trials"])
    return [name for name in names if name in results]


def of_results(rows: Table) -> dict[str, list[str]]:
    """The cells of a line per row, with the settings that tell the rows apart."""
    names = [*distinguishing(rows), "threshold"]
    if len(set(rows["destination"])) == 1 and set(names) <= {"stream", "threshold"}:
        names.insert(0, "destination")
    if not all(map(_is_missing, rows["gain"])):
        names.append("gain")
    columns = {name: cells(rows, name) for name in names}
    columns["BER"] = _rates(rows["ber"])
    columns["95% interval"] = [
        "–" if _is_missing(low) else f"{_rate(low)} to {_rate(high)}"
        for low, high in zip(rows["ber_low"], rows["ber_high"], strict=True)
    ]
    columns |= {name: cells(rows, name) for name in ("errors", "trials")}
    if not set(rows["stopped"]) <= {"trials", "exact"}:
        columns["stopped"] = cells(rows, "stopped")
    return columns


def of_nodes(nodes: Table) -> dict[str, list[str]]:
    """Where the errors arise: a line for each node that decides."""
    decides = [not _is_missing(rate) for rate in nodes["ber"]]
    rows = {str(name): list(compress(nodes[str(name)], decides)) for name in nodes}
    titles = {"miss_rate": "miss rate", "false_alarm_rate": "false-alarm rate"}
    titles |= {"hop_ber": "BER of its hop", "ber": "BER so far"}
    names = ["node", *["stream"] * (len(set(rows["node"])) < sum(decides)), "threshold"]
    return {name: cells(rows, name) for name in names} | {
        title: _rates(rows[name]) for name, title in titles.items()
    }


def cells(rows: Table, column: str) -> list[str]:
    return [text(column, value) for value in rows[column]]


def _as_set(results: Table, column: str) -> list[Any]:
    """A column's values, with None for one that is missing or was chosen by a rule."""
    values = [None if _is_missing(value) else value for value in results[column]]
    if column == "threshold" and "threshold_rule" in results:
        rules = zip(values, _as_set(results, "threshold_rule"), strict=True)
        return [value if rule == "fixed" else None for value, rule in rules]
    return values


def _rates(values: Iterable[float]) -> list[str]:
    return [_rate(value) for value in values]


def _rate(value: Any) -> str:
    return "–" if _is_missing(value) else f"{value:.2e}" if value else "0"


def _is_missing(value: Any) -> bool:
    if value is None or isinstance(value, str | int | float):
        return value is None or value != value
    return bool(pd.isna(value))
