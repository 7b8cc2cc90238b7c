"""The pulse that receivers see, with the samples and the edges of the slots."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from netsim.common.arrays import Floats
from netsim.engines import network_of
from netsim.errors import listed
from netsim.network.network import Network
from netsim.plots import canvas
from netsim.results import labels, pulses
from netsim.scenario.channels import Channel
from netsim.scenario.scenario import Scenario, required

_MOST_CURVES = 6
_MOST_MARKS = 200


class _Curve(NamedTuple):
    """The pulse that some pairs of nodes share."""

    values: Floats
    pairs: list[pulses.Pair]
    is_edge: bool


def plot_response(scenario: Scenario, times: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw the molecules expected after one release, with the samples and the edges of the slots.

    Pairs of nodes with the same response share a curve. At most six curves are drawn: first those
    of the network's edges, and then the strongest of the others. Where a receiver waits, the slot
    in which it expects the release is shaded.

    Parameters
    ----------
    scenario : Scenario
        One point, without a sweep.
    times : sequence of float or str, optional
        The times since the release. By default they cover the pulse and three slots.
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
    curves = _curves(network, when)
    shown, slot = curves[:_MOST_CURVES], network.schedule.slot_interval
    own_figure, ax = ax is None, ax or canvas.new_axes(2.4)[0]
    symbol, size = labels.unit("time", when)
    entries: list[tuple[Artist, str]] = []
    waits: dict[float, str] = {}  # the lateness of each edge's slots, with its colour
    for index, curve in enumerate(shown):
        pair, colour = curve.pairs[0], canvas.COLOURS[index]
        style: dict[str, Any] = {"color": colour, "zorder": 2 + 0.1 * curve.is_edge}
        (line,) = ax.plot(when / size, curve.values, ls=canvas.DASHES[index], lw=1, **style)
        sampled = _sample_times(network, pair.lateness, when)
        marks = _pulse(pulses.channel_at(network, sampled), pair, sampled)
        ax.plot(sampled / size, marks, "o", markersize=2, **style)
        entries.append((line, _name(network, curve)))
        if curve.is_edge:
            waits.setdefault(round(pair.lateness / slot, 6), colour)
    entries.append((Line2D([], [], color="0.3", linestyle="", marker="o", markersize=2), "samples"))

    word = "slot" if network.schedule.slots > 1 else "interval"
    if len({round(wait % 1, 6) for wait in waits}) == 1:  # Otherwise each pair has its own edges.
        starts = _slot_starts(slot, next(iter(waits)) * slot, when)
        rules = [
            ax.axvline(x / size, color="0.6", linewidth=0.6, zorder=0) for x in starts if x > 0
        ]
        entries += [(rule, f"{word} edges") for rule in rules[:1]]
    if any(waits):
        for wait, colour in waits.items():
            ends = np.clip([wait * slot, (wait + 1) * slot], when[0], when[-1]) / size
            ax.axvspan(ends[0], ends[1], color=colour, alpha=0.15, linewidth=0, zorder=0)
        entries.append((Patch(color="0.85"), f"the release's own {word}"))

    ax.set(xlabel=f"Time since the release ({symbol})", ylabel=network.channel.quantity)
    ax.margins(x=0)
    # A node's own release starts inside it, and would dwarf every pulse.
    top = max(curve.values.max() for curve in curves if curve.is_edge)
    ax.set_ylim(0, min(ax.get_ylim()[1], 2.5 * top) or 1)
    canvas.legend(ax, entries, own_figure)
    return ax


def _curves(network: Network, when: Floats) -> list[_Curve]:
    """Return the distinct pulses: those of the edges, and then the others by falling strength."""
    channel = pulses.channel_at(network, when)
    # A node may listen in several streams, and an edge knows the one whose wait counts.
    edges = {(p.sender.name, p.sites, p.molecule_type): p for p in pulses.edges(network)}
    curves: dict[tuple[bool, str], _Curve] = {}
    for heard in pulses.pairs(network):
        is_edge = (key := (heard.sender.name, heard.sites, heard.molecule_type)) in edges
        pair = edges.get(key, heard)
        values = _pulse(channel, pair, when)
        shape = " ".join(f"{x:.4g}" for x in (pair.lateness, *values[len(when) // 8 :: 20]))
        curves.setdefault((is_edge, shape), _Curve(values, [], is_edge)).pairs.append(pair)
    # The strength is judged from the first sample on, since a node's own pulse starts at its peak.
    seen = when >= min(network.schedule.spacing, when[-1])
    return sorted(curves.values(), key=lambda curve: (not curve.is_edge, -curve.values[seen].max()))


def _pulse(channel: Channel, pair: pulses.Pair, times: Floats) -> Floats:
    physics = channel.physics(pair.molecule_type)
    return pair.sender.molecules * physics.sample(*pair.sites, times, np.inf)


def _name(network: Network, curve: _Curve) -> str:
    """Name a curve by its pairs of nodes, and by their types unless it stands for all of them."""
    types: dict[str, list[str]] = {}
    for sender, receiver, molecule_type in curve.pairs:
        types.setdefault(f"{sender.node.name} → {receiver.node.name}", []).append(molecule_type)
    names = [
        ends if len(own) >= network.alphabet.types else f"{ends} ({listed(own, 2)})"
        for ends, own in types.items()
    ]
    return listed(names, 2)


def _slot_starts(slot: float, lateness: float, when: Floats) -> Floats:
    """Return when a receiver's slots start, beginning with those nearest to the release's own."""
    starts = lateness + slot * np.array(sorted(range(1 - _MOST_MARKS, _MOST_MARKS), key=abs))
    return np.asarray(starts[(starts > -slot) & (starts <= when[-1])])


def _sample_times(network: Network, lateness: float, when: Floats) -> Floats:
    """Return the times since a release of the samples that are marked."""
    schedule = network.schedule
    starts = _slot_starts(schedule.slot_interval, lateness, when)
    times = schedule.snapped(np.add.outer(starts, schedule.sample_times).ravel())
    in_view = (times > 0) & (when[0] <= times) & (times <= when[-1] * (1 + 1e-9))
    return np.asarray(times[in_view][:_MOST_MARKS])
