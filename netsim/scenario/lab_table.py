"""Finding the numbers, and the names and units above them, in a file that a lab has saved."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from netsim import delimited
from netsim.delimited import Line
from netsim.errors import InputError

# The comma comes last, as it may be a decimal mark between any of the others.
_DELIMITERS = "\t;| ,"
_SAMPLE = 2000  # the lines that show the delimiter and the columns
# A spreadsheet's #N/A or #DIV/0! is no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|!|```)+")
_RULE = re.compile(r"[-=_*+|:,;\s]*")


class Table(NamedTuple):
    names: list[str]  # one for each column; empty without a header
    units: list[Line]  # the lines between the header and the numbers
    rows: list[Line]  # each with a cell for every column
    above: list[str]  # the file's lines before the rows
    delimiter: str


def read(text: str, origin: str, most: int, is_name: Callable[[str], bool]) -> Table:
    """At most `most` rows. A cell that `is_name` tells the header from titles and units."""
    raw = ["" if _RULE.fullmatch(line) else line for line in text.split("\n")]
    body = "\n".join("" if _COMMENT.match(line) else line for line in raw)
    delimiter, width = _shape(body, origin)
    lines = delimited.lines(body, delimiter)
    rows = _first_rows(lines, width, is_name)
    above = raw[: rows[0].number - 1]
    rows += islice(lines, most + 1)
    if len(rows) > most:
        raise InputError(
            f"{origin}, line {rows[most].number} is past the limit of {most:,} rows; "
            "keep fewer, such as every tenth"
        )
    names, units = _header(above, delimiter, width, is_name)
    rows = [row for row in rows if _trimmed(row.cells) != names]  # as where runs were joined
    if len(names) == width - 1 and counts_up([row.cells[0] for row in rows]):
        names = ["", *names]  # R gives its row numbers no name
    width = len(names) or width
    for number, cells, unclosed in rows:
        if unclosed:
            raise InputError(f"{origin}, line {number} opens a quote that never ends; close it")
        # Between blanks, a missing cell would shift the others.
        if any(cells[width:]) or (delimiter == " " and len(cells) < width):
            raise InputError(
                f"{origin}, line {number} has {len(cells)} cells for {width} columns; give each "
                "one number, and put semicolons between numbers with decimal commas"
            )
    rows = [Line(row.number, (row.cells + [""] * width)[:width]) for row in rows]
    return Table(names, units, rows, above, delimiter)


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    for mark in "." if cell.endswith(",") else ".,":
        with suppress(ValueError):
            return delimited.number(cell, mark) is not None
    return False


def counts_up(cells: list[str]) -> bool:
    """Whether these are consecutive whole numbers, in any order."""
    if not all(re.fullmatch(r"\d{1,15}", cell) for cell in cells):
        return False
    numbers = sorted(map(int, cells))
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _shape(body: str, origin: str) -> tuple[str, int]:
    """The delimiter, and the cells in a usual row."""
    widths = {
        delimiter: [
            len(_trimmed(line.cells))
            for line in islice(delimited.lines(body, delimiter), _SAMPLE)
            if sum(map(is_number, line.cells)) > 1
        ]
        for delimiter in _DELIMITERS
    }
    best = max(map(len, widths.values()))
    if not best:
        raise InputError(f"{origin} has no two columns of plain numbers; give times and values")
    delimiter = next(d for d in _DELIMITERS if 2 * len(widths[d]) > best)
    return delimiter, Counter(widths[delimiter]).most_common(1)[0][0]


def _first_rows(lines: Iterator[Line], width: int, is_name: Callable[[str], bool]) -> list[Line]:
    """The lines up to the first sound row, from the first that is a row at all.

    A damaged row at the top must be refused like any other, and not be taken for a title.
    """
    rows: list[Line] = []
    for line in lines:
        cells = _trimmed(line.cells)
        numbers = sum(map(is_number, cells))
        is_header = any(map(is_name, cells)) and not is_number(cells[0])
        # The second is what pandas writes above columns without names.
        if is_header or cells == ["", *map(str, range(max(width - 1, 2)))]:
            rows = []
        elif numbers > 1 and len(cells) == width:
            return [*rows, line]
        elif is_number(cells[0]) or (numbers and len(cells) >= width):
            rows.append(line)
        else:
            rows = []
    return rows or [line]


def _header(
    above: list[str], delimiter: str, width: int, is_name: Callable[[str], bool]
) -> tuple[list[str], list[Line]]:
    """The names, and the lines under them. A header may be in a comment, as NumPy writes it."""
    fitting = []
    for number, line in enumerate(above, 1):
        comment = _COMMENT.match(line)
        if cells := _cells(line[comment.end() if comment else 0 :], delimiter, width, is_name):
            fitting.append(Line(number, cells))
    named = [line for line in fitting if any(map(is_name, line.cells))]
    if not fitting:
        return [], []
    header = (named or fitting)[-1]
    below = [line for line in fitting if line.number > header.number]
    # A comment under a plain header is a remark, and no row of units.
    is_plain = not _COMMENT.match(above[header.number - 1])
    units = [line for line in below if not (is_plain and _COMMENT.match(above[line.number - 1]))]
    return header.cells, units


def _cells(line: str, delimiter: str, width: int, is_name: Callable[[str], bool]) -> list[str]:
    """A line as one name for each column, or nothing if it cannot be that."""

    def split(by: str) -> list[str]:
        return next((found.cells for found in delimited.lines(line, by)), [])

    cells = split(delimiter)
    if delimiter != " " and len(cells) > 1:
        return _trimmed(cells) if len(cells) >= width or any(map(is_name, cells)) else []
    # Names with blanks in them, such as "time (ms)" and "t / ms", among blanks.
    words = re.findall(r"\S+(?:\s*/\s*\S+|\s+in\s+\S+|\s+[(\[][^)\]]*[)\]])*", line)
    ways = [*map(split, "\t;,"), re.split(r"\s{2,}", line.strip()), cells if '"' in line else words]
    sizes = (width, width - 1) if line.startswith('"') else (width,)
    return next((way for size in sizes for way in ways if len(way) == size > 1), [])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
