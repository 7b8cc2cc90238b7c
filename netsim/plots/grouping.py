"""Which settings the user varied between result rows, and so which rows belong to one curve."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from netsim.campaign.rows import SETTINGS
from netsim.errors import InputError, suggestion
from netsim.plots import canvas
from netsim.results import labels
from netsim.scenario import dotted
from netsim.scenario.keys import DEFAULTS, KEYS

_SELF_EXPLAINING = ("label", "scheme", "protocol", "modulation", "code")
# These hold text, but may still describe the steps along one curve.
_STEPS = ("label", "edges", "message", "position", "thresholds", "weights", "outlet")


def with_rates(results: pd.DataFrame, *columns: str | None) -> pd.DataFrame:
    """Return the rows that have an error rate, after checking that they have these columns."""
    if not isinstance(results, pd.DataFrame) or "ber" not in results:
        raise InputError("expected rows with a column 'ber', such as a sweep's or a .summary")
    for name in filter(None, columns):
        if name not in results:
            raise InputError(f"there is no column {name!r}; {suggestion(name, map(str, results))}")
    rows = results[results.ber.notna()].reset_index(drop=True)
    if rows.empty:
        raise InputError("there is no error rate to plot: the results are empty, or all failed")
    return rows


def has_scenarios(rows: pd.DataFrame) -> bool:
    """Tell whether every row has its scenario, in a column that the user has not overwritten."""
    return "scenario" in rows and all(str(text).startswith('{"') for text in rows.scenario)


def solved_keys(rows: pd.DataFrame) -> list[str]:
    """Return the keys that `solve` found in these rows."""
    return list(rows.solved.dropna().unique()) if "solved" in rows else []


def settings(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of the settings as the user gave them, the most informative first.

    A result shows the values that were run, and many merely follow from others, as the samples in
    a slot follow from the modulation. Each row's scenario tells the two kinds apart.
    """
    table = labels.as_set(rows)[labels.settings_of(rows)]
    if solved := solved_keys(rows):
        table = table.drop(columns=[*solved, "trials"], errors="ignore")
    if not has_scenarios(rows):
        return table
    scenarios = {text: dotted.flattened(json.loads(text)) for text in rows.scenario.unique()}
    for name in map(str, table.columns):
        key = SETTINGS.get(name, name)
        if not dotted.is_setting(key) or name in ("engine", "trials"):
            continue
        given = [scenarios[text].get(key, DEFAULTS.get(key)) for text in rows.scenario]
        # One column stands for thresholds: `thresholds` if all are lists, and else `threshold`.
        are_lists = all(isinstance(each, list) for each in given)
        is_unused = name == ("threshold" if are_lists else "thresholds")
        if is_unused or (name in SETTINGS and all(each == given[0] for each in given)):
            del table[name]
        elif is_numeric_dtype(table[name]):
            table[name] = list(map(_as_given, [name] * len(given), given, table[name]))
    return table


def _as_given(column: str, given: Any, run: Any) -> Any:
    """Return the word, such as "auto", that stood for a number, or else the number that was run."""
    if isinstance(given, str):
        return given
    if column == "threshold" and isinstance(given, list):
        return labels.text("thresholds", json.dumps(given))
    return None if given is None and column in SETTINGS else run


def is_swept(rows: pd.DataFrame, column: str) -> bool:
    """Tell whether the user gave several values for a column, so that it is not an outcome."""
    values = settings(rows).get(column, pd.Series())
    if column in rows and is_numeric_dtype(rows[column]):
        values = pd.to_numeric(values, errors="coerce")
    return bool(values.nunique() > 1)


def varied(rows: pd.DataFrame, known: Sequence[str] = ()) -> list[str]:
    """Return the settings that tell the rows apart, besides the columns `known`."""
    return _needed(settings(rows).assign(**{name: rows[name] for name in known}), known)


def default_axis(rows: pd.DataFrame, known: Sequence[str] = ()) -> str:
    """Return the varied setting with the most distinct values, preferring a numeric one."""
    names, table = varied(rows, known), settings(rows)
    if not names:
        other = "other " * bool(known)
        raise InputError(f"no {other}setting differs between these rows; sweep one, or name an x")
    numeric = [name for name in names if is_numeric_dtype(rows[name])]
    return max(numeric or names, key=lambda name: table[name].nunique())


def curves(rows: pd.DataFrame, x: str, by: Sequence[str], is_joined: bool) -> pd.DataFrame:
    """Return the columns whose values name each row's curve, beginning with those in `by`.

    If a line joins the points, even curves that share no value of `x` are kept apart. A number that
    changes at every step of `x` is then a part of `x`, as a line's length may grow with its relays.
    """
    table = settings(rows)
    table = table.assign(**{name: labels.as_set(rows)[name] for name in by if name not in table})
    table = table.assign(**{x: rows[x], "engine": rows.engine})
    known = list(dict.fromkeys([x, "engine", *by]))
    if "threshold" in table and not is_numeric_dtype(table.threshold):  # It names its own rule.
        table = table.drop(columns=list({"threshold_rule"} - set(known)), errors="ignore")
    known += _needed(table, known)
    for name in table.columns.drop([*known, "trials"], errors="ignore") if is_joined else ():
        before, after = (
            table.groupby([*known[1:], *more], dropna=False, sort=False)[x] for more in ([], [name])
        )
        is_choice = not is_numeric_dtype(rows[name]) and dotted.key_of(name) not in _STEPS
        if after.ngroups > before.ngroups and (is_choice or after.nunique().max() > 1):
            known.append(name)
    if not solved_keys(rows):
        # Scenarios may also differ in a key that has no column, but shows in one that follows it.
        table = labels.as_set(rows).assign(**{name: table[name] for name in known})
        known += _needed(table, known)
    return table[[*by, *(name for name in known if name not in (x, "engine", *by))]]


def _needed(table: pd.DataFrame, known: Sequence[str]) -> list[str]:
    """Return the columns that tell the rows apart, besides those `known`."""
    first = ["node"] if "node" in table and "node" not in known and table.node.nunique() > 1 else []
    return first + labels.distinguishing(table, [*known, *first])


def name(values: "pd.Series[Any]") -> str:
    """Return a curve's name in the legend, from its value in each column that names curves."""
    parts = []
    for column, value in zip(map(str, values.index), values, strict=True):
        text = labels.text(column, value)
        if column == "code" and text == KEYS["code"].default_word:
            parts.append("uncoded")
        elif text != "–":
            parts.append(text if column in _SELF_EXPLAINING else f"{canvas.words(column)} = {text}")
    return ", ".join(parts) or f"{canvas.words(str(values.index[0]))} not set"
