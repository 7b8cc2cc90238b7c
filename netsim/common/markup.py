"""HTML tables for notebooks. All input is treated as plain text, and is escaped."""

from collections.abc import Iterable, Mapping
from html import escape

_MOST_ROWS = 30


def table(caption: str, columns: Mapping[str, Iterable[str]]) -> str:
    """Return an HTML table with the first rows of some columns, which are given by title."""
    filled = applicable(columns)
    rows = list(zip(*filled.values(), strict=True))
    more = f" (the first {_MOST_ROWS} of {len(rows):,})" if len(rows) > _MOST_ROWS else ""
    lines = [_row("th", filled), *(_row("td", row) for row in rows[:_MOST_ROWS])]
    # The classes keep MathJax from reading what stands between two dollar signs.
    return (
        '<table class="tex2jax_ignore mathjax_ignore"><caption style="text-align: left; '
        f'caption-side: top"><b>{escape(caption)}</b>{more}</caption>{"".join(lines)}</table>'
    )


def applicable(columns: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """Return the columns without those in which every cell is a dash, for "does not apply"."""
    filled = {title: list(cells) for title, cells in columns.items()}
    return {title: cells for title, cells in filled.items() if set(cells) != {"–"}}


def _row(tag: str, cells: Iterable[str]) -> str:
    shown = (f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{''.join(shown)}</tr>"
