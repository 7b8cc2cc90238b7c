"""Reading results from a file or from a campaign store."""

from collections.abc import Iterable
from contextlib import closing

import pandas as pd

from netsim.campaign.point import Finished
from netsim.campaign.rows import Row
from netsim.campaign.store import Store, is_database
from netsim.common.files import AnyPath
from netsim.errors import InputError, listed, warn
from netsim.results import formats, tables


def read_results(path: AnyPath, table: str = "summary") -> pd.DataFrame:
    """Read results from a file or a store.

    Parameters
    ----------
    path : path
        A store, or a .csv, .json or .parquet file. A spreadsheet may have saved the CSV again.
    table : {"summary", "nodes", "by_bit"}
        The table to read from a store. A file holds only one table.

    Returns
    -------
    pandas.DataFrame
        The table, with the columns and types that `sweep` gave it.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = netsim.simulate(link, engine="exact", store=f"{folder}/s.db")
    ...     len(netsim.read_results(f"{folder}/s.db", "by_bit"))
    50
    """
    table = tables.named(table)
    if not is_database(path):
        found = formats.read_table(path)
        if table != "summary" and {"nodes": "role", "by_bit": "bit"}[table] not in found:
            raise InputError(f"{path} holds another table than {table}; only a store holds all")
        return found
    with closing(Store(path, writable=False)) as store:
        points = store.points(with_details=table != "summary")
        _warn_of_shared_names(path, (rows for rows, _ in points), store.strategies())
    if not points:
        raise InputError(f"the store {path} has no finished point yet; run the sweep again")
    if table != "summary" and (lacking := sum(details is None for _, details in points)):
        remedy = "run their sweep on it again, which reuses their counts"
        message = f"{lacking} points in {path} were stored without {table}; {remedy}"
        if lacking == len(points):
            raise InputError(message)
        warn(message)
    return tables.joined(
        (Finished(rows, *(details or ([], {}))) for rows, details in points), table
    )


def _warn_of_shared_names(
    path: AnyPath, points: Iterable[list[Row]], strategies: list[list[str]]
) -> None:
    """Warn if rows with the same protocol name and label came from different strategy classes.

    This happens when a factory function makes several classes with one name.
    """
    first: dict[tuple[object, str], str] = {}
    alike = set()
    for rows, names in zip(points, strategies, strict=False):  # a run may be adding rows
        for name in names:
            protocol, _, arguments = name.partition("\n")
            if (
                arguments
                and first.setdefault((rows[0].get("label"), protocol), arguments) != arguments
            ):
                alike.add(protocol)
    if alike:
        warn(
            f"{path} has rows of several strategies that are named {listed(sorted(alike))}, in the "
            "order in which they ran; to tell them apart, give each a name with netsim.register "
            "and run them into a new store"
        )
