"""Columns of text, lined up. Rich's tables are slow to import, and take 2 ms a row."""

import sys
from collections.abc import Collection, Iterator, Mapping, Sequence

from rich.cells import cell_len

# A user's text must not move the cursor.
_CONTROLS = dict.fromkeys([*range(0x20), *range(0x7F, 0xA0)], " ")


def lines(columns: Mapping[str, Sequence[str]], left: Collection[str]) -> Iterator[str]:
    r"""A title may have several lines. Nothing is cut to fit: a number cut short is wrong.

    >>> print(*lines({"node": ["R1"], "own\nISI": ["1.50"]}, left={"node"}), sep="\n")
           own
    node   ISI
    ──────────
    R1    1.50
    """
    height = 1 + max(title.count("\n") for title in columns)
    filled = []
    for title, cells in columns.items():
        head = [*[""] * height, *title.split("\n")][-height:]
        filled.append(_padded([*head, *cells], title in left))
    for number, row in enumerate(zip(*filled, strict=True), 1):
        line = "  ".join(row)
        yield line.rstrip(" ")
        if number == height:
            yield _rule() * cell_len(line)


def _padded(cells: list[str], is_left: bool) -> list[str]:
    cells = [cell.translate(_CONTROLS) for cell in cells]
    width = max(map(cell_len, cells))
    gaps = (" " * (width - cell_len(cell)) for cell in cells)
    return [cell + gap if is_left else gap + cell for cell, gap in zip(cells, gaps, strict=True)]


def _rule() -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "─" if "─".encode(encoding, "ignore") else "-"
