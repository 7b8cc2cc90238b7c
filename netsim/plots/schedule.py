"""The schedule of several streams: who sends each one's first bit, when, and on which type."""

from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.plots import canvas

MOST_STREAMS = 24
_MOST_LABELLED = 26  # intervals


def style(index: int) -> dict[str, Any]:
    """Return the line style of the stream or molecule type with this index."""
    dashes = canvas.cycled(canvas.DASHES, index)
    return {"color": canvas.cycled(canvas.COLOURS, index), "linestyle": dashes, "linewidth": 1}


def intervals(network: Network) -> int:
    """Return the number of intervals that it takes until every stream's first bit has arrived."""
    return max(role.first for role in network.destinations)


def draw(network: Network, ax: Axes) -> None:
    """Draw a row for each stream, with a box for each interval in which its first bit is sent."""
    streams = list(network.schedule.starts)
    cells: dict[tuple[int, int], list[Role]] = defaultdict(list)
    for role in network:
        if role.children:
            cells[streams.index(role.stream), role.first].append(role)
    for (row, interval), senders in cells.items():
        colour = style(row)["color"]
        ax.barh(row, 0.94, 0.9, interval - 0.47, color=colour + "40", edgecolor=colour, lw=0.6)
        if intervals(network) <= _MOST_LABELLED:
            more = f"+{len(senders) - 1}" * (len(senders) > 1)
            text = canvas.plain(f"{senders[0].node.name}{more}\n{senders[0].emits}")
            size = canvas.text_size(ax) - 1
            ax.text(
                interval, row, text, ha="center", va="center_baseline", size=size, linespacing=0.95
            )
    ax.set_yticks(range(len(streams)), [canvas.plain(name) for name in streams])
    ax.xaxis.set_major_locator(MaxNLocator(_MOST_LABELLED, integer=True, min_n_ticks=1))
    ax.set(ylim=(len(streams) - 0.5, -0.5), xlim=(-0.5, intervals(network) - 0.5))
    unit = "bit" if network.alphabet.bits == 1 else "symbol"
    title = f"Who sends {unit} 0 in each interval; the period is {network.schedule.period}"
    ax.set_xlabel(title + "\n(waits are not shown)" * any(role.shift for role in network))
