"""What all figures share: colours, plain text, axis titles and files."""

from collections.abc import Sequence
from typing import TypeVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netsim import files
from netsim.scenario.keys import key_of

T = TypeVar("T")

SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg")
# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"),
    *("#56B4E9", "#000000", "#999933", "#882255", "#888888"),
)


def new_figure(width: float, height: float) -> Figure:
    """Through pyplot, so that it shows in a notebook and on `plt.show()`."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def cycled(choices: Sequence[T], index: int) -> T:
    return choices[index % len(choices)]


def plain(text: object) -> str:
    """Users' text, which Matplotlib would otherwise read as mathematics between dollar signs."""
    return str(text).replace("$", r"\$")


def title(column: str, symbol: str) -> str:
    words = column.replace("_", " ").capitalize() if key_of(column) == column else column
    return plain(f"{words} ({symbol})" if symbol else words)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], beside: bool) -> None:
    if entries:
        handles, names = zip(*entries, strict=True)
        labels = [plain(name) for name in names]
        if beside:
            place = (1.02, 1.0)
            columns = 1 + (len(entries) - 1) // 22
            box = ax.legend(handles, labels, loc="upper left", bbox_to_anchor=place, ncols=columns)
        else:
            box = ax.legend(handles, labels)
        box.get_frame().set_linewidth(0)


def check_writable(path: files.AnyPath) -> None:
    files.suffix(path, SUFFIXES)
    files.check_writable(path)


def save(ax: Axes, path: files.AnyPath) -> None:
    """Write the figure that these axes are on, whole or not at all."""
    assert isinstance(ax.figure, Figure)
    with files.replacing(path) as temporary:
        ax.figure.savefig(temporary, dpi=200)
