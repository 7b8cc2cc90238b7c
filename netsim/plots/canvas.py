"""What all figures share: colours, plain text, axis titles and files."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from netsim.common import files
from netsim.scenario import dotted

T = TypeVar("T")

SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg")
# The first seven are Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"),
    *("#56B4E9", "#000000", "#999933", "#882255", "#888888"),
)


# Curves also differ in marker and dash pattern, so that they can be told apart in greyscale.
MARKERS = ("o", "s", "^", "D", "p", "X", ">", "P", "<", "h", "*")
DASHES: tuple[Any, ...] = (
    *("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (9, 2))),
    *((0, (5, 1, 1, 1, 1, 1)), (0, (2, 2.5)), (0, (9, 1.2, 3, 1.2))),
)
COLUMN = 3.5  # inches: one column of a journal
_FONT_SIZE = 8  # points
_LEGEND_ROW = 0.155  # inches: the height of a legend's row
_LETTERS_PER_INCH = 18  # in a legend
_WORDS = {
    "ber": "bit error rate",
    "ser": "symbol error rate",
    "hop_ber": "bit error rate of the hop",
    "p1": "probability of a 1",
    "label": "case",
}


def new_axes(height: float, width: float = COLUMN, **grid: Any) -> list[Axes]:
    """Create a figure of stacked panels at print size, through pyplot so that notebooks show it."""
    import matplotlib.pyplot as plt  # imported late, because it is slow

    figure = plt.figure(figsize=(width, height), dpi=180, layout="constrained")
    return [sized(ax) for ax in figure.subplots(squeeze=False, **grid)[:, 0]]


def sized(ax: Axes) -> Axes:
    """Set the tick labels and axis titles to the font size for print, and return the axes."""
    ax.tick_params(which="both", labelsize=_FONT_SIZE)
    for axis in filter(None, (ax.xaxis, ax.yaxis, getattr(ax, "zaxis", None))):
        axis.label.set_fontsize(_FONT_SIZE)
        axis.offsetText.set_fontsize(_FONT_SIZE)
    return ax


def text_size(ax: Axes) -> float:
    """Return the font size for notes inside the axes, a point smaller than the axis titles."""
    return float(ax.xaxis.label.get_fontsize()) - 1


def cycled(choices: Sequence[T], index: int) -> T:
    return choices[index % len(choices)]


def plain(text: object) -> str:
    """Escape a user's text, so that Matplotlib does not read dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def words(column: str) -> str:
    """Return the name of a column in plain words.

    >>> words("bit_interval"), words("streams.east.nodes.R.threshold")
    ('bit interval', 'threshold of R in stream east')
    """
    match dotted.path(column):
        case ("streams", stream, *rest):
            return f"{words('.'.join(rest))} in stream {stream}"
        case ("nodes" | "molecule_types", owner, *rest):
            return f"{words('.'.join(rest))} of {owner}"
        case ("options", option):
            return option.replace("_", " ")
        case (table, *rest) if rest:
            return f"{table} {words('.'.join(rest))}"
    return _WORDS.get(column, column.replace("_", " "))


def title(column: str, symbol: str) -> str:
    """Return the axis title for a column, with the symbol of its unit if it has one."""
    name = words(column)
    if name.partition(" ")[0] not in ("x", "y", "z"):
        name = name[:1].upper() + name[1:]
    return plain(f"{name} ({symbol})" if symbol else name)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], own_figure: bool) -> None:
    """Add a legend. If netsim made the figure, the figure grows to fit it above the axes."""
    if not entries:
        return
    style: dict[str, Any] = {
        "fontsize": text_size(ax),
        "handlelength": 3,
        "frameon": not own_figure,
    }
    names = [name for _, name in entries]
    if own_figure:
        figure = ax.figure
        assert isinstance(figure, Figure)
        has_bar = ax.name != "3d" and any(each.get_label() == "<colorbar>" for each in figure.axes)
        room = int((figure.get_figwidth() - (1.4 if has_bar else 0.6)) * _LETTERS_PER_INCH)
        names = [_wrapped(name, room - 8) for name in names]
        columns = max(1, room // (8 + max(len(name) for name in names)))
        columns = math.ceil(len(names) / math.ceil(len(names) / columns))  # fill them evenly
        lines = math.ceil(sum(1 + name.count("\n") for name in names) / columns)
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * lines)
        style |= {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": columns, "borderpad": 0}
        style |= {"columnspacing": 1, "handletextpad": 0.5}
    ax.legend([handle for handle, _ in entries], [plain(name) for name in names], **style)


def _wrapped(name: str, letters: int) -> str:
    """Break a long name into lines, at its commas where possible."""
    parts = (part.replace(" ", "\0") if len(part) < letters else part for part in name.split(", "))
    return textwrap.fill(", ".join(parts), letters).replace("\0", " ")


def rate_colours(ax: Axes, rates: Sequence[float], name: str) -> ScalarMappable:
    """Return a logarithmic colour scale for some error rates, and draw its bar beside the axes.

    The colours darken steadily as the rate grows, so they keep their order in greyscale.
    """
    high = max(rates)
    low = min(*rates, high / 4)  # so that nearly equal rates get nearly equal colours
    colours = ListedColormap(colormaps["inferno"](np.linspace(0.85, 0.1, 256)))
    scale = ScalarMappable(LogNorm(low, high), colours)
    place: dict[str, Any] = (
        {"location": "bottom", "pad": 0.08} if ax.name == "3d" else {"pad": 0.03}
    )
    inches = ax.bbox.height / ax.figure.dpi
    bar = ax.figure.colorbar(scale, ax=ax, aspect=9 * inches, **place)
    bar.set_label(name, size=text_size(ax) + 1)
    bar.ax.tick_params(labelsize=text_size(ax) + 1)
    log_ticks(bar.ax.xaxis if ax.name == "3d" else bar.ax.yaxis, high / low)
    return scale


def log_x(ax: Axes, ratio: float) -> None:
    """Make the x axis logarithmic, with labels that do not overlap.

    `ratio` is the largest value on the axis divided by the smallest.
    """
    ax.set_xscale("log")
    log_ticks(ax.xaxis, ratio)


def log_ticks(axis: Axis, ratio: float) -> None:
    """Label a logarithmic axis whose largest value is `ratio` times its smallest."""
    axis.set_minor_formatter(NullFormatter())
    if ratio < 100:  # too few powers of ten to read the axis by
        subs = (1, 2, 5) if ratio < 20 else (1, 3)
        axis.set_major_locator(LogLocator(subs=subs) if ratio >= 4 else MaxNLocator(4))
        axis.set_major_formatter(lambda x, _: f"{x:,.10g}" if 1e-4 < x < 1e7 else f"{x:.3g}")


def check_writable(path: files.AnyPath) -> None:
    files.suffix(path, SUFFIXES)
    files.check_writable(path)


def save(ax: Axes, path: files.AnyPath) -> None:
    """Write the figure that holds these axes to a file, which appears complete or not at all."""
    assert isinstance(ax.figure, Figure)
    # Publishers refuse Matplotlib's usual Type 3 fonts.
    with files.replacing(path) as temporary, rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        ax.figure.savefig(temporary, dpi=300)
