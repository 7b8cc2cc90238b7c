"""Cells and numbers in delimited text, as spreadsheets and instruments save it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netsim.errors import InputError

_GAPS = {"", "nan", "na", "n/a", "#n/a", "null"}
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_DECIMAL = re.compile(r"[+\-−]?(\d*)([.,])(\d+)(e[+\-−]?\d+)?", re.IGNORECASE)
_THOUSANDS = {".": r"[,\s'’]", ",": r"[.\s'’]"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+(\{mark}\d*)?")
    for mark, thousands in _THOUSANDS.items()
}


class Line(NamedTuple):
    number: int  # in the file, from 1
    cells: list[str]
    unclosed: bool = False  # the file ends inside a quote that this line opened


def lines(text: str, delimiter: str) -> Iterator[Line]:
    """Yield the lines that are not empty, with their cells trimmed.

    The delimiter " " stands for any run of blanks.
    """
    if delimiter == " ":
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text) + 2, 2**31 - 1)))
    # A NUL added at the end is read as a line of its own, unless a quote was left open.
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=delimiter, skipinitialspace=True)
    start = 1
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        if any(cells) and raw != ["\0"]:
            yield Line(start, cells, cells[-1].endswith("\0"))
        start = reader.line_num + 1


def decimal_mark(cells: Iterable[str], origin: str) -> str | None:
    """Return the decimal mark of some cells, or None if none of them shows it.

    Only a number whose mark cannot separate thousands counts as evidence, such as 0,5.
    """
    evidence = {}
    for found in filter(None, map(_DECIMAL.fullmatch, cells)):
        before, mark, after, exponent = found.groups()
        if exponent or len(after) != 3 or len(before) > 3 or before[:1] in ("", "0"):
            evidence[mark] = found[0]
    if len(evidence) > 1:
        raise InputError(
            f"{origin} has decimals with both marks, as in {evidence['.']} and {evidence[',']}; "
            "save it with one"
        )
    return next(iter(evidence), None)


def number(cell: str, mark: str) -> float | int | None:
    """Return the number in a cell, or None for a missing value. Other text raises ValueError.

    >>> number("1.234,5", ","), number("1,234", "."), number("n/a", ".")
    (1234.5, 1234, None)
    """
    if cell.lower() in _GAPS:
        return None
    cell = cell.replace("−", "-")
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(_THOUSANDS[mark], "", cell)
    cell = cell.replace(mark, ".")
    if not _PLAIN.fullmatch(cell):
        raise ValueError(cell)
    return int(cell) if cell.lstrip("+-").isdigit() else float(cell)
