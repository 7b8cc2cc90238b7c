"""Results from wherever they were kept."""

from contextlib import closing

import pandas as pd

from netsim.campaign.point import Finished
from netsim.campaign.store import Store, is_database
from netsim.errors import InputError, warn
from netsim.files import AnyPath
from netsim.results import formats, tables


def read_results(path: AnyPath, table: str = "summary") -> pd.DataFrame:
    """Result rows from a .csv, .json or .parquet file, or all those in a store."""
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
