"""The tables of nodes and of bits, for one point or for many."""

from collections.abc import Iterable

import pandas as pd

from netsim.campaign.details import TABLES, Columns
from netsim.campaign.point import Finished
from netsim.campaign.rows import SETTINGS
from netsim.results import columns, frames, labels
from netsim.scenario import values
from netsim.scenario.dotted import is_setting


def named(table: str) -> str:
    """Return the name of a table, after checking that there is such a table."""
    return values.argument("table", table, values.choice("summary", *TABLES))


def frame(table: Columns) -> pd.DataFrame:
    """Build a DataFrame from the columns of a table of nodes or of bits."""
    return frames.typed(table, "a result")


def joined(points: Iterable[Finished], table: str) -> pd.DataFrame:
    """Stack one table of many points, with the settings that were swept or that differ in front.

    If such a setting has the name of a node's own column, that column gets the prefix "node_", as
    in "node_molecules".
    """
    if table == "summary":
        return columns.frame(row for point in points for row in point.rows)
    done = [point for point in points if table in point.tables]
    if not done:
        return pd.DataFrame()
    settings = columns.frame(point.rows[0] for point in done)
    swept = {key for point in done for key in point.swept}
    swept |= {column for column, key in SETTINGS.items() if key in swept and key != "threshold"}
    if "threshold" in swept and settings.threshold_rule.ne("fixed").any():
        swept.add("threshold_rule")
    only = settings[
        [name for name in settings if name in SETTINGS or name in swept or is_setting(str(name))]
    ]
    shown = [name for name in only if name in swept]
    shown += labels.distinguishing(only.join(settings.filter(["scenario"])), shown)

    parts = [point.tables[table] for point in done]
    whole = frame({name: [cell for part in parts for cell in part[name]] for name in parts[0]})
    whole = whole.rename(columns={name: f"node_{name}" for name in shown})
    repeated = settings.index.repeat([len(part["stream"]) for part in parts])
    return settings.loc[repeated, shown].reset_index(drop=True).join(whole)
