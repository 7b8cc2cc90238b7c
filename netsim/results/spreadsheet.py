"""CSV that survives a spreadsheet: text stays text going in, and numbers stay right coming out."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

from netsim.errors import InputError, brief
from netsim.results import columns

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
    | true|false|na|n/a|nan|null|none|inf|\#.*""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def write(table: pd.DataFrame, path: Path) -> None:
    """Text at risk gets a leading apostrophe, which `read` takes off again."""
    safe = {}
    for name, values in table.items():
        if not pd.api.types.is_numeric_dtype(values):
            values = values.map({text: _protected(text) for text in values.dropna().unique()})
        elif columns.key_of(str(name)) in columns.WHOLE and not (values % 1).any():
            values = values.astype("Int64")
        safe[_protected(name)] = values
    text = pd.DataFrame(safe).to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def read(text: str, origin: str) -> list[dict[str, Any]]:
    """The rows of a results CSV, also after a spreadsheet has saved it in its own way."""
    header, lines = _table(text, origin)
    numeric = [columns.key_of(name) in columns.WHOLE | columns.REAL for name in header]
    numbers = [
        c for _, cells in lines for c, is_numeric in zip(cells, numeric, strict=True) if is_numeric
    ]
    mark = _decimal_mark(numbers, origin)
    rows = []
    for number, cells in lines:
        row = {}
        for name, cell, is_numeric in zip(header, cells, numeric, strict=True):
            try:
                row[name] = _number(name, cell, mark) if is_numeric else _text(cell)
            except ValueError:
                raise InputError(
                    f"{origin}, line {number}: {name} = {brief(cell)} is not a plain number; "
                    "save it without formatting"
                ) from None
        if row.get("destination", "") is None:
            raise InputError(f"{origin}, line {number} has no destination; if a total, remove it")
        rows.append(row)
    return rows


def _protected(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _AT_RISK.fullmatch(value) else value


def _table(text: str, origin: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header and the numbered rows below it, without titles, empty rows or empty columns."""
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        lines = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
        header = next((cells for _, cells in lines if "ber" in map(str.lower, cells)), None)
        if header and len(header) > 1:
            break
    else:
        raise InputError(f"{origin} has no header with the column 'ber'; is it a netsim result?")
    known = columns.TEXT | columns.WHOLE | columns.REAL
    plain = [name.lower().replace(" ", "_") for name in header]
    names = [ours if ours in known else name for ours, name in zip(plain, header, strict=True)]
    kept = [index for index, name in enumerate(names) if name]
    if len({names[index] for index in kept}) < len(kept):
        raise InputError(f"{origin} has a column name twice; rename one")
    rows = []
    for number, cells in lines:
        if not any(cells) or cells == header:
            continue
        if len(cells) <= kept[-1] or any(cells[len(header) :]):
            raise InputError(
                f"{origin}, line {number} has {len(cells)} cells under a header of {len(header)}; "
                "the line is cut short, or is no result row"
            )
        rows.append((number, [cells[index] for index in kept]))
    return [names[index] for index in kept], rows


def _decimal_mark(numbers: list[str], origin: str) -> str:
    """Known from the numbers in which the mark cannot be for thousands, such as 0,5."""
    evidence = {}
    for cell in numbers:
        found = re.fullmatch(r"[+-]?(\d*)([.,])(\d+)(e[+-]?\d+)?", cell, re.IGNORECASE)
        if found and (found[1] in ("", "0") or len(found[3]) != 3 or found[4]):
            evidence[found[2]] = cell
    if len(evidence) > 1:
        raise InputError(
            f"{origin} has decimals with both marks, as in {evidence['.']} and {evidence[',']}; "
            "save it with one"
        )
    return next(iter(evidence), ".")


def _number(name: str, cell: str, mark: str) -> float | int | None:
    if cell.lower() in ("", "nan", "na", "n/a", "#n/a", "null"):
        return None
    cell = cell.replace("−", "-")
    thousands = "[" + ("." if mark == "," else ",") + r"\s'’]"
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+(\{mark}\d*)?", cell):
        cell = re.sub(thousands, "", cell)
    cell = cell.replace(mark, ".")
    if not _NUMBER.fullmatch(cell):
        raise ValueError(cell)
    if columns.key_of(name) not in columns.WHOLE:
        return float(cell)
    if not cell.isdigit() and not float(cell).is_integer():
        raise ValueError(cell)
    return int(cell) if cell.isdigit() else int(float(cell))


def _text(cell: str) -> str | None:
    if cell.startswith("'") and _AT_RISK.fullmatch(cell[1:]):
        return cell[1:]
    return cell or None
