"""One transmission: each receiver's counts against its threshold, over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from netsim.errors import InputError, brief, suggestion
from netsim.network.budget import PARTS
from netsim.plots import canvas
from netsim.results import labels

_MOST_PANELS = 8


def plot_trace(
    trace: pd.DataFrame,
    trial: int | None = None,
    nodes: Sequence[str] | None = None,
    *,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw a panel for each receiver, with the parts of its expected count behind the counts.

    `trial` is by default the first with an error, and `nodes` up to eight along the network.
    """
    if not isinstance(trace, pd.DataFrame) or "true_bit" not in trace or trace.empty:
        raise InputError("expected a trace; take `.trace` of simulate(scenario, trace=True)")
    if trial is None:
        trial = int(trace.trial.iloc[int(np.argmax(trace.error == 1))])
    received = trace[(trace.trial == trial) & trace["count"].notna()]
    if received.empty:
        raise InputError(f"trial = {brief(trial)}: the trace has none past {trace.trial.max()}")
    names = _receivers(list(received.node.unique()), nodes)
    if axes is None:
        figure = canvas.new_figure(9.5, 1.0 + 1.9 * len(names))
        axes = list(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0])
        figure.suptitle(f"Trial {trial}")
    if len(axes) != len(names):
        raise InputError(f"there are {len(axes)} axes for {len(names)} nodes; give one for each")

    symbol, size = labels.unit("time", received.time)
    entries: dict[str, Artist] = {}
    for ax, name in zip(axes, names, strict=True):
        rows = received[received.node == name]
        entries |= _panel(ax, rows.assign(time=rows.time / size))
        ax.set_ylabel(f"Count at {canvas.plain(name)}")
    axes[-1].set_xlabel(canvas.title("time", symbol))
    order = dict.fromkeys([*labels.PARTS.values(), *entries])
    canvas.legend(axes[0], [(entries[name], name) for name in order if name in entries], True)
    return list(axes)


def _receivers(known: list[str], wanted: Sequence[str] | None) -> list[str]:
    if wanted is None:
        places = np.linspace(0, len(known) - 1, min(len(known), _MOST_PANELS)).round()
        return [known[int(place)] for place in places]
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        if name not in known:
            raise InputError(f"{brief(name)} is no receiver here; {suggestion(name, known)}")
    return names


def _panel(ax: Axes, rows: pd.DataFrame) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    floor = np.zeros(len(rows))
    for part, colour in zip(PARTS, canvas.COLOURS, strict=False):
        if rows[part].any():
            top = floor + rows[part].to_numpy()
            entries[labels.PARTS[part]] = ax.fill_between(
                rows.time, floor, top, step="mid", color=colour, alpha=0.35, linewidth=0
            )
            floor = top
    if rows.threshold.notna().any():
        (entries["threshold"],) = ax.step(rows.time, rows.threshold, "k", where="mid", lw=1)
    marks = {
        "count, 1 sent": (rows.true_bit == 1, {"color": "k", "s": 14}),
        "count, 0 sent": (rows.true_bit == 0, {"color": "w", "edgecolor": "k", "s": 14}),
        "error": (rows.error == 1, {"color": "none", "edgecolor": "red", "s": 110, "lw": 1.5}),
    }
    for name, (where, style) in marks.items():
        entries[name] = ax.scatter(rows.time[where], rows["count"][where], zorder=3, **style)  # type: ignore[arg-type]
    ax.margins(x=0.01, y=0.08)
    return entries
