"""What all figures share: colours, plain text, axis titles and files."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, TypeVar

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from netsim.common import files

T = TypeVar("T")

SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg")
# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"),
    *("#56B4E9", "#000000", "#999933", "#882255", "#888888"),
)


# Curves differ in these too, so that they can be told apart in greyscale.
MARKERS = ("o", "s", "^", "D", "p", "X", ">", "P", "<", "h", "*")
DASHES: tuple[Any, ...] = (
    *("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (9, 2))),
    *((0, (5, 1, 1, 1, 1, 1)), (0, (2, 2.5)), (0, (9, 1.2, 3, 1.2))),
)
COLUMN = 3.5  # inches: one column of a journal
_POINTS = 8  # the size of text at that width
_LINE = 0.155  # inches: the height of a legend's row
_LETTERS = 18  # to the inch, in a legend


def new_axes(height: float, width: float = COLUMN, **grid: Any) -> list[Axes]:
    """Panels above each other, at print size. Through pyplot, so that they show in a notebook."""
    import matplotlib.pyplot as plt  # not needed by those who bring their own axes

    figure = plt.figure(figsize=(width, height), dpi=180, layout="constrained")
    return [sized(ax) for ax in figure.subplots(squeeze=False, **grid)[:, 0]]


def sized(ax: Axes) -> Axes:
    ax.tick_params(which="both", labelsize=_POINTS)
    for axis in filter(None, (ax.xaxis, ax.yaxis, getattr(ax, "zaxis", None))):
        axis.label.set_fontsize(_POINTS)
        axis.offsetText.set_fontsize(_POINTS)
    return ax


def text_size(ax: Axes) -> float:
    """For notes within the axes: a little under that of their titles."""
    return float(ax.xaxis.label.get_fontsize()) - 1


def cycled(choices: Sequence[T], index: int) -> T:
    return choices[index % len(choices)]


def plain(text: object) -> str:
    """Users' text, which Matplotlib would otherwise read as mathematics between dollar signs."""
    return str(text).replace("$", r"\$")


def title(column: str, symbol: str) -> str:
    words = column.replace("_", " ").capitalize() if "." not in column else column
    return plain(f"{words} ({symbol})" if symbol else words)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], is_ours: bool) -> None:
    """On a figure of ours it stands above the axes, where it hides nothing, in room made for it."""
    if not entries:
        return
    style: dict[str, Any] = {"fontsize": text_size(ax), "handlelength": 3, "frameon": not is_ours}
    names = [name for _, name in entries]
    if is_ours:
        figure = ax.figure
        assert isinstance(figure, Figure)
        room = int((figure.get_figwidth() - 0.6) * _LETTERS)
        names = [textwrap.fill(name, room - 8) for name in names]
        columns = max(1, room // (8 + max(len(name) for name in names)))
        columns = math.ceil(len(names) / math.ceil(len(names) / columns))  # filled evenly
        lines = math.ceil(sum(1 + name.count("\n") for name in names) / columns)
        figure.set_figheight(figure.get_figheight() + _LINE * lines)
        style |= {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": columns, "borderpad": 0}
        style |= {"columnspacing": 1, "handletextpad": 0.5}
    ax.legend([handle for handle, _ in entries], [plain(name) for name in names], **style)


def log_x(ax: Axes, ratio: float) -> None:
    """A logarithmic axis whose labels do not collide. `ratio` is that of its ends."""
    ax.set_xscale("log")
    ax.xaxis.set_minor_formatter(NullFormatter())
    if ratio < 100:  # too few powers of ten to read the axis by
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter(lambda x, _: f"{x:,.10g}" if 1e-4 < x < 1e7 else f"{x:.0e}")


def check_writable(path: files.AnyPath) -> None:
    files.suffix(path, SUFFIXES)
    files.check_writable(path)


def save(ax: Axes, path: files.AnyPath) -> None:
    """Write the figure that these axes are on, whole or not at all."""
    assert isinstance(ax.figure, Figure)
    # Publishers refuse Matplotlib's usual Type 3 fonts.
    with files.replacing(path) as temporary, rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        ax.figure.savefig(temporary, dpi=300)
