"""Error rate against any column: theory as lines, and simulation as markers."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from netsim.engines import Engine, engine_named
from netsim.errors import InputError, suggestion, warn
from netsim.plots import canvas
from netsim.results import labels
from netsim.scenario.keys import DEFAULTS, KEYS
from netsim.scenario.values import argument

_MARKER = 4  # points across
_SELF_EXPLAINING = ("label", "scheme", "protocol")


def plot(
    results: pd.DataFrame,
    x: str | None = None,
    by: str | Sequence[str] = (),
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the error rate on a logarithmic axis.

    Theory is a line and simulation has markers, with 95% intervals. A point without errors is drawn
    as its upper bound.

    Parameters
    ----------
    results : pandas.DataFrame
        Rows with a column `ber`, such as a sweep's.
    x : str, optional
        The column along the x axis. By default the numeric setting with the most values.
    by : str or sequence of str
        The columns whose values each get a curve. Any other setting that differs between rows
        is added to them, so that a curve never mixes experiments.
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
    rows = _checked(results)
    x = x or _default_x(rows)
    by = [by] if isinstance(by, str) else list(by)
    for name in (x, *by):
        if name not in rows:
            raise InputError(f"there is no column {name!r}; {suggestion(name, map(str, rows))}")
    by += labels.distinguishing(rows, list(dict.fromkeys([x, "engine", *by])))
    by += labels.grouping(rows, x, list(dict.fromkeys(["engine", *by])))
    rows = _with_values(rows, x)

    groups = labels.as_set(rows).groupby(by or np.zeros(len(rows)), sort=False, dropna=False)
    own_figure, ax = ax is None, ax or canvas.new_axes(2.6)[0]
    rows = rows.assign(_place=_x_axis(ax, rows[x], x))
    # Error-free runs of equal length have the same upper bound, so they are drawn side by side.
    error_free = rows[rows.ber == 0].groupby("_place")._place
    rows["_dodge"] = (_MARKER + 1) * (
        error_free.cumcount() - (error_free.transform("size") - 1) / 2
    )

    entries: list[tuple[Artist, str]] = []
    for index, (values, group) in enumerate(groups):
        sample = _draw(ax, rows.loc[group.index].sort_values("_place"), index)
        if by:
            entries.append((sample, _name(by, values)))

    ax.set(yscale="log", ylabel="Bit error rate")
    ax.grid(alpha=0.3, linewidth=0.5)
    canvas.legend(ax, entries + _key(rows), own_figure)
    return ax


def _checked(results: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have an error rate, with the engine and interval columns filled in."""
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
    """Return the rows that have a value of `x`, and warn of those that do not.

    The values become categories if they are text, or if a missing value stands for a word, as "all"
    does for `memory`.
    """
    names, missing = rows[x].map(lambda value: labels.text(x, value)), rows[x].isna()
    if not pd.api.types.is_numeric_dtype(rows[x]) or (names[missing] != "–").any():
        rows, missing = rows.assign(**{x: names}), names == "–"
    if missing.all():
        raise InputError(f"the column {x!r} is empty in these results; plot against another")
    if missing.any():
        warn(f"{missing.sum()} rows have no {x}, and are not drawn")
    return rows[~missing]


def _default_x(rows: pd.DataFrame) -> str:
    """Return the varied setting with the most distinct values, preferring a numeric one."""
    varied = labels.distinguishing(rows)
    numeric = [name for name in varied if pd.api.types.is_numeric_dtype(rows[name])]
    if not varied:
        raise InputError("no setting differs between these rows; sweep one, or name an x")
    return max(numeric or varied, key=lambda name: labels.as_set(rows)[name].nunique())


def _x_axis(ax: Axes, values: "pd.Series[Any]", column: str) -> Any:
    """Set the title and scale of the x axis, and return the position of each value on it."""
    if not pd.api.types.is_numeric_dtype(values):
        places, names = pd.factorize(values)
        ax.set_xticks(range(len(names)), [canvas.plain(name) for name in names])
        if len(names) * max(map(len, names)) > 42:
            ax.set_xticks(ax.get_xticks(), map(canvas.plain, names), rotation=35, ha="right")
        ax.set(xlabel=canvas.title(column, ""), xlim=(-0.5, len(names) - 0.5))
        return places
    symbol, size = labels.unit(column, values)
    ax.set_xlabel(canvas.title(column, symbol))
    distinct = np.unique(values)
    # Values that crowd at the low end were probably spaced geometrically.
    if 0 < 20 * distinct[0] <= distinct[-1] > 4 * np.median(distinct):
        canvas.log_x(ax, distinct[-1] / distinct[0])
    elif not (distinct / size % 1).any():
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 4, 5, 10]))
    return values / size


def _draw(ax: Axes, curve: pd.DataFrame, index: int) -> Line2D:
    """Draw one curve with the results of all its engines, and return its handle for the legend."""
    engines = {name: engine_named(name) for name in curve.engine}
    colour = canvas.cycled(canvas.COLOURS, index)
    line: dict[str, Any] = {"color": colour, "linestyle": canvas.cycled(canvas.DASHES, index)}
    # Without theory, the line joins the markers of the engine that has the most.
    joined = curve.engine.mode()[0] if all(engine.fill for engine in engines.values()) else None
    sample: dict[str, Any] = line | {"linewidth": 1}

    for name, engine in engines.items():
        rows = curve[curve.engine == name]
        seen, error_free = rows[rows.ber > 0], rows[rows.ber == 0]
        if not engine.fill:
            lone: dict[str, Any] = {"marker": "_", "markersize": 12} if len(seen) == 1 else {}
            ax.plot(seen._place, seen.ber, **line | _stroke(engine, engines.values()) | lone)
            band = seen[seen.ber_low > 0]
            ax.fill_between(
                band._place, band.ber_low, band.ber_high, color=colour, alpha=0.15, lw=0
            )
            continue
        marks = _marks(engine, canvas.cycled(canvas.MARKERS, index))
        marks["color"] = colour
        bars = np.abs([seen.ber - seen.ber_low, seen.ber_high - seen.ber])
        ax.errorbar(seen._place, seen.ber, bars, linestyle="", elinewidth=0.7, **marks)
        if name == joined:
            ax.plot(rows._place, rows.ber.where(rows.ber > 0), linewidth=1, **line)
        if name == joined or "marker" not in sample:
            sample |= marks
        for dodge, bounds in error_free.groupby("_dodge"):
            _bounds(ax, bounds, float(str(dodge)), marks)
    return Line2D([], [], **sample)


def _bounds(ax: Axes, rows: pd.DataFrame, dodge: float, marks: dict[str, Any]) -> None:
    """Draw each upper bound as its curve's marker over an arrowhead, moved `dodge` points right."""
    ax.update_datalim(rows[["_place", "ber_high"]])
    arrowhead = marks | {"marker": "v", "fillstyle": "full", "markersize": _MARKER - 1.5}
    for style, drop in ((marks, 0.0), (arrowhead, _MARKER + 0.5)):
        shift = ScaledTranslation(dodge / 72, -drop / 72, ax.figure.dpi_scale_trans)
        ax.plot(rows._place, rows.ber_high, linestyle="", transform=ax.transData + shift, **style)


def _marks(engine: Engine, marker: str) -> dict[str, Any]:
    # A filled marker is the smaller, so that an open one at the same place still shows.
    """Return the style of a simulation engine's markers."""
    size = _MARKER - 1 if engine.fill == "full" else _MARKER + 0.5
    return {"marker": marker, "fillstyle": engine.fill, "markersize": size, "markeredgewidth": 0.7}


def _stroke(engine: Engine, engines: Iterable[Engine]) -> dict[str, Any]:
    """Return the style of a theory line. Beside an exact line, a sampled one is broad and pale."""
    is_second = engine.is_sampled and not all(other.is_sampled for other in engines)
    return {"linewidth": 3, "alpha": 0.3, "linestyle": "-"} if is_second else {"linewidth": 1}


def _name(by: list[str], values: Any) -> str:
    """Return a curve's name in the legend, from its values in the columns `by`."""
    return ", ".join(
        ("" if column in _SELF_EXPLAINING else f"{column} = ") + labels.text(column, value)
        for column, value in zip(by, values, strict=True)
        if labels.text(column, value) != "–"
    )


def _key(rows: pd.DataFrame) -> list[tuple[Artist, str]]:
    """Return the legend entries that explain the engines' styles and the upper bounds."""
    engines = [engine_named(name) for name in rows.engine.unique()]
    styles = [
        (_marks(each, "o") | {"linestyle": ""} if each.fill else _stroke(each, engines), each.label)
        for each in engines
        if len(engines) > 1
    ]
    if ((rows.ber == 0) & (rows.ber_high > 0)).any():
        styles.append(({"linestyle": "", "marker": "v", "markersize": 3}, "no errors: upper bound"))
    return [(Line2D([], [], color="0.3", **style), name) for style, name in styles]
