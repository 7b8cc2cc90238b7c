"""A network, drawn to scale with its molecule types or the error rates of its hops."""

from itertools import product
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.patheffects import withStroke
from scipy.spatial.distance import pdist

from netsim.common.arrays import Floats
from netsim.engines import network_of
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.plots import boundary, canvas, hops, names, schedule
from netsim.plots.hops import Hop, Hops
from netsim.results import labels
from netsim.results.result import Result
from netsim.scenario.scenario import Scenario, required

Style = dict[str, Any]

_MOST_NAMES = 120
_MOST_IN_A_COLUMN = 30  # nodes
_TINT = "55"  # the opacity of a node's colour, in hexadecimal
_PLAIN: Style = {"color": "#555555", "linestyle": "-"}
_NO_ERRORS: Style = {"color": "#888888", "linestyle": canvas.DASHES[1]}
_UNDECIDED: Style = {"color": "#888888", "linestyle": canvas.DASHES[2]}
_THIN: Style = {"linewidth": 1}
_OUTLINE = 2  # points: the outline of a destination


def plot_network(
    scenario: Scenario, result: Result | pd.DataFrame | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the nodes and hops to scale, in the colours of their molecule types or error rates.

    Each hop is drawn once, and is wider the more streams it carries. If a few streams take turns,
    each gets a colour in place of the types, and a new figure also shows their schedule. A network
    that is not flat gets 3-D axes. If it is given 2-D axes, it is projected along the direction in
    which it is thinnest. A duct is drawn with the segments that its receivers count, and walls are
    drawn unless they are far from the nodes.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    result : Result or pandas.DataFrame, optional
        What `simulate` returned for this scenario, or its table `nodes`. Each hop is then coloured
        by its own error rate `hop_ber`, in the worst of its streams, and the weakest is named.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure, one journal column wide, or two for a large network.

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
    if isinstance(cast(object, scenario), Result):
        raise InputError("give the scenario first, as in plot_network(scenario, result)")
    network = network_of(required(scenario))
    rates = None if result is None else hops.error_rates(network, result)
    positions, links = network.channel.sites.position, hops.of(network)
    spread, own_figure = np.ptp(positions, axis=0), ax is None
    ax = ax or _new_axes(network, spread)
    edge = network.channel.boundary
    # Of two axes on which the nodes are equally spread, one with a wall is shown.
    is_open = np.isinf(edge.sides).all(axis=1) if edge else np.ones(3)
    shown = [0, 1, 2] if ax.name == "3d" else sorted(np.lexsort((is_open, -spread))[:2])
    symbol, size = labels.unit("distance", spread)
    for side, axis in zip("xyz", shown, strict=False):
        ax.set(**{f"{side}label": f"{'xyz'[axis]} ({symbol})"})
    places = positions[:, shown] / size
    listening = {role.node for role in network.receivers}
    radii = np.array([node.radius / size * (node in listening) for node in network.nodes.values()])
    if edge and edge.segments:  # These show what is counted, so circles only mark the receivers.
        radii = np.sign(radii) * np.finfo(float).eps
    edge_key = boundary.draw(ax, edge, shown, places, size) if edge else {}
    _frame(ax, places, radii, own_figure)

    styles, key = _by_kind(network, links) if rates is None else _by_rate(ax, network, links, rates)
    most = max(map(len, links.values()))
    if most > 1:
        for count, name in ((1, "1 stream"), (most, f"{most} streams")):
            key[name] = _PLAIN | {"linewidth": _width(count, most)}
    ring = {"marker": "o", "markerfacecolor": "w", "markeredgewidth": _OUTLINE, "markersize": 6}
    key["destination"] = ring | {"color": "k", "linestyle": ""}
    key |= edge_key
    entries = [(Line2D([], [], **_THIN | style), name) for name, style in key.items()]
    canvas.legend(ax, entries, own_figure)

    # What follows is sized for the paper, so the layout must be known first.
    ax.figure.figure.draw_without_rendering()
    styles = {hop: styles[hop] | {"linewidth": _width(len(links[hop]), most)} for hop in links}
    is_tinted = rates is None and not _takes_turns(network)
    radii = _nodes(ax, network, places, radii, styles, is_tinted)
    for (sender, receiver), style in styles.items():
        ends = [sender.site, receiver.site]
        _arrow(ax, places[ends], radii[ends], 0.2 * ((receiver, sender) in links), style)
    return ax


def _frame(ax: Any, places: Floats, radii: Floats, own_figure: bool) -> None:
    """Set the limits of the axes so that they hold all nodes, at one scale in every direction."""
    reach = radii[:, None] + 0.04 * np.ptp(places, axis=0).max()  # with room for the names
    if ax.name == "3d":
        ax.auto_scale_xyz(*places.T, had_data=ax.has_data())
    else:
        ax.update_datalim(np.vstack([places - reach, places + reach]))
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    if own_figure and ax.name == "3d":  # Matplotlib's layout leaves no room for its titles
        ax.set_box_aspect(None, zoom=0.8)


def _by_kind(network: Network, links: Hops) -> tuple[dict[Hop, Style], dict[str, Style]]:
    """Return a style for each hop that shows its stream or molecule types, and their legend."""
    streams = network.schedule.starts
    # Streams that take turns are told apart by colour, and their types are in the schedule.
    by_stream = _takes_turns(network) and len(streams) <= len(canvas.COLOURS)
    kinds = {
        role.name: role.stream
        if by_stream
        else "emits " + ", ".join(network.alphabet.type_names(str(role.emits)))
        for role in network
        if role.children
    }
    distinct = streams if by_stream else dict.fromkeys(kinds.values())
    if len(distinct) > len(canvas.COLOURS):
        return dict.fromkeys(links, _PLAIN), {}
    key = {kind: schedule.style(index) for index, kind in enumerate(distinct)}
    styles = {}
    for hop, roles in links.items():
        kind, *others = {kinds[sender.name] for sender, _ in roles}
        several = "shared by streams" if by_stream else "several types"
        styles[hop] = key.setdefault(several, _PLAIN) if others else key[kind]
    return styles, key


def _by_rate(
    ax: Axes, network: Network, links: Hops, rates: "pd.Series[float]"
) -> tuple[dict[Hop, Style], dict[str, Style]]:
    """Return a style for each hop that shows its error rate, and their legend."""
    worst = {hop: rates[[role.name for _, role in roles]].max() for hop, roles in links.items()}
    styles, key = {}, {}
    if rates.max() > 0:
        scale = canvas.rate_colours(ax, [rate for rate in worst.values() if rate > 0], "Hop BER")
        styles = {
            hop: _PLAIN | {"color": tuple(scale.to_rgba(np.array(rate)))}
            for hop, rate in worst.items()
            if rate > 0
        }
        weakest = network.roles[str(rates.idxmax())]
        halo = {"path_effects": [withStroke(linewidth=7, foreground="#A5D8F5", capstyle="butt")]}
        for parent in weakest.parents:
            style = styles[network.roles[parent].node, weakest.node]
            style |= halo
        key[f"weakest: {hops.name(network, weakest)}, BER {rates.max():.2g}"] = style
    for hop, rate in worst.items():
        if rate == 0:
            styles[hop] = key["no errors"] = _NO_ERRORS
        elif pd.isna(rate):
            styles[hop] = key["amplified, not decided"] = _UNDECIDED
    return styles, key


def _width(streams: int, most: int) -> float:
    """Return the width in points of a hop with some streams, if the busiest hop has `most`."""
    return 1 + (streams - 1) * min(0.7, 4 / most)


def _takes_turns(network: Network) -> bool:
    """Tell whether streams share nodes or start at different times, and so have a schedule."""
    starts = network.schedule.starts.values()
    return len(set(starts)) > 1 or len(network.roles) > len(network.nodes)


def _new_axes(network: Network, spread: Floats) -> Axes:
    """Create the network's axes, in 3-D if it is not flat, and draw any schedule below them."""
    scale = 2 if len(network.nodes) > _MOST_IN_A_COLUMN else 1
    heights = [1.5 if np.count_nonzero(spread) == 1 else 3.0 * scale]
    if _takes_turns(network) and len(network.schedule.starts) <= schedule.MOST_STREAMS:
        heights.append(0.5 + 0.25 * len(network.schedule.starts))
        scale = 2 if schedule.intervals(network) > 10 else scale
    width = canvas.COLUMN * scale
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


def _nodes(
    ax: Any,
    network: Network,
    places: Floats,
    radii: Floats,
    styles: dict[Hop, Style],
    is_tinted: bool,
) -> Floats:
    """Draw receivers as circles and other nodes as points, name them, and return their radii.

    A circle that would be too small to see is enlarged, and in 3-D all circles have one size.
    """
    sinks = {role.node.site for role in network.destinations}
    colours = {sender.site: style["color"] for (sender, _), style in styles.items() if is_tinted}
    steps = names.on_paper(ax, places[0] + np.eye(places.shape[1])) - names.on_paper(ax, places[:1])
    scale = np.linalg.norm(steps, axis=1).max()  # points for each unit of length
    points = radii * scale
    if ax.name == "3d":
        points = (radii > 0) * (6.5 if len(places) <= _MOST_IN_A_COLUMN else 3)
    smallest = [5 if site in sinks else 2 if radius else 1.5 for site, radius in enumerate(radii)]
    points = np.maximum(points, smallest)
    drawn = points / scale
    for site, place in enumerate(places):
        fill = colours[site] + _TINT if site in colours else "w"
        style = {"facecolor": fill if radii[site] else "0.2", "edgecolor": "0.2", "linewidth": 0.7}
        if site in sinks:
            style |= {"edgecolor": "k", "linewidth": _OUTLINE}
        if ax.name == "3d":
            ax.scatter(*place, s=(2 * points[site]) ** 2, depthshade=False, **style)
        else:
            ax.add_patch(Circle((place[0], place[1]), drawn[site], **style))

    # A large network is named only at its destinations and its weakest hop.
    marked = {node.site for hop in styles if "path_effects" in styles[hop] for node in hop}
    marked |= sinks if len(sinks) <= _MOST_NAMES else set()
    named = {
        site: name
        for site, name in enumerate(network.nodes)
        if len(places) <= _MOST_NAMES or site in marked
    }
    lines = np.array([(sender.site, receiver.site) for sender, receiver in styles])
    for site, text in names.write(ax, named, places, points, lines).items():
        text.set_fontweight("bold" if site in sinks else "normal")
    return radii if ax.name == "3d" else np.asarray(drawn)


def _arrow(ax: Any, ends: Floats, radii: Floats, bend: float, style: Style) -> None:
    """Draw an arrow from the rim of one node to the rim of another."""
    along = ends[1] - ends[0]
    # Nodes may overlap on paper, and some of the arrow must still show.
    gaps = radii / max(float(np.linalg.norm(along)), 1.25 * radii.sum())
    start, end = ends[0] + gaps[0] * along, ends[1] - gaps[1] * along
    if ax.name == "3d":
        ax.quiver(*start, *(end - start), arrow_length_ratio=0.15, **style)
        return
    shape: Style = {
        "connectionstyle": f"arc3,rad={bend}",
        "shrinkA": 0,
        "shrinkB": 0,
        "mutation_scale": 5 + 2 * style["linewidth"],
        "joinstyle": "miter",
        "capstyle": "butt",
    }
    ax.add_patch(FancyArrowPatch(tuple(start), tuple(end), arrowstyle="-|>", **shape, **style))
