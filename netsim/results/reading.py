"""Results from wherever they were kept."""

from contextlib import closing

import pandas as pd

from netsim.campaign.store import Store, is_database
from netsim.errors import InputError
from netsim.files import AnyPath
from netsim.results import columns, formats


def read_results(path: AnyPath) -> pd.DataFrame:
    """Result rows from a .csv, .json or .parquet file, or all those in a store."""
    if not is_database(path):
        return formats.read_table(path)
    with closing(Store(path, writable=False)) as store:
        rows = store.rows()
    if not rows:
        raise InputError(f"the store {path} has no finished point yet; run the sweep again")
    return columns.frame(rows)
