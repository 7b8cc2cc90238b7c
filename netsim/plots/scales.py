"""Placing the values of a setting along an axis: linearly, logarithmically or as categories."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsim.common.arrays import Floats
from netsim.errors import InputError, warn
from netsim.plots import canvas
from netsim.results import labels


def with_values(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the rows that have a value in a column, and warn of those that do not."""
    missing = rows[column].map(lambda value: labels.text(column, value)) == "–"
    if missing.all():
        raise InputError(f"the column {column!r} is empty in these results; plot against another")
    if missing.any():
        warn(f"{missing.sum()} rows have no {column}, and are not drawn")
    return rows[~missing]


def is_numeric(values: "pd.Series[Any]") -> bool:
    """Tell whether all values are numbers. A missing one stands for a word, as "all" does."""
    return pd.api.types.is_numeric_dtype(values) and bool(values.notna().all())


def place(ax: Axes, side: str, values: "pd.Series[Any]") -> Floats:
    """Set the title and scale of the axis "x" or "y", and return each value's position on it."""
    column, axis = str(values.name), getattr(ax, f"{side}axis")
    if not is_numeric(values):
        places, names = pd.factorize(values.map(lambda value: labels.text(column, value)))
        is_crowded = side == "x" and len(names) * max(map(len, names)) > 42
        slant = {"rotation": 35, "ha": "right"} if is_crowded else {}
        axis.set_ticks(range(len(names)), [canvas.plain(name) for name in names], **slant)
        axis.set_label_text(canvas.title(column, ""))
        ax.set(**{f"{side}lim": (-0.5, len(names) - 0.5)})
        return places.astype(float)
    symbol, size = labels.unit(column, values)
    axis.set_label_text(canvas.title(column, symbol))
    distinct = np.unique(values) / size
    positive = distinct[distinct > 0]
    if distinct[0] > 0 and _is_geometric(positive):
        ax.set(**{f"{side}scale": "log"})
        canvas.log_ticks(axis, positive[-1] / positive[0])
    elif distinct[0] == 0 and _is_geometric(positive) and positive[-1] >= 20 * positive[0]:
        # Zero, as for no noise at all, stands one step before the logarithmic part.
        getattr(ax, f"set_{side}scale")("symlog", linthresh=positive[0], linscale=0.5)
        ticks = 10 ** np.arange(np.ceil(np.log10(positive[0])), np.log10(positive[-1]) + 1e-9)
        axis.set_ticks([0, *ticks], [f"{tick:g}" for tick in (0, *ticks)])
    elif not (distinct % 1).any():
        axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 4, 5, 10]))
    if _are_ticks(axis.get_transform().transform(distinct), distinct):
        axis.set_ticks(distinct, [f"{value:,.10g}" for value in distinct])
        axis.set_ticks([], minor=True)
    return np.asarray(values / size, dtype=float)


def _are_ticks(places: Floats, values: Floats) -> bool:
    """Tell whether some values are few, round and far enough apart to label the axis themselves."""
    if not 2 <= len(values) <= 6 or values.max() >= 1e6:
        return False
    are_round = np.allclose([float(f"{value:.3g}") for value in values], values, atol=0)
    return bool(are_round and np.diff(places).min() > np.ptp(places) / 6)


def _is_geometric(values: Floats) -> bool:
    """Tell whether ascending positive values are spaced by ratios rather than by differences."""
    if len(values) < 3:
        return False
    ratios, steps = (gaps.std() / gaps.mean() for gaps in np.diff([np.log(values), values]))
    crowd_at_the_low_end = 20 * values[0] <= values[-1] > 4 * np.median(values)
    return bool(ratios < steps / 2 or crowd_at_the_low_end)
