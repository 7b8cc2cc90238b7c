"""The error rate over two settings, as a heat map."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from netsim.common.arrays import Floats
from netsim.errors import InputError, listed
from netsim.plots import canvas, grouping, scales

_MOST_CONTOURS = 6
_NO_ERRORS: dict[str, Any] = {"facecolor": "w", "edgecolor": "0.6", "hatch": "////", "lw": 0}
_BEST: dict[str, Any] = {"marker": "*", "ms": 10, "mfc": "w", "mec": "k", "mew": 0.7, "ls": ""}


def plot_map(
    results: pd.DataFrame, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the error rate over two settings as a heat map, with contours at powers of ten.

    A cell shows its worst destination, and a star marks the best cell. Cells without errors are
    hatched, and if there are several, none is called the best. A cell without a result is blank.

    Parameters
    ----------
    results : pandas.DataFrame
        The rows of a sweep over two settings.
    x, y : str, optional
        The columns along the axes. By default the settings with the most values.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, one journal column wide.

    Returns
    -------
    matplotlib.axes.Axes
        Its `.figure.savefig` writes the figure.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link").replace(engine="exact")
    >>> rows = netsim.sweep(link, molecules=[2000, 3000], threshold=[10, 12])
    >>> netsim.plot_map(rows, "molecules", "threshold").get_ylabel()
    'Threshold'
    """
    rows = grouping.with_rates(results, x, y)
    has_several = grouping.has_scenarios(rows) and rows.scenario.duplicated().any()
    x, y, cells = _cells(rows, x, y)
    own_figure, ax = ax is None, ax or canvas.new_axes(2.7)[0]
    cells = cells.assign(_x=scales.place(ax, "x", cells[x]), _y=scales.place(ax, "y", cells[y]))
    grid = cells.pivot(index="_y", columns="_x", values="ber")
    across, up, rates = grid.columns.to_numpy(), grid.index.to_numpy(), grid.to_numpy()
    columns, lines = _edges(ax.xaxis, across), _edges(ax.yaxis, up)

    if (rates > 0).any():
        name = "Worst bit error rate" if has_several else "Bit error rate"
        scale = canvas.rate_colours(ax, list(rates[rates > 0]), name)
        shown = np.ma.masked_where(~(rates > 0), rates)
        ax.pcolormesh(
            columns, lines, shown, norm=cast(Any, scale.norm), cmap=scale.cmap, rasterized=True
        )
        if scales.is_numeric(cells[x]) and scales.is_numeric(cells[y]):
            _contours(ax, across, up, np.ma.log10(shown))
    for line, column in np.argwhere(rates == 0):
        size = np.diff(columns)[column], np.diff(lines)[line]
        ax.add_patch(Rectangle((columns[column], lines[line]), *size, **_NO_ERRORS))
    ax.set(xlim=columns[[0, -1]], ylim=lines[[0, -1]])

    entries: list[tuple[Artist, str]] = []
    best = cells.loc[[cells.ber.idxmin()]]
    if (cells.ber == 0).sum() < 2:
        (star,) = ax.plot(best._x, best._y, zorder=5, **_BEST)
        rate = f"{best.ber.item():.2g}" if best.ber.item() else "no errors"
        entries.append(
            (star, f"best: {rate}, at {grouping.name(best[[x, y]].astype(object).iloc[0])}")
        )
    if (cells.ber == 0).any():
        bound = cells[cells.ber == 0].get("ber_high", pd.Series()).max()
        name = f"no errors, bound {bound:.2g}" if bound > 0 else "no errors"
        entries.append((Patch(**_NO_ERRORS), name))
    canvas.legend(ax, entries, own_figure)
    return ax


def _cells(rows: pd.DataFrame, x: str | None, y: str | None) -> tuple[str, str, pd.DataFrame]:
    """Return the columns along the two axes, and the row of each cell's worst destination."""
    points = rows.drop(columns=["destination", "stream"], errors="ignore")
    x = x or grouping.default_axis(points, [y] if y else [])
    y = y or grouping.default_axis(points, [x])
    if x == y:
        raise InputError(f"a map needs two settings, and both x and y are {x!r}")
    points = scales.with_values(scales.with_values(points, x), y)
    for name in (x, y):
        if points[name].nunique(dropna=False) < 2:
            raise InputError(f"{name} has one value in these rows; sweep it, or name another axis")
    # Each destination may have tuned values of its own, so one row stands for each point.
    alike = points.drop_duplicates("scenario") if grouping.has_scenarios(points) else points
    if others := grouping.varied(alike, [x, y]):
        raise InputError(
            f"these rows also differ in {listed(others)}, and a cell can show only one result; "
            f"select the rows with one value of {others[0]}"
        )
    worst = points.groupby([x, y], sort=False, dropna=False).ber.idxmax()
    return x, y, points.loc[worst]


def _edges(axis: Axis, centres: Floats) -> Floats:
    """Return the edges of cells, halfway between their centres on the scale of the axis."""
    scale = axis.get_transform()
    places = np.pad(scale.transform(centres), 1, "reflect", reflect_type="odd")
    return np.asarray(scale.inverted().transform((places[:-1] + places[1:]) / 2))


def _contours(ax: Axes, across: Floats, up: Floats, exponents: Floats) -> None:
    """Draw and label a line at each power of ten, or at every few if there are many."""
    levels = range(math.floor(exponents.min()) + 1, math.ceil(exponents.max()))
    step = math.ceil(len(levels) / _MOST_CONTOURS)
    if not levels:
        return
    kept = [level for level in levels if level % step == 0]
    lines = ax.contour(across, up, exponents, kept, colors="k", linewidths=0.6, linestyles="-")
    lines.set_path_effects([withStroke(linewidth=1.4, foreground="w")])
    texts = ax.clabel(lines, fmt="$10^{%d}$", fontsize=canvas.text_size(ax), inline_spacing=2)
    for text in texts:
        text.set_path_effects([withStroke(linewidth=1.8, foreground="w")])
