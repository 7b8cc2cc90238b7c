"""Results formatted for people: the settings that tell rows apart, and values in readable units."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netsim.campaign.rows import SETTINGS
from netsim.scenario.dotted import is_setting, key_of
from netsim.scenario.keys import KEYS
from netsim.scenario.quantities import units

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
# The run itself may have chosen these, so they label rows only where nothing else differs.
_CHOSEN = ("threshold", "gain", "trials")


def unit(column: str, values: Iterable[float]) -> tuple[str, float]:
    """Return the symbol and SI size of the largest unit in which the largest value is at least 1.

    >>> unit("bit_interval", [2e-4, 4e-4])
    ('µs', 1e-06)
    """
    choices = list(_UNITS.get(_DIMENSIONS.get(key_of(column), units.NUMBER), {"": 1.0}).items())
    largest = np.nanmax(np.abs([0.0, *values]))
    return [choices[0], *(choice for choice in choices if largest >= choice[1] * 0.9999)][-1]


def text(column: str, value: Any) -> str:
    """Format one value of a column for display, with its unit.

    >>> text("distance", 2.5e-07), text("molecules", 20000), text("gain", float("nan"))
    ('250 nm', '20,000', '–')
    """
    key = KEYS.get(key_of(column))
    if pd.isna(value):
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
    """Return the rows with automatic thresholds blanked, since those are outcomes, not settings."""
    if "threshold" not in results or "threshold_rule" not in results:
        return results
    return results.assign(threshold=results.threshold.where(results.threshold_rule.isin(["fixed"])))


def distinguishing(results: pd.DataFrame, known: Sequence[str] = ()) -> list[str]:
    """Return the settings that are needed, besides the columns `known`, to tell all rows apart."""
    rows, needed = as_set(results), list(known)

    def groups(names: list[str]) -> int:
        return rows.groupby(names, sort=False, dropna=False, observed=True).ngroups if names else 1

    for name in _settings(results):
        if name not in needed and groups([*needed, name]) > groups(needed):
            needed.append(name)
    return needed[len(known) :]


def grouping(results: pd.DataFrame, x: str, known: Sequence[str]) -> list[str]:
    """Return the settings that split the rows into curves, even curves that share no `x` value.

    A setting that changes at every step of `x` is treated as a part of `x`. For example, the length
    of a line may grow with its number of relays.

    One that changes at every step of `x` belongs to `x`, as a line's length may to its relays.
    """
    rows, needed = as_set(results).assign(_all=0), ["_all", *known]
    for name in _settings(results):
        if name not in (x, *needed) and key_of(name) not in _CHOSEN[1:]:
            before, after = (rows.groupby(by, dropna=False)[x] for by in (needed, [*needed, name]))
            if after.ngroups > before.ngroups and after.nunique().max() > 1:
                needed.append(name)
    return needed[1 + len(known) :]


def _settings(results: pd.DataFrame) -> list[str]:
    """Return the columns that may tell rows apart, with the most informative first."""
    dotted = [str(name) for name in results if is_setting(str(name)) and name not in KEYS]
    settings = ["label", "engine", *SETTINGS, *dotted, "edges", "node", "bit"]
    # The response also comes last, because its column holds only a digest.
    settings.sort(key=lambda name: key_of(name) in (*_CHOSEN, "response"))
    names = dict.fromkeys(["destination", "stream", *settings, "trials"])
    return [name for name in names if name in results]


def of_results(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Format the error rates for display, with the settings that tell their rows apart."""
    names = [*distinguishing(rows), "threshold"]
    if len(set(rows["destination"])) == 1 and set(names) <= {"stream", "threshold"}:
        names.insert(0, "destination")
    if rows.gain.notna().any():
        names.append("gain")
    columns = {name: cells(rows, name) for name in names}
    columns["BER"] = _rates(rows["ber"])
    columns["95% interval"] = [
        "–" if pd.isna(low) else f"{_rate(low)} to {_rate(high)}"
        for low, high in zip(rows["ber_low"], rows["ber_high"], strict=True)
    ]
    columns |= {name: cells(rows, name) for name in ("errors", "trials")}
    if not set(rows["stopped"]) <= {"trials", "exact"}:
        columns["stopped"] = cells(rows, "stopped")
    return columns


def of_nodes(nodes: pd.DataFrame) -> dict[str, list[str]]:
    """Format the error rates of each node that decides, to show where the errors arise."""
    rows = nodes[nodes.ber.notna()]
    titles = {"miss_rate": "miss rate", "false_alarm_rate": "false-alarm rate"}
    titles |= {"hop_ber": "BER of its hop", "ber": "BER so far"}
    names = ["node", *["stream"] * (not rows.node.is_unique), "threshold"]
    return {name: cells(rows, name) for name in names} | {
        title: _rates(rows[name]) for name, title in titles.items()
    }


def cells(rows: pd.DataFrame, column: str) -> list[str]:
    """Format each value of a column for display."""
    return [text(column, value) for value in rows[column]]


def _rates(values: Iterable[float]) -> list[str]:
    return [_rate(value) for value in values]


def _rate(value: Any) -> str:
    return "–" if pd.isna(value) else f"{value:.2e}" if value else "0"
