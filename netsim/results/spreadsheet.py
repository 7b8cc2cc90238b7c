"""CSV files whose text and numbers survive being opened and saved again in a spreadsheet."""

import csv
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import product
from pathlib import Path
from types import NoneType, SimpleNamespace
from typing import Any

from netsim.common import delimited
from netsim.common.delimited import Line
from netsim.errors import InputError, brief, warn
from netsim.results import frames

_MONTH = (
    "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    "(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
)
# A spreadsheet would run such text as a formula, or read it as a number, date, Boolean or blank.
_AT_RISK = re.compile(
    rf"""\s*[=+\-@'＝＋－＠].* | [\t\r].*
    | \s*[$€£(]?[.,]?\d[\d,\s]*(\.\d*)?(e[+-]?\d+)?\s*[%€)]?\s*
    | \d+([-/:]\d+)+.* | [1-9]\d?\.[1-9]\d?\.\d+ | \d+\s*[ap]m
    | {_MONTH}[-\s./]*\d+ | \d+[-\s./]*{_MONTH}([-\s./]*\d+)?
    | true|false|na|n/a|nan|null|none|inf|infinity|\#.*""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_TRUTH = {"true": True, "false": False, "": None}
_CUT = "the file is cut short; copy it again, or remove that line"


def write(labels: list[Any], pieces: Iterable[Mapping[str, list[Any]]], path: Path) -> None:
    """Write consecutive pieces of a table as one CSV file. None is written as an empty cell.

    Text that a spreadsheet would reinterpret gets a leading apostrophe, which `read` removes.

    Text at risk gets a leading apostrophe, which `read` takes off again.
    """
    names, protected = list(map(str, labels)), cache(_protected)

    def cells(values: list[Any], are_whole: bool = False) -> list[Any]:
        if are_whole:  # pandas holds integers as floats if some are missing
            values = [int(v) if isinstance(v, float) and _is_whole(v) else v for v in values]
        if set(map(type, values)) <= {int, float, NoneType}:
            return values
        return [protected(v) if isinstance(v, str) else v for v in values]

    # The writer quotes only the line breaks in its own terminator. So it keeps its default of
    # CR LF, which is replaced by LF in each finished row.
    lines: list[str] = []
    rows = csv.writer(SimpleNamespace(write=lambda line: lines.append(line[:-2] + "\n")))
    rows.writerow(cells(labels))
    for piece in pieces:
        columns = (cells(piece[name], frames.type_of(name, names) is int) for name in names)
        rows.writerows(zip(*columns, strict=True))
    text = "".join(lines)
    # Excel reads UTF-8 only after a byte-order mark, which an ASCII file does not need.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def read(text: str, origin: str) -> dict[str, list[Any]]:
    """Read the columns of a results CSV, whichever delimiter and decimal mark it was saved with."""
    names, lines = _table(text, origin)
    cells = {name: [line.cells[at] for line in lines] for at, name in enumerate(names)}
    kinds = {name: frames.type_of(name, names) for name in names}
    numbers = (cell for name in names if kinds[name] in (int, float) for cell in set(cells[name]))
    mark = delimited.decimal_mark(numbers, origin) or "."
    table = {}
    for name, column in cells.items():
        try:
            table[name] = _values(column, kinds[name], mark)
        except ValueError as error:
            (cell,) = error.args
            raise InputError(
                f"{origin}, line {lines[column.index(cell)].number}: {name} = {brief(cell)} is not "
                "a plain number; save it without formatting"
            ) from None
    if (total := _total(table)) is not None:
        raise InputError(
            f"{origin}, line {lines[total].number} has no destination or node of its own; "
            "if a total, remove it"
        )
    if lines and not text.rstrip(" ").endswith("\n"):
        _check_end(names[-1], lines[-1], origin)
    return table


def _is_whole(number: float) -> bool:
    return number.is_integer() and abs(number) < 2**63


def _protected(text: str) -> str:
    return f"'{text}" if _AT_RISK.fullmatch(text) else text


def _table(text: str, origin: str) -> tuple[list[str], list[Line]]:
    """Return the column names and data lines, leaving out titles and empty rows and columns."""
    header, lines = _header(text, origin)
    plain = [_normalised(name) for name in header]
    names = [
        ours if frames.type_of(ours, plain) else _text(name) or ""
        for ours, name in zip(plain, header, strict=True)
    ]
    kept = [index for index, name in enumerate(names) if name]
    if len({names[index] for index in kept}) < len(kept):
        raise InputError(f"{origin} has a column name twice; rename one")
    rows = []
    for number, cells, unclosed in lines:
        if unclosed:
            raise InputError(f"{origin}, line {number} opens a quote that never ends; {_CUT}")
        if cells == header:
            continue
        if len(cells) <= kept[-1] or any(cells[len(header) :]):
            raise InputError(
                f"{origin}, line {number} has {len(cells)} cells under a header of {len(header)}; "
                "the line is cut short, or is no result row"
            )
        rows.append(Line(number, [cells[index] for index in kept]))
    return [names[index] for index in kept], rows


def _header(text: str, origin: str) -> tuple[list[str], Iterator[Line]]:
    """Find the header by trying each delimiter, and return it with the lines that follow it."""
    for least, delimiter in product((2, 1), ",;\t|"):
        lines = delimited.lines(text, delimiter)
        for line in lines:
            if len(line.cells) >= least and any(
                c.lower().replace(" ", "_") in frames.LANDMARKS for c in line.cells
            ):
                return line.cells, lines
    raise InputError(
        f"{origin} has no header with the column 'ber'; is it a netsim result? A scenario must be "
        "run first, with --out or --store"
    )


def _normalised(name: str) -> str:
    """Return a column's name as netsim spells it. In "nodes.R1.gain", the node keeps its case."""
    return re.sub(r"^[^.]*|[^.]*$", lambda part: part[0].lower().replace(" ", "_"), name)


def _total(table: dict[str, list[Any]]) -> int | None:
    """Return the index of a row of totals that was added in a spreadsheet, or None."""
    if None in table.get("destination", ()):
        return table["destination"].index(None)
    names, rates = table.get("destination") or table.get("node"), table.get("ber")
    if names and rates and rates[-1] and (names[-1] or "total").lower() in ("total", "sum"):
        # A node may be named "total", but then its error rate is not the sum of the others.
        return -1 if math.isclose(rates[-1], sum(filter(None, rates[:-1])), rel_tol=1e-3) else None
    return None


def _check_end(name: str, last: Line, origin: str) -> None:
    """Refuse or warn of a file whose last line has no line end, since it may be truncated.

    Some programs write no final line end. If the last cell is a scenario, its JSON shows whether
    the file is complete; any other cell cannot be checked.
    """
    where, cell = f"{origin}, line {last.number}", last.cells[-1]
    if name == "scenario" and cell[:1] in ("", "{"):
        try:
            json.loads(cell)
        except (ValueError, RecursionError):
            raise InputError(f"{where} ends before its scenario does; {_CUT}") from None
    else:
        warn(
            f"{where} has no line end, so {name} = {brief(cell)} may be cut short; "
            "if it is whole, add a line end"
        )


def _values(cells: list[str], kind: type | None, mark: str) -> list[Any]:
    """Parse a column's cells. A user's own column is numeric only if every cell is a number."""
    values: dict[str, Any] = {}
    for cell in dict.fromkeys(cells):
        try:
            if kind is None and re.match(r"0\d", cell):  # a code, such as 007
                raise ValueError(cell)
            values[cell] = _text(cell) if kind is str else delimited.number(cell, mark)
        except ValueError:
            if kind is not None:
                raise ValueError(cell) from None
            if {cell.lower() for cell in cells} <= _TRUTH.keys():
                return [_TRUTH[cell.lower()] for cell in cells]
            return _values(cells, str, mark)
    return [values[cell] for cell in cells]


def _text(cell: str) -> str | None:
    if cell.startswith("'") and _AT_RISK.fullmatch(cell[1:]):
        return cell[1:]
    return cell or None
