"""A network, drawn to scale with its molecule types."""

import math
from collections import defaultdict
from itertools import product
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation
from scipy.spatial.distance import pdist

from netsim.common.arrays import Floats
from netsim.engines import network_of
from netsim.network.network import Network
from netsim.plots import canvas, schedule
from netsim.results import labels
from netsim.scenario.scenario import Scenario, required

_MOST_NAMES = 40
_TINT = "55"  # the opacity of a node's colour, in hexadecimal


def plot_network(scenario: Scenario, *, ax: Axes | None = None) -> Axes:
    """Draw the nodes and edges to scale, in the colours of their molecule types.

    If streams take turns, each stream gets a colour instead, and a new figure also shows their
    schedule. A network that is not flat gets 3-D axes. If it is given 2-D axes, it is projected
    along the direction in which it is thinnest.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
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
    >>> netsim.plot_network(link).get_xlabel()
    'x (nm)'
    """
    network = network_of(required(scenario))
    positions, streams = network.channel.sites.position, list(network.schedule.starts)
    spread, own_figure = np.ptp(positions, axis=0), ax is None
    ax = ax or _new_axes(network, spread)
    shown = [0, 1, 2] if ax.name == "3d" else sorted(np.argsort(-spread, kind="stable")[:2])
    symbol, size = labels.unit("distance", spread)
    for side, axis in zip("xyz", shown, strict=False):
        ax.set(**{f"{side}label": f"{'xyz'[axis]} ({symbol})"})

    # Streams that take turns are told apart by colour, and their types are in the schedule.
    by_stream = _takes_turns(network)
    kinds = streams if by_stream else list(network.media)
    styles = {kind: schedule.style(index, by_stream) for index, kind in enumerate(kinds)}
    places = positions[:, shown] / size
    listening = {role.node for role in network.receivers}
    radii = [node.radius * (node in listening) for node in network.nodes.values()]
    emits = {role.node.name: str(role.emits) for role in network}
    for site, name in enumerate(network.nodes):
        emitted = styles.get(emits[name]) if not by_stream else None
        _node(ax, places[site], radii[site] / size, emitted["color"] if emitted else "#FFFFFF")
        if len(positions) <= _MOST_NAMES:
            _name(ax, places[site], name, is_point=not radii[site])

    lanes = defaultdict(list)  # the roles that send along each line between two nodes
    for role in network:
        for child in (network.roles[name] for name in role.children):
            lanes[frozenset((role.node.site, child.node.site))].append((role, child))
    for lane in lanes.values():
        for number, (role, child) in enumerate(lane):
            start, end = places[role.node.site], places[child.node.site]
            per_metre = (end - start) / math.dist(role.node.position, child.node.position)
            bend = (number - (len(lane) - 1) / 2) * min(0.4, 1.3 / len(lane))
            _arrow(
                ax,
                start + per_metre * radii[role.node.site],
                end - per_metre * radii[child.node.site],
                bend if role.node.site < child.node.site else -bend,
                styles[role.stream if by_stream else str(role.emits)],
            )

    ax.margins(0.09)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    if own_figure and ax.name == "3d":  # Matplotlib's layout leaves no room for its titles
        ax.set_box_aspect(None, zoom=0.82)  # type: ignore[call-arg]
    prefix = "" if by_stream else "emits "
    entries = [(Line2D([], [], **style), prefix + kind) for kind, style in styles.items()]
    canvas.legend(ax, entries if len(entries) <= len(canvas.COLOURS) else [], own_figure)
    return ax


def _takes_turns(network: Network) -> bool:
    """Tell whether streams share nodes or start at different times, and so have a schedule."""
    starts = network.schedule.starts.values()
    return len(set(starts)) > 1 or len(network.roles) > len(network.nodes)


def _new_axes(network: Network, spread: Floats) -> Axes:
    """Create the network's axes, in 3-D if it is not flat, and draw any schedule below them."""
    heights, width = [1.5 if np.count_nonzero(spread) == 1 else 3.0], canvas.COLUMN
    if _takes_turns(network) and len(network.schedule.starts) <= schedule.MOST_STREAMS:
        heights.append(0.5 + 0.25 * len(network.schedule.starts))
        width *= 2 if schedule.intervals(network) > 10 else 1
    ax: Any
    ax, *chart = canvas.new_axes(sum(heights), width, nrows=len(heights), height_ratios=heights)
    if chart:
        schedule.draw(network, *chart)
    if spread.all():
        figure, place = ax.figure, ax.get_subplotspec()
        ax.remove()
        ax = canvas.sized(figure.add_subplot(place, projection="3d"))
        ax.locator_params(nbins=3)
        ax.tick_params(pad=0)
        if len(network.nodes) <= _MOST_NAMES:
            ax.view_init(*_clearest_view(network.channel.sites.position))
    return cast(Axes, ax)


def _clearest_view(positions: Floats) -> tuple[int, int]:
    """Return the elevation and azimuth, of a few usual ones, that best separate the nodes."""

    def closest(view: tuple[int, int]) -> float:
        up, around = np.radians(view)
        sight = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
        return float(pdist(positions - np.outer(positions @ sight, sight)).min())

    return max(product((20, 30), (-60, -45, -30, -120, -135, -150)), key=closest)


def _node(ax: Any, place: Floats, radius: float, colour: str) -> None:
    """Draw a receiver as a circle, and a node that only sends as a point."""
    style = {"facecolor": colour + _TINT, "edgecolor": "0.2", "linewidth": 0.7}
    if not radius:
        ax.scatter(*place, s=9, color="0.2", zorder=5)
    elif ax.name == "3d":
        ax.scatter(*place, s=170, depthshade=False, **style)
    else:
        ax.add_patch(Circle((place[0], place[1]), radius, **style))


def _name(ax: Any, place: Floats, name: str, is_point: bool) -> None:
    lift = ScaledTranslation(0, 0.08 * is_point, ax.figure.dpi_scale_trans)
    outline = [withStroke(linewidth=1.5, foreground="white")]
    style = {
        "fontsize": canvas.text_size(ax),
        "path_effects": outline,
        "transform": ax.transData + lift,
    }
    ax.text(*place, canvas.plain(name), ha="center", va="center", zorder=1000, **style)


def _arrow(ax: Any, start: Floats, end: Floats, bend: float, style: dict[str, Any]) -> None:
    if ax.name == "3d":
        ax.quiver(*start, *(end - start), arrow_length_ratio=0.15, **style)
        return
    shape: dict[str, Any] = {
        "connectionstyle": f"arc3,rad={bend}",
        "shrinkA": 0,
        "shrinkB": 0,
        "mutation_scale": 7,
    }
    ax.add_patch(FancyArrowPatch(tuple(start), tuple(end), arrowstyle="-|>", **shape, **style))
