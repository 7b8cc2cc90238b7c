"""Results from wherever they were kept."""

from __future__ import annotations

from contextlib import closing

from netsim.campaign.point import Finished
from netsim.campaign.store import Store, is_database
from netsim.errors import InputError, warn
from netsim.files import AnyPath
from netsim.late import pd
from netsim.results import formats, tables


def read_results(path: AnyPath, table: str = "summary") -> pd.DataFrame:
    """Read results from a file or a store.

    Parameters
    ----------
    path : path
        A .csv, .json or .parquet file, also as a spreadsheet saved it again, or a store.
    table : {"summary", "nodes", "by_bit"}
        Which of a store's tables. A file holds just one.

    Returns
    -------
    pandas.DataFrame
        As `sweep` returned it.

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
