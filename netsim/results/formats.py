"""Tables as CSV, JSON and Parquet files."""

import importlib.util
import json
from typing import Any

import pandas as pd

from netsim import files
from netsim.errors import InputError
from netsim.results import columns, spreadsheet

SUFFIXES = (".csv", ".json", ".parquet")


def check_writable(path: files.AnyPath) -> None:
    if files.suffix(path, SUFFIXES) == ".parquet":
        _require_pyarrow(path)
    files.check_writable(path)


def write_results(results: pd.DataFrame, path: files.AnyPath) -> None:
    """Write a DataFrame as .csv, .json or .parquet. The file appears whole or not at all."""
    if not isinstance(results, pd.DataFrame):
        raise InputError("expected a DataFrame; of a result, write its .summary, .nodes or .trace")
    check_writable(path)
    with files.replacing(path) as temporary:
        match files.suffix(path, SUFFIXES):
            case ".csv":
                spreadsheet.write(results, temporary)
            case ".json":
                # Not `to_json`, which rounds floats.
                rows = (json.dumps(row, ensure_ascii=False) for row in _rows(results))
                temporary.write_text("[\n" + ",\n".join(rows) + "\n]\n", encoding="utf-8")
            case _:
                results.to_parquet(temporary, index=False)


def read_table(path: files.AnyPath) -> pd.DataFrame:
    """Result rows from a file, whose format shows in its first bytes."""
    if files.read_bytes(path, 4) == b"PAR1":
        rows = _from_parquet(path)
    elif (text := files.read_text(path)).lstrip().startswith(("[", "{")):
        rows = _from_json(text, path)
    else:
        rows = spreadsheet.read(text, str(path))
    if not rows or not all(isinstance(row, dict) and "ber" in row for row in rows):
        raise InputError(f"{path} has no result rows; write some with `netsim run --out`")
    try:
        return columns.frame(rows)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path} has a value of the wrong kind: {error}") from None


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _from_json(text: str, path: files.AnyPath) -> list[Any]:
    try:
        rows = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    return rows if isinstance(rows, list) else []


def _from_parquet(path: files.AnyPath) -> list[Any]:
    _require_pyarrow(path)
    try:
        return _rows(pd.read_parquet(str(path)))
    except (ValueError, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file: {error}") from None


def _require_pyarrow(path: files.AnyPath) -> None:
    if importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"{path}: Parquet needs `pip install pyarrow`; or use .csv or .json")
