"""Finding the numbers, and the names and units above them, in a file that a lab has saved."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import dropwhile, islice, takewhile
from statistics import mode
from typing import NamedTuple

from netsim.common import delimited
from netsim.common.delimited import Line
from netsim.errors import InputError, warn
from netsim.scenario.responses.time_headers import is_unit

# The comma comes last, as it may be a decimal mark between any of the others.
_DELIMITERS = "\t;| ,"
_SAMPLE = 2000  # the number of lines from which the delimiter and the columns are inferred
# A spreadsheet's #N/A or #DIV/0! is no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|!|```)+")
_RULE = re.compile(r"[-=_*+|:,;\s]*")
_WORD = re.compile(r"[*\-=\[<( ]*(?!(nan?|n/a|null|inf)$)[^\W\d]", re.IGNORECASE)

CellTest = Callable[[str], bool]


class LabTable(NamedTuple):
    """The rows of numbers in a lab file, with the header and the remarks above them."""

    names: list[str]  # one for each column; empty without a header
    units: list[Line]  # the lines between the header and the numbers
    aliases: list[str]  # other names, as where channel numbers stand above a header of units
    header_line: int  # its number, or 0 without a header
    remarks: dict[int, str]  # the other lines above the rows, by line number
    rows: list[Line]  # each with a cell for every column
    delimiter: str


def read(text: str, origin: str, most: int, columns: int, is_name: CellTest) -> LabTable:
    """Find a table of at most `most` rows, with numbers in at least `columns` columns.

    `is_name` tells whether a cell names the time column. That distinguishes the header from an
    instrument's settings.
    """
    raw = ["" if _RULE.fullmatch(line) else line for line in text.split("\n")]
    body = "\n".join("" if _COMMENT.match(line) else line for line in raw)
    delimiter, width, numeric = _shape(body, origin, columns)
    lines = delimited.lines(body, delimiter)
    rows = _first_rows(lines, width, numeric, is_name)
    above = dict(enumerate(raw[: rows[0].number - 1], 1))
    rows = _without_footer([*rows, *islice(lines, most + _SAMPLE)], numeric, origin)
    if len(rows) > most:
        raise InputError(
            f"{origin}, line {rows[most].number} is past the limit of {most:,} rows; "
            "keep fewer, such as every tenth"
        )
    aliases, (header, *units) = _header(above, delimiter, width, is_name)
    names = header.cells
    for line in (header, *units):
        above.pop(line.number, None)
    rows = [row for row in rows if _trimmed(row.cells) != names]  # Joined runs repeat the header.
    if names and len(names) == width - 1 and counts_up([row.cells[0] for row in rows]):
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
    return LabTable(names, units, aliases, header.number, above, rows, delimiter)


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number, with either a decimal point or a decimal comma."""
    for mark in "." if cell.endswith(",") else ".,":
        with suppress(ValueError):
            return delimited.number(cell, mark) is not None
    return False


def counts_up(cells: list[str]) -> bool:
    """Tell whether the cells hold consecutive whole numbers, in any order."""
    if not all(re.fullmatch(r"\d{1,15}", cell) for cell in cells):
        return False
    numbers = sorted(map(int, cells))
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _shape(body: str, origin: str, columns: int) -> tuple[str, int, tuple[int, ...]]:
    """Return the delimiter, the width of a usual row, and the indices of its numeric cells."""
    shapes = {
        delimiter: [
            (len(_trimmed(line.cells)), _numeric(line))
            for line in islice(delimited.lines(body, delimiter), _SAMPLE)
        ]
        for delimiter in _DELIMITERS
    }
    # One number a line is the last resort, as any delimiter finds that.
    choices = [
        (delimiter, [shape for shape in shapes[delimiter] if len(shape[1]) >= least])
        for least in range(2, columns - 1, -1)
        for delimiter in _DELIMITERS
    ]
    best = max(len(rows) for _, rows in choices)
    if not best:
        raise InputError(
            f"{origin} has no two columns of plain numbers; give times and values, or for values "
            'alone their spacing, like step = "0.1 s"'
            if columns > 1
            else f"{origin} has no column of plain numbers; give one value on each line"
        )
    delimiter, rows = next(choice for choice in choices if 2 * len(choice[1]) > best)
    width = mode(width for width, _ in rows)
    return delimiter, width, mode(numeric for size, numeric in rows if size == width)


def _numeric(line: Line) -> tuple[int, ...]:
    return tuple(at for at, cell in enumerate(line.cells) if is_number(cell))


def _first_rows(
    lines: Iterator[Line], width: int, numeric: tuple[int, ...], is_name: CellTest
) -> list[Line]:
    """Return the table's first rows, up to and including the first one that is complete.

    Damaged rows at the top are kept, so that they are refused like any other and not taken for a
    title.
    """
    rows: list[Line] = []
    for line in lines:
        cells, numbers = _trimmed(line.cells), _numeric(line)
        is_header = any(map(is_name, cells)) and not is_number(cells[0])
        is_lone_gap = width == 1 and not _WORD.match(cells[0])  # such as NaN
        # A line such as ",0,1" is the header that pandas writes for columns without names.
        if is_header or cells == ["", *map(str, range(max(width - 1, 2)))]:
            rows = []
        elif set(numbers) >= set(numeric) and len(cells) == width:
            return [*rows, line]
        elif is_number(cells[0]) or (numbers and len(cells) >= width) or is_lone_gap:
            rows.append(line)
        else:
            rows = []
    return rows or [line]


def _without_footer(rows: list[Line], numeric: tuple[int, ...], origin: str) -> list[Line]:
    """Drop the last lines if they start with a word where the rows have a number, as END does."""

    def is_footer(line: Line) -> bool:
        is_row = line.unclosed or numeric[0] in _numeric(line)
        return bool(_WORD.match(line.cells[0])) and not is_row

    footer = list(takewhile(is_footer, rows[:0:-1]))
    if doubtful := [line.number for line in footer if _numeric(line)]:
        warn(
            f"{origin}, line {doubtful[-1]} has numbers, but is left out as a footer; mend it if "
            "it is a row, or else start it with #"
        )
    return rows[: len(rows) - len(footer)]


def _header(
    above: dict[int, str], delimiter: str, width: int, is_name: CellTest
) -> tuple[list[str], list[Line]]:
    """Return any other names of the columns, and the header followed by its rows of units.

    The header is the last line that names the time. If that line is an instrument's setting, the
    header is the first line of units below it. Failing both, it is the last of the headings.
    """
    # Any line could name the columns, even a comment, which is how NumPy writes a header.
    comments = {number for number, text in above.items() if _COMMENT.match(text)}
    split = (Line(n, _cells(text, delimiter, width, is_name)) for n, text in above.items())
    headings = [line for line in split if line.cells]
    last = headings[-1:] or [Line(0, [])]
    named = [line for line in headings if any(map(is_name, line.cells))]
    if not named:
        return [], last
    line = named[-1]
    # A comment under a plain header is a remark, and no row of units.
    remarks = set() if line.number in comments else comments
    below = [h for h in headings if h.number > line.number and h.number not in remarks]
    if not _is_setting(line, below, is_name):
        return [], [line, *below]
    return line.cells, list(dropwhile(lambda h: not any(map(is_unit, h.cells[:1])), below)) or last


def _is_setting(line: Line, below: list[Line], is_name: CellTest) -> bool:
    """Tell a line such as "Start time:,12:00" from a header with rows of units below it."""
    at = next(at for at, cell in enumerate(line.cells) if is_name(cell))
    under = [cell for other in below for cell in other.cells[at : at + 1] if cell.strip("-[]()")]
    has_value = line.cells[0].endswith((":", "=")) or any(c[:1].isdigit() for c in line.cells)
    if at == 0 and has_value:
        return bool(under) or any(is_unit(cell) for other in below for cell in other.cells)
    # One odd line under a header is a wrong unit or a damaged row, and is refused as that.
    return len(below) > 1 and not all(map(is_unit, under))


def _cells(line: str, delimiter: str, width: int, is_name: CellTest) -> list[str]:
    """Split a line into one name for each column, or return no names if it cannot be a header."""

    def split(by: str) -> list[str]:
        return next((found.cells for found in delimited.lines(line, by)), [])

    if comment := _COMMENT.match(line):
        line = line[comment.end() :]
    cells = split(delimiter)
    if width == 1 or (delimiter != " " and len(cells) > 1):
        return _trimmed(cells) if len(cells) >= width or any(map(is_name, cells)) else []
    # Names with blanks in them, such as "time (ms)" and "t / ms", among blanks.
    words = re.findall(r"\S+(?:\s*/\s*\S+|\s+in\s+\S+|\s+[(\[][^)\]]*[)\]])*", line)
    ways = [*map(split, "\t;,"), re.split(r"\s{2,}", line.strip()), cells if '"' in line else words]
    sizes = (width, width - 1) if line.startswith('"') else (width,)
    return next((way for size in sizes for way in ways if len(way) == size > 1), [])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
