"""A network, drawn to scale with its molecule types."""

import math
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from scipy.spatial.distance import pdist

from netsim.arrays import Floats
from netsim.engines import network_of
from netsim.plots import canvas
from netsim.results import labels
from netsim.scenario.scenario import Scenario, required

_MOST_NAMES = 40
_TINT = "55"  # the opacity of a node's colour, in hexadecimal


def plot_network(scenario: Scenario, *, ax: Axes | None = None) -> Axes:
    """Draw each node and its edges in the colour of the molecule type that it emits.

    A network that fills space gets 3-D axes; on flat ones it is seen along its thinnest side.
    """
    network = network_of(required(scenario))
    positions = np.array([node.position for node in network])
    spread = np.ptp(positions, axis=0)
    if ax is None:
        height = 3.0 if np.count_nonzero(spread) == 1 else 5.0
        ax = canvas.new_figure(7.6, height).add_subplot(projection="3d" if spread.all() else None)
        if spread.all() and len(positions) <= _MOST_NAMES:
            ax.view_init(*_clearest_view(positions))  # type: ignore[attr-defined]
    shown = [0, 1, 2] if ax.name == "3d" else sorted(np.argsort(-spread, kind="stable")[:2])
    symbol, size = labels.unit("distance", spread)
    for side, axis in zip("xyz", shown, strict=False):
        ax.set(**{f"{side}label": f"{'xyz'[axis]} ({symbol})"})

    colours = {name: canvas.cycled(canvas.COLOURS, i) for i, name in enumerate(network.media)}
    places = dict(zip(network.nodes, positions[:, shown] / size, strict=True))
    for node in network:
        colour = colours.get(str(node.emits), "#FFFFFF")
        _node(ax, places[node.name], node.radius / size, colour)
        if len(network.nodes) <= _MOST_NAMES:
            name: Any = (*places[node.name], canvas.plain(node.name))
            ax.text(*name, ha="center", va="center", zorder=1000)
        for child in node.children:
            start, end, to = places[node.name], places[child], network.nodes[child]
            per_metre = (end - start) / math.dist(node.position, to.position)
            _arrow(ax, start + per_metre * node.radius, end - per_metre * to.radius, colour)

    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=colour, linewidth=3), f"emits {name}")
        for name, colour in colours.items()
    ]
    canvas.legend(ax, entries if len(entries) <= len(canvas.COLOURS) else [], beside=True)
    return ax


def _clearest_view(positions: Floats) -> tuple[int, int]:
    """The elevation and azimuth, near the usual ones, at which no node hides another."""

    def closest(view: tuple[int, int]) -> float:
        up, around = np.radians(view)
        sight = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
        return float(pdist(positions - np.outer(positions @ sight, sight)).min())

    return max(product((20, 30), (-60, -45, -30, -120, -135, -150)), key=closest)


def _node(ax: Any, place: Floats, radius: float, colour: str) -> None:
    if ax.name == "3d":
        ax.scatter(*place, s=420, color=colour + _TINT, edgecolor="0.2", depthshade=False)
    else:
        centre = place[0], place[1]
        ax.add_patch(Circle(centre, radius, facecolor=colour + _TINT, edgecolor="0.2"))


def _arrow(ax: Any, start: Floats, end: Floats, colour: str) -> None:
    if ax.name == "3d":
        ax.quiver(*start, *(end - start), color=colour, arrow_length_ratio=0.15)
    else:
        style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.5}
        ax.annotate("", end, start, arrowprops=style)
