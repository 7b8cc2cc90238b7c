"""The pulse that receivers see, with the samples and the edges of the intervals."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from netsim.common.arrays import Floats
from netsim.engines import network_of
from netsim.errors import listed
from netsim.network.network import Network
from netsim.plots import canvas
from netsim.results import labels, pulses
from netsim.scenario.scenario import Scenario, required

_MOST_CURVES = 6
_MOST_MARKS = 200


def plot_response(scenario: Scenario, times: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw the molecules expected after one release, with the samples and interval edges.

    Pairs of nodes with the same response share a curve. At most six curves are drawn: first those
    of the network's edges, and then the strongest of the others.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    times : sequence of float or str, optional
        The times since the release. By default they cover the pulse and three intervals.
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
    >>> netsim.plot_response(link).get_ylabel()
    'Expected count'
    """
    return draw_response(network_of(required(scenario)), times, ax)


def draw_response(network: Network, times: Any = None, ax: Axes | None = None) -> Axes:
    """Draw the figure of `plot_response` for a network that is already built."""
    when = pulses.usual_times(network) if times is None else np.sort(pulses.read_times(times))
    interval = network.schedule.slot_interval
    starts = interval * np.arange(min(when[-1] // interval + 1, _MOST_MARKS))
    sampled = np.add.outer(starts, network.schedule.sample_times).ravel()
    sampled = sampled[(when[0] <= sampled) & (sampled <= when[-1] * (1 + 1e-9))][:_MOST_MARKS]
    both = np.concatenate([when, sampled])
    physics = pulses.channel_at(network, both).physics

    # Pairs with the same response share a curve. Edges come first, then the strongest other pairs.
    edges = {(sender.name, receiver.node.name) for sender, receiver in pulses.edges(network)}
    curves: dict[tuple[bool, str], tuple[Floats, list[str]]] = {}
    for sender, receiver in pulses.pairs(network):
        sites = receiver.node.site, sender.node.site
        values = sender.molecules * physics(str(sender.emits)).sample(*sites, both, np.inf)
        shape = " ".join(f"{x:.4g}" for x in values[len(both) // 8 :: 20])
        kind = (sender.name, receiver.node.name) in edges, shape
        _, names = curves.setdefault(kind, (values, []))
        names.append(f"{sender.node.name} → {receiver.node.name}")
    shown = sorted(curves, key=lambda kind: (not kind[0], -curves[kind][0][-len(sampled) :].max()))

    own_figure, ax = ax is None, ax or canvas.new_axes(2.4)[0]
    symbol, size = labels.unit("time", when)
    entries: list[tuple[Artist, str]] = []
    for index, kind in enumerate(shown[:_MOST_CURVES]):
        values, names = curves[kind]
        style = {"color": canvas.COLOURS[index], "linestyle": canvas.DASHES[index], "linewidth": 1}
        (line,) = ax.plot(when / size, values[: len(when)], **style)
        ax.plot(sampled / size, values[len(when) :], "o", color=style["color"], markersize=2)
        entries.append((line, listed(dict.fromkeys(names), 2)))
    rules = [ax.axvline(start / size, color="0.6", linewidth=0.6, zorder=0) for start in starts[1:]]
    entries.append((Line2D([], [], color="0.3", linestyle="", marker="o", markersize=2), "samples"))
    entries += [(rule, "interval edges") for rule in rules[:1]]

    ax.set(xlabel=f"Time since the release ({symbol})", ylabel=network.channel.quantity)
    ax.margins(x=0)
    # A node's own release starts inside it, and would dwarf every pulse.
    top = max(values.max() for (is_edge, _), (values, _) in curves.items() if is_edge)
    ax.set_ylim(0, min(ax.get_ylim()[1], 2.5 * top) or 1)
    canvas.legend(ax, entries, own_figure)
    return ax
