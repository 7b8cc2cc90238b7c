"""A result against any column: theory as lines, and simulation as markers."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from netsim.engines import Engine, engine_named
from netsim.errors import InputError, warn
from netsim.plots import canvas, grouping, scales
from netsim.results import labels
from netsim.scenario.keys import DEFAULTS, KEYS
from netsim.scenario.values import argument

_MARKER = 4  # points across
_ERROR_RATES = ("ber", "ser", "hop_ber", "miss_rate", "false_alarm_rate")
_SYMBOLS = {"information": "bit", "information_rate": "bit/s", "bit_rate": "bit/s"}
_ARROWHEAD: dict[str, Any] = {"marker": "v", "fillstyle": "full", "markersize": _MARKER - 1}
_CROSS: dict[str, Any] = {"marker": "x", "markersize": _MARKER, "markeredgewidth": 0.9}


def plot(
    results: pd.DataFrame,
    x: str | None = None,
    by: str | Sequence[str] = (),
    *,
    y: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the error rate on a logarithmic axis, or another result, against a setting.

    Theory is a line and simulation has markers, with 95% intervals. A point without errors stands
    at the foot of the axes, and its interval reaches up to its upper bound.

    Parameters
    ----------
    results : pandas.DataFrame
        Rows with a column `ber`, such as those of `sweep` or `solve`.
    x : str, optional
        The column along the x axis. By default the numeric setting with the most values.
    by : str or sequence of str
        The columns whose values each get a curve. Any other setting that differs between rows
        is added to them, so that a curve never mixes experiments.
    y : str, optional
        The result to draw, such as "ser" or "information_rate". By default it is "ber", or the
        solved key in rows from `solve`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, one journal column wide.

    Returns
    -------
    matplotlib.axes.Axes
        Its `.figure.savefig` writes the figure.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> netsim.plot(netsim.sweep(link, threshold=[10, 12], engine="exact")).get_xlabel()
    'Threshold'
    """
    by = [by] if isinstance(by, str) else list(dict.fromkeys(by))
    rows = _with_engines(grouping.with_rates(results, x, y, *by))
    solved = grouping.solved_keys(rows)
    y = y or (solved[0] if len(solved) == 1 and x not in solved else "ber")
    rows = _with_result(rows, y)
    x = x or grouping.default_axis(rows)
    rows = scales.with_values(rows, x)
    # Nothing lies between two protocols, so no line joins them.
    is_joined = pd.api.types.is_numeric_dtype(rows[x])
    names = grouping.curves(rows, x, by, is_joined)
    curve = pd.factorize(pd.Series(map(repr, names.to_numpy().tolist())))[0]
    rows = rows.assign(_curve=curve, _is_only_curve=not curve.any())
    if rows.groupby(["_curve", "engine", x])._y.nunique().max() > 1:
        warn(f"one curve has several values of {y} at one {x}; name what tells them apart in `by`")

    own_figure, ax = ax is None, ax or canvas.new_axes(2.6)[0]
    rows["_place"] = scales.place(ax, "x", rows[x])
    if not is_joined:  # The curves stand side by side within each category.
        rows["_place"] += (curve - curve.max() / 2) * min(0.15, 0.7 / (curve.max() + 1))
    rows[["_y", "_low", "_high"]] /= _y_axis(ax, rows, y)
    # Points off the scale would hide each other, so they are drawn side by side too.
    off_scale = rows[rows._y.isna()].groupby("_place")._place
    rows["_dodge"] = (_MARKER + 1) * (off_scale.cumcount() - (off_scale.transform("size") - 1) / 2)

    entries: list[tuple[Artist, str]] = []
    for index, (_, group) in enumerate(rows.groupby("_curve")):
        sample = _draw(ax, group.sort_values("_place"), index, is_joined)
        if not names.columns.empty:
            entries.append((sample, grouping.name(names.astype(object).loc[group.index[0]])))
    if rows._y.isna().any():
        ax.margins(y=0.12)
    ax.grid(alpha=0.3, linewidth=0.5)
    canvas.legend(ax, entries + _key(rows, is_joined), own_figure)
    return ax


def _with_engines(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with each one's engine named in full."""
    if "engine" not in rows:  # as in `by_bit`, where only a simulation has counted errors
        counted = rows.errors.notna() if "errors" in rows else True
        rows["engine"] = np.where(counted, DEFAULTS["engine"], "analytic")
    names = {
        name: argument("engine", name, KEYS["engine"].kind.read) for name in rows.engine.unique()
    }
    return rows.assign(engine=rows.engine.map(names))


def _with_result(rows: pd.DataFrame, y: str) -> pd.DataFrame:
    """Return the rows with the result in `_y`, and its interval in `_low` and `_high`.

    `_y` is missing where it is off the scale: a rate of 0, or a target that was not crossed.
    """
    if grouping.is_swept(rows, y):
        raise InputError(f"{y} is swept, and y must be a result; for two settings, use plot_map")
    if rows[y].isna().all() and y in grouping.solved_keys(rows):
        raise InputError('the target was not crossed in any row; y="ber" shows the best rates seen')
    if not pd.api.types.is_numeric_dtype(rows[y]):
        raise InputError(f"the column {y!r} holds no numbers; y can be ber, ser or the like")
    prefix = y
    if y in grouping.solved_keys(rows):
        answers = rows[rows.solved == y]
        if others := len(rows) - len(answers):
            warn(f'{others} rows were not solved for {y} and are left out; y="ber" shows all')
        # All destinations of a point share its answer.
        rows = answers.drop(columns=["destination", "stream"], errors="ignore")
        rows = (
            rows[~rows.filter(["scenario", "label"]).duplicated()] if "scenario" in rows else rows
        )
        prefix = "solved"
    else:
        rows = scales.with_values(rows, y)
    is_zero = (rows[y] == 0) & (y in _ERROR_RATES)
    bounds = {f"_{end}": rows.get(f"{prefix}_{end}", np.nan) for end in ("low", "high")}
    return rows.assign(_y=rows[y].mask(is_zero).astype(float), _is_zero=is_zero, **bounds)


def _y_axis(ax: Axes, rows: pd.DataFrame, y: str) -> float:
    """Set the title and scale of the y axis, and return the size of its unit in SI."""
    values = rows._y
    symbol, size = (_SYMBOLS[y], 1.0) if y in _SYMBOLS else labels.unit(y, values)
    title = canvas.title(y, symbol)
    if y in grouping.solved_keys(rows) and "target_ber" in rows and rows.target_ber.nunique() == 1:
        title += f"\nfor a bit error rate of {rows.target_ber.iloc[0]:g}"
    ax.set_ylabel(title)
    if y in _ERROR_RATES:
        ax.set_yscale("log")
    elif y not in _SYMBOLS and 0 < 20 * values.min() <= values.max():
        ax.set_yscale("log")
        canvas.log_ticks(ax.yaxis, values.max() / values.min())
    return size


def _draw(ax: Axes, curve: pd.DataFrame, index: int, is_joined: bool) -> Line2D:
    """Draw one curve with the results of all its engines, and return its handle for the legend."""
    engines = {name: engine_named(name) for name in curve.engine}
    colour, marker = canvas.cycled(canvas.COLOURS, index), canvas.cycled(canvas.MARKERS, index)
    dashes = canvas.cycled(canvas.DASHES, index) if is_joined else ""
    line: dict[str, Any] = {"color": colour, "linestyle": dashes}
    # Without theory, the line joins the markers of the engine that has the most.
    joined = curve.engine.mode()[0] if all(engine.fill for engine in engines.values()) else None
    sample: dict[str, Any] = line | {"linewidth": 1}

    for name, engine in engines.items():
        rows = curve[curve.engine == name]
        seen = rows[rows._y.notna()]
        marks: dict[str, Any] = _marks(engine, marker) | {"color": colour}
        if engine.fill or not is_joined:
            bars = np.abs([seen._y - seen._low, seen._high - seen._y])
            ax.errorbar(seen._place, seen._y, bars, linestyle="", elinewidth=0.7, **marks)
            if name == joined and is_joined:
                ax.plot(rows._place, rows._y, linewidth=1, **line)
            if name == joined or "marker" not in sample:
                sample |= marks
        else:
            # A point without a neighbour makes no line, so it gets a dash of its own.
            is_lone = rows._y.notna() & rows._y.shift(1).isna() & rows._y.shift(-1).isna()
            lone: dict[str, Any] = {"marker": "_", "markersize": 12, "markevery": list(is_lone)}
            style = line | _stroke(engine, engines.values()) | (lone if is_lone.any() else {})
            ax.plot(rows._place, rows._y, **style)
            low = rows._low.where(rows._low > 0) if ax.get_yscale() == "log" else rows._low
            ax.fill_between(rows._place, low, rows._high, color=colour, alpha=0.15, lw=0)
        for _, row in rows[rows._y.isna()].iterrows():
            _off_scale(ax, row, marks)
    return Line2D([], [], **sample)


def _off_scale(ax: Axes, row: "pd.Series[Any]", marks: dict[str, Any]) -> None:
    """Draw a rate of 0 at the foot of the axes, or a target that was not crossed at their top.

    An upper bound may lie above rates that were measured, so it must not look like one of them.
    """

    def moved(points_up: float) -> ScaledTranslation:
        return ScaledTranslation(row._dodge / 72, points_up / 72, ax.figure.dpi_scale_trans)

    def mark(height: float, points_up: float, style: dict[str, Any]) -> None:
        where = ax.get_xaxis_transform() + moved(points_up)
        ax.add_artist(Line2D([row._place], [height], transform=where, **marks | style))

    ax.update_datalim([(row._place, 1)], updatey=False)
    if not row._is_zero:
        mark(1, -_MARKER, _CROSS)
        return
    mark(0, 0.5 * _MARKER, _ARROWHEAD)
    if not row._is_only_curve:  # Its marker tells which curve the arrow belongs to.
        mark(0, 1.6 * _MARKER, {})
    if row._high > 0:
        ax.update_datalim([(row._place, row._high)])
        bar = {"color": marks["color"], "lw": 0.7, "alpha": 0.5, "marker": "_", "markevery": [0]}
        ends = [row._high, 1e-300]
        ax.add_artist(Line2D([row._place] * 2, ends, transform=ax.transData + moved(0), **bar))


def _marks(engine: Engine, marker: str) -> dict[str, Any]:
    """Return the style of an engine's markers. Theory has them only where no line is drawn."""
    if not engine.fill:
        half = "top" if engine.is_sampled else "bottom"
        return {
            "marker": marker,
            "fillstyle": half,
            "markersize": _MARKER + 2,
            "markeredgewidth": 0.7,
        }
    # A filled marker is the smaller, so that an open one at the same place still shows.
    size = _MARKER - 1 if engine.fill == "full" else _MARKER + 0.5
    return {"marker": marker, "fillstyle": engine.fill, "markersize": size, "markeredgewidth": 0.7}


def _stroke(engine: Engine, engines: Iterable[Engine]) -> dict[str, Any]:
    """Return the style of a theory line. Beside an exact line, a sampled one is broad and pale."""
    is_second = engine.is_sampled and not all(other.is_sampled for other in engines)
    return {"linewidth": 3, "alpha": 0.3, "linestyle": "-"} if is_second else {"linewidth": 1}


def _key(rows: pd.DataFrame, is_joined: bool) -> list[tuple[Artist, str]]:
    """Return the legend entries that explain the engines' styles and the points off the scale."""
    engines = [engine_named(name) for name in rows.engine.unique()]
    styles = {}
    for each in engines if len(engines) > 1 else ():
        has_marks = each.fill or not is_joined
        styles[each.label] = _marks(each, "o") | {"ls": ""} if has_marks else _stroke(each, engines)
    if rows._is_zero.any():
        styles["no errors"] = _ARROWHEAD | {"ls": ""}
    if (rows._y.isna() & ~rows._is_zero).any():
        styles["target not crossed"] = _CROSS | {"ls": ""}
    return [(Line2D([], [], color="0.3", **style), name) for name, style in styles.items()]
