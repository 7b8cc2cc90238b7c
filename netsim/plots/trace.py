"""One transmission: each receiver's counts against its threshold, over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats
from netsim.errors import InputError, brief, suggestion
from netsim.network.budget import PARTS
from netsim.plots import canvas
from netsim.results import labels

_MOST_PANELS = 8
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
        The receivers to draw. By default up to eight are chosen, spread along the network.
    axes : sequence of matplotlib.axes.Axes, optional
        Where to draw, one for each panel.

    Returns
    -------
    list of matplotlib.axes.Axes
        A panel for each node and stream.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> len(netsim.plot_trace(netsim.simulate(link, trials=1, trace=True).trace))
    1
    """
    if not isinstance(trace, pd.DataFrame) or "true_bit" not in trace or trace.empty:
        raise InputError("expected a trace; take `.trace` of simulate(scenario, trace=True)")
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
    names = _receivers(dict(zip(panel, received.node, strict=True)), nodes)

    own_figure = axes is None
    if axes is None:
        axes = canvas.new_axes(0.4 + 1.1 * len(names), nrows=len(names), sharex=True)
    if len(axes) != len(names):
        raise InputError(f"there are {len(axes)} axes for {len(names)} nodes; give one for each")

    # A count covers the interval that starts at its `time`.
    own = trace[trace.node == trace.node.iloc[0]]
    length = np.ptp(own.time) / np.ptp(own.interval) if np.ptp(own.interval) else 0.0
    symbol, size = labels.unit("time", received.time + length) if length else ("intervals", 1.0)
    entries: dict[str, Artist] = {}
    for ax, name in zip(axes, names, strict=True):
        rows = received[panel == name]
        entries |= _panel(ax, rows.assign(time=rows.time / size), length / size or 1.0)
        ax.set_ylabel(f"Count at {canvas.plain(name)}")
    axes[-1].set_xlabel(f"Time in trial {trial} ({symbol})")
    order = dict.fromkeys([*labels.PARTS.values(), *entries])
    canvas.legend(axes[0], [(entries[name], name) for name in order if name in entries], own_figure)
    return list(axes)


def _receivers(node_of: dict[str, str], wanted: Sequence[str] | None) -> list[str]:
    """Return the names of the panels to draw. `node_of` maps each possible panel to its node."""
    known = list(node_of)
    if wanted is None:
        places = np.linspace(0, len(known) - 1, min(len(known), _MOST_PANELS)).round()
        return [known[int(place)] for place in places]
    names = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if not (found := [panel for panel in known if name in (panel, node_of[panel])]):
            raise InputError(f"{brief(name)} is no receiver here; {suggestion(name, known)}")
        names += found
    return names


def _panel(ax: Axes, rows: pd.DataFrame, length: float) -> dict[str, Artist]:
    """Draw one receiver's intervals, each `length` wide, and return the legend entries by name."""

    def over_intervals(values: ArrayLike) -> Floats:
        """Repeat each value for both ends of its interval, followed by NaN to break the line."""
        return np.outer(np.asarray(values), [1, 1, np.nan]).ravel()

    entries: dict[str, Artist] = {}
    times = np.add.outer(rows.time.to_numpy(), [0, length, length]).ravel()
    floor = np.zeros(len(rows))
    for part, shade in zip(PARTS, _SHADES, strict=True):
        if rows[part].any():
            top = floor + rows[part].to_numpy()
            entries[labels.PARTS[part]] = ax.fill_between(
                times, over_intervals(floor), over_intervals(top), color=shade, linewidth=0
            )
            floor = top
    if rows.threshold.notna().any():
        (entries["threshold"],) = ax.plot(times, over_intervals(rows.threshold), "k", lw=0.8)

    marks: dict[str, tuple[Any, dict[str, Any]]] = {
        "count, 1 sent": (rows.true_bit == 1, {"color": "k", "s": 5, "lw": 0.5}),
        "count, 0 sent": (rows.true_bit == 0, {"color": "w", "edgecolor": "k", "s": 5, "lw": 0.5}),
        "error": (rows.error == 1, {"color": "none", "edgecolor": "red", "s": 36, "lw": 0.9}),
    }
    for name, (where, style) in marks.items():
        middles = rows.time[where] + length / 2
        entries[name] = ax.scatter(middles, rows["count"][where], zorder=3, **style)
    ax.margins(x=0.01, y=0.08)
    return entries
