"""CSV that survives a spreadsheet: text stays text going in, and numbers stay right coming out."""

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
# What a spreadsheet would run as a formula, or turn into a number, date, truth value or gap.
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
    """Pieces of a table below each other, in which None is missing.

    Text at risk gets a leading apostrophe, which `read` takes off again.
    """
    names, protected = list(map(str, labels)), cache(_protected)

    def cells(values: list[Any], are_whole: bool = False) -> list[Any]:
        if are_whole:  # and yet floats, if there are gaps among them
            values = [int(v) if isinstance(v, float) and _is_whole(v) else v for v in values]
        if set(map(type, values)) <= {int, float, NoneType}:
            return values
        return [protected(v) if isinstance(v, str) else v for v in values]

    # The writer quotes only those line breaks that its own rows end with, so they end with both.
    lines: list[str] = []
    rows = csv.writer(SimpleNamespace(write=lambda line: lines.append(line[:-2] + "\n")))
    rows.writerow(cells(labels))
    for piece in pieces:
        columns = (cells(piece[name], frames.type_of(name, names) is int) for name in names)
        rows.writerows(zip(*columns, strict=True))
    text = "".join(lines)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def read(text: str, origin: str) -> dict[str, list[Any]]:
    """The columns of a results CSV, also after a spreadsheet has saved it in its own way."""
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
    """The header and the lines below it, without titles, empty rows or empty columns."""
    header, lines = _header(text, origin)
    plain = [_plain(name) for name in header]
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
    for least, delimiter in product((2, 1), ",;\t|"):
        lines = delimited.lines(text, delimiter)
        for line in lines:
            if len(line.cells) >= least and any(
                c.lower().replace(" ", "_") in frames.LANDMARKS for c in line.cells
            ):
                return line.cells, lines
    raise InputError(f"{origin} has no header with the column 'ber'; is it a netsim result?")


def _plain(name: str) -> str:
    """A column's name as netsim spells it. In "nodes.R1.gain" the node's name keeps its case."""
    return re.sub(r"^[^.]*|[^.]*$", lambda part: part[0].lower().replace(" ", "_"), name)


def _total(table: dict[str, list[Any]]) -> int | None:
    """The row that a spreadsheet has added below the results, if any."""
    if None in table.get("destination", ()):
        return table["destination"].index(None)
    names, rates = table.get("destination") or table.get("node"), table.get("ber")
    if names and rates and rates[-1] and (names[-1] or "total").lower() in ("total", "sum"):
        # A node may well be named so, but its error rate is not the sum of the others.
        return -1 if math.isclose(rates[-1], sum(filter(None, rates[:-1])), rel_tol=1e-3) else None
    return None


def _check_end(name: str, last: Line, origin: str) -> None:
    """A file without a last line end was either cut off, or saved by a program that writes none."""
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
    """A column's values. One that is not netsim's holds numbers only if every cell reads as one."""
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
