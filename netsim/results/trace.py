"""The trace: what each node released, counted and decided, and why."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netsim.arrays import Floats
from netsim.network import budget
from netsim.network.network import Network
from netsim.network.node import Node
from netsim.simulation.record import Record

_RECEPTION = ("bit", "count", "threshold", "votes", "decision", "true_bit", "error", "expected")


def trace_table(network: Network, records: Mapping[str, Record], first_trial: int) -> pd.DataFrame:
    """A row per trial, node and interval. What a node does not do in an interval is missing."""
    trials = next(iter(records.values())).traced
    shape = (trials, len(network.nodes), network.intervals)
    columns = {name: np.full(shape, np.nan) for name in (*_RECEPTION, *budget.PARTS)}
    released = np.zeros(shape, np.int64)
    for index, node in enumerate(network):
        if node.children:
            released[:, index, network.sending(node.depth)] = records[node.name].releases.T
        intervals = network.deciding(node) if node.parents else network.sending(0)
        for name, values in _by_bit(network, node, records).items():
            columns[name][:, index, intervals] = values.T

    trial, node_index, interval = np.indices(shape).reshape(3, -1)
    starts = np.array([network.start(node, np.arange(network.intervals)) for node in network])
    return pd.DataFrame(
        {
            "trial": first_trial + trial,
            "node": np.array(list(network.nodes), object)[node_index],
            "interval": interval,
            "time": starts[node_index, interval],
            "released": released.ravel(),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )


def _by_bit(network: Network, node: Node, records: Mapping[str, Record]) -> dict[str, Floats]:
    """A node's columns, each (L, trials). Counts and their parts are totals over its branches."""
    record = records[node.name]
    truth = records[node.source].bits[:, : record.traced]
    columns = {"bit": np.arange(float(network.bits))[:, None], "true_bit": truth.astype(float)}
    if not node.parents:
        return columns
    releases = {name: other.releases for name, other in records.items()}
    parts = {k: v.sum(axis=0) for k, v in budget.expected_parts(network, node, releases).items()}
    columns |= parts | {"expected": np.sum(list(parts.values()), 0), "count": record.counts.sum(1)}
    if node.decides:
        decisions = record.bits[:, : record.traced]
        columns["threshold"] = record.thresholds.sum(axis=1)
        columns["decision"] = decisions.astype(float)
        columns["error"] = (decisions != truth).astype(float)
        if record.thresholds.shape[1] > 1:
            columns["votes"] = (record.counts >= record.thresholds).sum(axis=1)
    return columns
