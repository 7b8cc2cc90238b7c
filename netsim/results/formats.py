"""Writing and reading tables as CSV, JSON and Parquet files."""

from __future__ import annotations

import importlib.util
import io
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from netsim.campaign.details import Columns
from netsim.common import files
from netsim.errors import InputError
from netsim.results import frames, spreadsheet

SUFFIXES = (".csv", ".json", ".parquet")
_PIECE = 50_000  # the number of rows that are converted to Python objects at a time

# This matches the start of a JSON object, but not a title such as "[run 2]" above a CSV table.
_JSON = re.compile(r'^\s*\[?\s*\{\s*"[^"]', re.MULTILINE)


def check_writable(path: files.AnyPath) -> None:
    """Raise an InputError unless a table can be written to this path."""
    if files.suffix(path, SUFFIXES) == ".parquet":
        _require_pyarrow(path)
    files.check_writable(path)


def write_results(results: pd.DataFrame | pd.Series[Any], path: files.AnyPath) -> None:
    """Write a table to a file, which appears either complete or not at all.

    Parameters
    ----------
    results : pandas.DataFrame or pandas.Series
        The index of a grouped or pivoted table becomes its first columns, and column names of
        several levels are joined, as in "ber_mean".
    path : path
        Ending in .csv, .json or .parquet.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     netsim.write_results(netsim.link_budget(link), f"{folder}/budget.csv")
    ...     netsim.read_results(f"{folder}/budget.csv").node.tolist()
    ['D']
    """
    if not isinstance(results, pd.DataFrame | pd.Series):
        raise InputError("expected a DataFrame; of a result, write its .summary, .nodes or .trace")
    check_writable(path)
    table = frames.flat(results)
    suffix = files.suffix(path, SUFFIXES)
    with files.replacing(path) as temporary:
        if suffix == ".parquet":
            temporary.write_bytes(_as_parquet(table))
        elif suffix == ".csv":
            spreadsheet.write(list(table), _pieces(table), temporary)
        else:
            temporary.write_text(_as_json(_pieces(table)), encoding="utf-8")


def read_table(path: files.AnyPath) -> pd.DataFrame:
    """Read one of netsim's tables from a file, recognising the format by its content."""
    if files.read_bytes(path, 4) == b"PAR1":
        table = _from_parquet(path)
    elif _JSON.search(text := files.read_text(path), 0, 1000):
        table = _from_json(text, path)
    else:
        table = spreadsheet.read(text, str(path))
    if not any(table.get(name) for name in frames.LANDMARKS):
        raise InputError(f"{path} has no result rows; write some with `netsim run --out`")
    return frames.typed(table, str(path))


def _pieces(table: pd.DataFrame) -> Iterator[Columns]:
    """Return the table a slice of rows at a time, to limit the memory that writing takes."""
    for name in table.select_dtypes("float32"):  # so that 0.1 is not written as 0.10000000149
        table[name] = table[name].astype(str).where(table[name].notna()).astype(float)
    return (_columns(table.iloc[row : row + _PIECE]) for row in range(0, len(table), _PIECE))


def _columns(table: pd.DataFrame) -> Columns:
    cells = table.astype(object).where(table.notna(), None)
    return {str(name): values.tolist() for name, values in cells.items()}


def _as_json(pieces: Iterable[Columns]) -> str:
    """Return the rows as JSON. The `to_json` of pandas would round floats and drop infinities."""
    rows = (
        json.dumps(
            dict(zip(columns, map(_finite, row), strict=True)),
            ensure_ascii=False,
            default=_serialisable,
        )
        for columns in pieces
        for row in zip(*columns.values(), strict=True)
    )
    return "[\n" + ",\n".join(rows) + "\n]\n"


def _finite(value: object) -> object:
    """Replace infinity, which JSON lacks, by a word that Python and JavaScript convert back."""
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value


def _serialisable(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _as_parquet(table: pd.DataFrame) -> bytes:
    """Return the table as the bytes of a Parquet file.

    PyArrow is never given a path, here or in reading, because it takes a name with a colon for a
    URI.
    """
    table = table.rename(columns=str)
    for name, values in table.items():
        # A column has one type, so numbers mixed with text (a pivot's "All") become text.
        if values.dtype == object and any(isinstance(value, str) for value in values):
            table[name] = values.map(str, na_action="ignore")
    return table.to_parquet(index=False)


def _from_json(text: str, path: files.AnyPath) -> dict[str, list[Any]]:
    try:
        rows = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(rows, list) or not all(
        isinstance(row, dict) and row.keys() & frames.LANDMARKS for row in rows
    ):
        return {}
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _from_parquet(path: files.AnyPath) -> dict[str, list[Any]]:
    _require_pyarrow(path)
    data = io.BytesIO(files.read_bytes(path))
    try:
        table = pd.read_parquet(data)
    except (ValueError, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file: {error}") from None
    return _columns(frames.flat(table))


def _require_pyarrow(path: files.AnyPath) -> None:
    if importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"{path}: Parquet needs `pip install pyarrow`; or use .csv or .json")
