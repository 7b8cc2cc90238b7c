"""Error rate against any column: theory as lines, and simulation as markers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from netsim.engines import engine_named
from netsim.errors import InputError, suggestion, warn
from netsim.plots import canvas
from netsim.results import labels
from netsim.scenario.keys import DEFAULTS, KEYS
from netsim.scenario.values import argument

_BOUND: dict[str, Any] = {"linestyle": "", "marker": "v", "markersize": 6}
_SELF_EXPLAINING = ("label", "scheme", "protocol")


def plot(
    results: pd.DataFrame,
    x: str | None = None,
    by: str | Sequence[str] = (),
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw `ber` on a log axis against the column `x`, with a colour for each value of `by`.

    `x` is by default the numeric setting with the most values. Any other setting that differs
    between rows joins `by`, so that a curve never mixes experiments. Bars and bands are 95%
    intervals, and a point without errors is drawn as its upper bound.
    """
    rows = _checked(results)
    x = x or _default_x(rows)
    by = [by] if isinstance(by, str) else list(by)
    for name in (x, *by):
        if name not in rows:
            raise InputError(f"there is no column {name!r}; {suggestion(name, map(str, rows))}")
    by += labels.distinguishing(rows, list(dict.fromkeys([x, "engine", *by])))
    rows = _with_values(rows, x)

    groups = labels.as_set(rows).groupby(by or np.zeros(len(rows)), sort=False, dropna=False)
    beside = ax is None and groups.ngroups > 4
    ax = ax or canvas.new_figure(8.6 if beside else 6.4, 4.6).add_subplot()
    rows = rows.assign(_place=_x_axis(ax, rows[x], x))
    entries: list[tuple[Artist, str]] = []
    for index, (values, group) in enumerate(groups):
        colour = canvas.cycled(canvas.COLOURS, index)
        _draw(ax, rows.loc[group.index].sort_values("_place"), colour)
        if by:
            entries.append((Line2D([], [], color=colour, linewidth=3), _name(by, values)))
    ax.set(yscale="log", ylabel="Bit error rate")
    ax.grid(alpha=0.3, linewidth=0.6)
    canvas.legend(ax, entries + _key(rows), beside)
    return ax


def _checked(results: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(results, pd.DataFrame) or "ber" not in results:
        raise InputError("expected rows with a column 'ber', such as a sweep's or a .summary")
    rows = results[results.ber.notna()].reset_index(drop=True)
    if rows.empty:
        raise InputError("there is no error rate to plot: the results are empty, or all failed")
    if "engine" not in rows:  # as in `by_bit`, where only a simulation has counted errors
        counted = rows.errors.notna() if "errors" in rows else True
        rows["engine"] = np.where(counted, DEFAULTS["engine"], "analytic")
    names = {
        name: argument("engine", name, KEYS["engine"].kind.read) for name in rows.engine.unique()
    }
    rows["engine"] = rows.engine.map(names)
    return rows.reindex(columns=rows.columns.union(["ber_low", "ber_high"], sort=False))


def _with_values(rows: pd.DataFrame, x: str) -> pd.DataFrame:
    """Text, and a column with a word for its default such as memory, become categories."""
    names, missing = rows[x].map(lambda value: labels.text(x, value)), rows[x].isna()
    if not pd.api.types.is_numeric_dtype(rows[x]) or (names[missing] != "–").any():
        rows, missing = rows.assign(**{x: names}), names == "–"
    if missing.all():
        raise InputError(f"the column {x!r} is empty in these results; plot against another")
    if missing.any():
        warn(f"{missing.sum()} rows have no {x}, and are not drawn")
    return rows[~missing]


def _default_x(rows: pd.DataFrame) -> str:
    varied = labels.distinguishing(rows)
    numeric = [name for name in varied if pd.api.types.is_numeric_dtype(rows[name])]
    if not varied:
        raise InputError("no setting differs between these rows; sweep one, or name an x")
    return max(numeric or varied, key=lambda name: labels.as_set(rows)[name].nunique())


def _x_axis(ax: Axes, values: "pd.Series[Any]", column: str) -> Any:
    """Title and scale the axis, and give each value's place on it."""
    if not pd.api.types.is_numeric_dtype(values):
        places, names = pd.factorize(values)
        ax.set_xticks(range(len(names)), [canvas.plain(name) for name in names])
        if sum(map(len, names)) > 50:
            ax.tick_params("x", labelrotation=30, labelsize="small")
        ax.set(xlabel=canvas.title(column, ""), xlim=(-0.5, len(names) - 0.5))
        return places
    symbol, size = labels.unit(column, values)
    ax.set_xlabel(canvas.title(column, symbol))
    distinct = np.unique(values)
    # Values that crowd at the low end were spaced by ratio.
    if 0 < 20 * distinct[0] <= distinct[-1] > 4 * np.median(distinct):
        ax.set_xscale("log")
    elif not (distinct / size % 1).any():
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return values / size


def _draw(ax: Axes, curve: pd.DataFrame, colour: str) -> None:
    engines = set(curve.engine)
    for engine, rows in curve.groupby("engine"):
        seen, unseen = rows[rows.ber > 0], rows[rows.ber == 0]
        style: dict[str, Any] = _style(str(engine), engines) | {"color": colour}
        if "marker" not in style:
            ax.plot(seen._place, seen.ber, marker="_" if len(seen) == 1 else "", ms=16, **style)
            band = seen._place, seen.ber_low, seen.ber_high
            ax.fill_between(*band, color=colour, alpha=0.15, linewidth=0)
            continue
        bars = np.abs([seen.ber - seen.ber_low, seen.ber_high - seen.ber])
        ax.errorbar(seen._place, seen.ber, bars, elinewidth=0.9, **style)
        ax.plot(unseen._place, unseen.ber_high, color=colour, **_BOUND)
        if style["marker"] == "o" or len(engines) == 1:  # a guide, for where no theory runs
            ax.plot(rows._place, rows.ber.where(rows.ber > 0), ":", color=colour, linewidth=0.9)


def _style(engine: str, engines: set[str]) -> dict[str, Any]:
    if marker := engine_named(engine).marker:
        filling = {"markerfacecolor": "white"} if marker == "o" else {"zorder": 3}
        return {"linestyle": "", "marker": marker, "markersize": 4.5, **filling}
    exact = {name for name in engines if not engine_named(name).is_sampled}
    return {"linestyle": "--" if exact - {engine} else "-", "linewidth": 1.4}


def _name(by: list[str], values: Any) -> str:
    return ", ".join(
        ("" if column in _SELF_EXPLAINING else f"{column} = ") + labels.text(column, value)
        for column, value in zip(by, values, strict=True)
        if labels.text(column, value) != "–"
    )


def _key(rows: pd.DataFrame) -> list[tuple[Artist, str]]:
    """What the lines and markers stand for, where there is more than one kind."""
    engines = set(rows.engine)
    shown = list(rows.engine.unique()) if len(engines) > 1 else []
    styles = [(_style(engine, engines), engine_named(engine).label) for engine in shown]
    if ((rows.ber == 0) & (rows.ber_high > 0)).any():
        styles.append((_BOUND, "no errors: upper bound"))
    return [(Line2D([], [], color="0.3", **style), name) for style, name in styles]
