"""Results formatted for people: the settings that tell rows apart, and values in readable units."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netsim.campaign.rows import SETTINGS
from netsim.compat import COLUMN_DEFAULTS
from netsim.scenario.assumptions import TRUTH
from netsim.scenario.dotted import is_setting, key_of
from netsim.scenario.keys import KEYS, KINDS
from netsim.scenario.quantities import units

_DIMENSIONS = {
    **{column: KEYS[key].kind.dimension for column, key in SETTINGS.items()},
    **{name: kind.dimension for name, kind in KINDS.items()},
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
# The run may have chosen these, so they label rows only where nothing else differs.
_THRESHOLDS = ("threshold", "thresholds")
_CHOSEN = ("gain", "trials")
# These columns show what a run used, which may follow from other keys such as the modulation.
_DERIVED = ("bit_interval", "slot_interval", "samples", "sample_spacing", "wait", "threshold_rule")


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
    key, kind = KEYS.get(key_of(column).partition(".")[0]), KINDS.get(key_of(column))
    if pd.isna(value) and column.startswith("assumed."):
        return TRUTH
    if pd.isna(value) or value == np.inf:
        return (key and key.default_word) or "–"
    if kind and kind.is_vector and value != "none":
        vector = json.loads(value)  # One side of a pair of walls may be "none".
        symbol, size = unit(column, [x for x in vector if x != "none"])
        parts = (x if x == "none" else f"{x / size:.6g}" for x in vector)
        return f"({', '.join(parts)}) {symbol}"
    if key_of(column) == "thresholds":
        return ", ".join(text("threshold", each) for each in json.loads(value))
    if isinstance(value, str | bool):
        return str(value)
    symbol, size = unit(column, [value])
    number = value / size
    digits = f"{number:,.0f}" if number % 1 == 0 and abs(number) < 1e16 else f"{number:.6g}"
    return f"{digits} {symbol}".strip()


def count(molecules: float) -> str:
    """Format a mean count for display."""
    return f"{molecules:,.2f}" if molecules >= 0.1 else f"{molecules:.2g}"


def as_set(results: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with their settings as they were given, in place of what a run chose.

    Automatic thresholds are blanked. Where only some rows have `samples = "all"` or
    `wait = "auto"`, those show the word.
    """
    rows = results.copy(deep=False)
    if "modulation" in rows:  # It is missing in rows from the file of an older release.
        default = str(COLUMN_DEFAULTS["modulation"])
        rows["modulation"] = rows.modulation.astype(object).where(rows.modulation.notna(), default)
    if "threshold_rule" in rows:
        for name in rows.columns.intersection(list(_THRESHOLDS)):
            rows[name] = rows[name].where(rows.threshold_rule.isin(["fixed"]))
    for column, given in _given(results).items():
        is_word = given.isin(["all", "auto"])
        if is_word.any() and given.nunique() > 1:
            rows[column] = rows[column].astype(object).mask(is_word, given)
    return rows


def _given(results: pd.DataFrame) -> pd.DataFrame:
    """Return, for each column that may be derived, its key as text as each scenario gave it."""
    names = [name for name in _DERIVED if name in results]
    try:
        scenarios = {text: dict(json.loads(text)) for text in set(results["scenario"])}
    except (KeyError, TypeError, ValueError):  # The user has removed or edited the column.
        return pd.DataFrame()
    given = [[str(scenarios[text].get(SETTINGS[n])) for n in names] for text in results.scenario]
    return pd.DataFrame(given, results.index, names)


def _following(results: pd.DataFrame) -> list[str]:
    """Return the columns whose key is the same in all rows, so that they only follow others."""
    return [str(name) for name, given in _given(results).items() if given.nunique() == 1]


def distinguishing(results: pd.DataFrame, known: Sequence[str] = ()) -> list[str]:
    """Return the settings that are needed, besides the columns `known`, to tell all rows apart."""
    rows, needed = as_set(results), list(known)

    def groups(names: list[str]) -> int:
        return rows.groupby(names, sort=False, dropna=False, observed=True).ngroups if names else 1

    following = _following(results)
    for name in sorted(settings_of(results), key=lambda name: name in following):
        if name not in needed and groups([*needed, name]) > groups(needed):
            needed.append(name)
    return needed[len(known) :]


def settings_of(results: pd.DataFrame) -> list[str]:
    """Return the columns that may tell rows apart, with the most informative first."""
    dotted = [str(name) for name in results if is_setting(str(name)) and name not in KEYS]
    settings = ["label", "engine", *SETTINGS, *dotted, "edges", "node", "bit"]
    # The response also comes last, because its column holds only a digest.
    settings.sort(key=lambda name: key_of(name) in (*_THRESHOLDS, *_CHOSEN, "response"))
    names = dict.fromkeys(["destination", "stream", *settings, "trials"])
    return [name for name in names if name in results]


def of_results(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Format the error rates for display, with the settings that tell their rows apart."""
    names = [*distinguishing(rows), *_THRESHOLDS]
    if len(set(rows["destination"])) == 1 and set(names) <= {"stream", *_THRESHOLDS}:
        names.insert(0, "destination")
    if has_symbols(rows):
        names[:0] = [name for name in ("modulation", "code") if has(rows, name)]
    if has(rows, "gain"):
        names.append("gain")
    if "wait" in rows and rows.wait.any():
        names.append("wait")
    columns = {name: cells(rows, name) for name in names if name in rows}
    columns["BER"] = _rates(rows["ber"])
    columns["95% interval"] = [
        "–" if pd.isna(low) else f"{_rate(low)} to {_rate(high)}"
        for low, high in zip(rows["ber_low"], rows["ber_high"], strict=True)
    ]
    if has_symbols(rows):
        columns["SER"] = _rates(rows["ser"])
    columns |= {name: cells(rows, name) for name in ("errors", "trials")}
    if not set(rows["stopped"]) <= {"trials", "exact"}:
        columns["stopped"] = cells(rows, "stopped")
    return columns


def of_nodes(nodes: pd.DataFrame) -> dict[str, list[str]]:
    """Format the error rates of each node that decides, to show where the errors arise."""
    rows = nodes[nodes.ber.notna()]
    titles = {"miss_rate": "miss rate", "false_alarm_rate": "false-alarm rate"}
    titles |= {"hop_ber": "BER of its hop", "ber": "BER so far"}
    names = ["node", *["stream"] * (not rows.node.is_unique), *_THRESHOLDS]
    if "wait" in rows and rows.wait.any():
        names.append("wait")
    return {name: cells(rows, name) for name in names if name in rows} | {
        title: _rates(rows[name]) for name, title in titles.items()
    }


def has(rows: pd.DataFrame, column: str) -> bool:
    """Tell whether any row has a value in a column, which an older release may not have had."""
    return column in rows and bool(rows[column].notna().any())


def has_symbols(rows: pd.DataFrame) -> bool:
    """Tell whether any row has a code, or another modulation than on/off keying."""
    return has(rows, "code") or not set(rows.get("modulation", ())) <= {"OOK", np.nan}


def cells(rows: pd.DataFrame, column: str) -> list[str]:
    """Format each value of a column for display."""
    return [text(column, value) for value in rows[column]]


def _rates(values: Iterable[float]) -> list[str]:
    return [_rate(value) for value in values]


def _rate(value: Any) -> str:
    return "–" if pd.isna(value) else f"{value:.2e}" if value else "0"
