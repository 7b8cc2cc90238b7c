"""One transmission: each receiver's counts against its threshold, over time."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats
from netsim.errors import InputError, brief, suggestion
from netsim.network.budget import PARTS
from netsim.plots import canvas
from netsim.results import labels

_MOST_PANELS = 8
_MOST_TYPES = 16
_MOST_EDGES = 60  # More edges between symbols than these would hide the counts.
# Each part of the mean count has a shade. Neighbours in the stack also differ in lightness.
_SHADES = ("#C6E2F5", "#D9773A", "#8FD6BF", "#A85585", "#F5D58C", "#8C8C8C")


def plot_trace(
    trace: pd.DataFrame,
    trial: int | None = None,
    nodes: Sequence[str] | None = None,
    *,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw each receiver's counts and threshold in one trial, over the parts of the mean count.

    Parameters
    ----------
    trace : pandas.DataFrame
        The `trace` of a result.
    trial : int, optional
        The trial to draw. By default it is the first with an error.
    nodes : sequence of str, optional
        The receivers to draw. By default as many as fill eight panels are chosen, spread along the
        network.
    axes : sequence of matplotlib.axes.Axes, optional
        Where to draw, one for each panel.

    Returns
    -------
    list of matplotlib.axes.Axes
        A panel for each node and stream, and for each of the modulation's first 16 types.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> len(netsim.plot_trace(netsim.simulate(link, trials=1, trace=True).trace))
    1
    """
    if not isinstance(trace, pd.DataFrame) or "true_bit" not in trace or trace.empty:
        raise InputError("expected a trace; take `.trace` of simulate(scenario, trace=True)")
    if "slot" not in trace:  # It was written by a release that had only on/off keying.
        trace = trace.assign(slot=0, type=0, level=trace.true_bit, thresholds=None)
    if trial is None:
        trial = int(trace.trial.iloc[int(np.argmax(trace.error == 1))])
    received = trace[(trace.trial == trial) & trace["count"].notna()]
    if received.empty:
        raise InputError(f"trial = {brief(trial)}: the trace has none past {trace.trial.max()}")
    # A node that serves several streams has a panel for each.
    panel = received.node
    if "stream" in received:
        is_shared = received.groupby("node").stream.transform("nunique") > 1
        panel = panel.mask(is_shared, received.stream + "/" + received.node)
    types = sorted(set(received.type))[:_MOST_TYPES]
    most = max(1, _MOST_PANELS // len(types))
    receivers = _receivers(dict(zip(panel, received.node, strict=True)), nodes, most)
    names = [(name, each) for name in receivers for each in types]

    own_figure = axes is None
    if axes is None:
        axes = canvas.new_axes(0.4 + 1.1 * len(names), nrows=len(names), sharex=True)
    if len(axes) != len(names):
        raise InputError(f"there are {len(axes)} axes for {len(names)} nodes; give one for each")

    # A count covers the slot that starts at its `time`.
    slots = int(trace.slot.max()) + 1
    first = trace.node == trace.node.iloc[0]
    own = trace[first & (trace.stream == trace.stream.iloc[0]) if "stream" in trace else first]
    steps = np.ptp(own.interval * slots + own.slot)
    length = np.ptp(own.time) / steps if steps else 0.0
    symbol, size = labels.unit("time", received.time + length) if length else ("intervals", 1.0)
    # Only a symbol's last cell shows its error, and every panel of the receiver marks it.
    wrong = received.groupby([panel, "interval"]).error.transform("max") == 1
    received = received.assign(time=received.time / size, wrong=wrong)
    has_cells = bool(slots > 1 or trace.type.any() or (received.level != received.true_bit).any())
    entries: dict[str, Artist] = {}
    for ax, (name, type_index) in zip(axes, names, strict=True):
        rows = received[(panel == name) & (received.type == type_index)]
        entries |= _means(ax, rows, length / size or 1.0)
        entries |= _counts(ax, rows, length / size or 1.0, has_cells)
        if has_cells:
            entries |= _symbols(ax, rows, length / size or 1.0, slots)
        ax.set_ylabel(f"Count at {canvas.plain(name)}" + f",\ntype {type_index}" * bool(types[-1]))
        ax.margins(x=0.01, y=0.08)
    axes[-1].set_xlabel(f"Time in trial {trial} ({symbol})")
    order = dict.fromkeys([*labels.PARTS.values(), *entries])
    canvas.legend(axes[0], [(entries[name], name) for name in order if name in entries], own_figure)
    return list(axes)


def _receivers(node_of: dict[str, str], wanted: Sequence[str] | None, most: int) -> list[str]:
    """Return the receivers to draw. `node_of` maps the name of each possible one to its node."""
    known = list(node_of)
    if wanted is None:
        places = np.linspace(len(known) - 1, 0, min(len(known), most))[::-1].round()
        return [known[int(place)] for place in places]
    names = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if not (found := [panel for panel in known if name in (panel, node_of[panel])]):
            raise InputError(f"{brief(name)} is no receiver here; {suggestion(name, known)}")
        names += found
    return names


def _means(ax: Axes, rows: pd.DataFrame, length: float) -> dict[str, Artist]:
    """Draw the means and thresholds of slots `length` wide, and return the legend's entries."""

    def over_slots(values: ArrayLike) -> Floats:
        """Repeat each value for both ends of its slot, followed by NaN to break the line."""
        return np.outer(np.asarray(values), [1, 1, np.nan]).ravel()

    entries: dict[str, Artist] = {}
    times = np.add.outer(rows.time.to_numpy(), [0, length, length]).ravel()
    floor = np.zeros(len(rows))
    for part, shade in zip(PARTS, _SHADES, strict=True):
        if rows[part].any():
            top = floor + rows[part].to_numpy()
            entries[labels.PARTS[part]] = ax.fill_between(
                times, over_slots(floor), over_slots(top), color=shade, linewidth=0
            )
            floor = top
    thresholds = [rows.threshold] if rows.threshold.notna().any() else []
    if pd.notna(several := rows.thresholds.iloc[0]):
        thresholds = [each + rows.estimated_interference for each in json.loads(several)]
    for threshold in thresholds:
        (entries["threshold"],) = ax.plot(times, over_slots(threshold), "k", lw=0.8)
    if not thresholds and "estimated_interference" in rows and rows.estimated_interference.any():
        estimate = over_slots(rows.estimated_interference)
        (entries["node's estimate"],) = ax.plot(times, estimate, "0.35", lw=0.6)
    return entries


def _counts(ax: Axes, rows: pd.DataFrame, length: float, has_cells: bool) -> dict[str, Artist]:
    """Mark each count by the level that the source sent, and return the legend's entries."""
    dot = {"edgecolor": "k", "s": 5, "lw": 0.5}
    title = "count, level {}" if has_cells else "count, {} sent"
    marks: dict[str, tuple[Any, dict[str, Any]]] = {
        title.format(1): (rows.level == 1, dot | {"color": "k"}),
        title.format(0): (rows.level == 0, dot | {"color": "w"}),
    }
    if (between := rows.level % 1 > 0).any():
        marks["count, other level"] = between, dot | {"color": "0.6"}
    if not has_cells:
        marks["error"] = rows.wrong, {"color": "none", "edgecolor": "red", "s": 36, "lw": 0.9}
    return {
        name: ax.scatter(rows.time[where] + length / 2, rows["count"][where], zorder=3, **style)
        for name, (where, style) in marks.items()
    }


def _symbols(ax: Axes, rows: pd.DataFrame, length: float, slots: int) -> dict[str, Artist]:
    """Divide the symbols, shade the wrong ones, and return the legend's entries."""
    symbols = rows.assign(start=rows.time - rows.slot * length).drop_duplicates("interval")
    full_height: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "zorder": 0}
    wrong = [(start, slots * length) for start in symbols.start[symbols.wrong]]
    shade: dict[str, Any] = {"color": "#FFD0D0", "linewidth": 0}
    ax.broken_barh(wrong, (0, 1), **shade, **full_height)
    if slots > 1 and len(symbols) <= _MOST_EDGES:
        ax.vlines(symbols.start, 0, 1, color="0.7", linewidth=0.4, **full_height)
    return {"wrong symbol": Patch(**shade)}
