"""The trace: what each node released, counted and decided, and why."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netsim.common.arrays import Floats
from netsim.network import budget
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation.record import Record

_RECEPTION = ("bit", "count", "threshold", "votes", "decision", "true_bit", "error", "expected")


def trace_table(network: Network, records: Mapping[str, Record], first_trial: int) -> pd.DataFrame:
    """Return a row per trial, node and interval, with NaN for what a node does not do in it."""
    schedule, trials = network.schedule, next(iter(records.values())).traced
    shape = (trials, len(network.roles), schedule.intervals)
    columns = {name: np.full(shape, np.nan) for name in (*_RECEPTION, *budget.PARTS)}
    released = np.zeros(shape, np.int64)
    for index, role in enumerate(network):
        if role.children:
            released[:, index, schedule.sending(role.first)] = records[role.name].releases.T
        intervals = schedule.hearing(role) if role.parents else schedule.sending(role.first)
        for name, values in _by_bit(network, role, records).items():
            columns[name][:, index, intervals] = values.T

    trial, role_index, interval = np.indices(shape).reshape(3, -1)
    starts = np.array([schedule.time(role, np.arange(schedule.intervals)) for role in network])
    return pd.DataFrame(
        {
            "trial": first_trial + trial,
            "node": np.array([role.node.name for role in network], object)[role_index],
            "stream": np.array([role.stream for role in network], object)[role_index],
            "interval": interval,
            "time": starts[role_index, interval],
            "released": released.ravel(),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )


def samples_table(
    network: Network, records: Mapping[str, Record], first_trial: int
) -> pd.DataFrame:
    """Return a row per trial, node, interval, molecule type and sample."""
    tables, schedule = [], network.schedule
    for role in network.receivers:
        samples, truth = records[role.name].samples, records[role.source].symbols
        assert samples is not None
        samples = samples.transpose(3, 0, 1, 2)
        trial, bit, branch, sample = np.indices(samples.shape).reshape(4, -1)
        interval = np.array([schedule.sending(each.depth) for each in role.branches])[branch, bit]
        types = np.array([each.molecule_type for each in role.branches], object)
        table = {
            "trial": first_trial + trial,
            "node": role.node.name,
            "stream": role.stream,
            "molecule_type": types[branch],
            "interval": interval,
            "sample": sample,
            "time": schedule.time(role, interval) + schedule.sample_times[sample],
            "bit": bit.astype(float),
            "true_bit": truth[bit, trial].astype(float),
            "count": samples.ravel(),
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables).sort_values("trial", kind="stable", ignore_index=True)


def _by_bit(network: Network, role: Role, records: Mapping[str, Record]) -> dict[str, Floats]:
    """Return one role's trace columns, as arrays that broadcast to the shape (L, trials).

    The counts and their expected parts are summed over the role's branches.
    """
    record = records[role.name]
    truth = records[role.source].symbols[:, : record.traced]
    columns = {"bit": np.arange(float(network.bits))[:, None], "true_bit": truth.astype(float)}
    if not role.parents:
        return columns
    releases = {name: other.releases for name, other in records.items()}
    parts = {k: v.sum(axis=0) for k, v in budget.expected_parts(network, role, releases).items()}
    columns |= parts | {"expected": np.sum(list(parts.values()), 0), "count": record.counts.sum(1)}
    if role.decides:
        decisions = record.symbols[:, : record.traced]
        columns["threshold"] = record.thresholds.sum(axis=1)
        columns["decision"] = decisions.astype(float)
        columns["error"] = (decisions != truth).astype(float)
        if record.thresholds.shape[1] > 1:
            columns["votes"] = (record.counts >= record.thresholds).sum(axis=1)
    return columns
