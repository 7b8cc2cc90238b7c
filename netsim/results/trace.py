"""The trace: what each node released, counted and decided, and why."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netsim.campaign.rows import threshold_cells
from netsim.common.arrays import Floats, Symbols
from netsim.network import budget
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.results import columns
from netsim.scenario.keys import AXES
from netsim.signalling import registry
from netsim.signalling.demodulation import hard_decision
from netsim.simulation.record import Record

_RECEPTION = ("bit", "count", "threshold", "votes", "decision", "true_bit", "error", "expected")
_SYMBOLS = ("symbol", "true_symbol", "level", "estimated_interference")


def trace_table(network: Network, records: Mapping[str, Record], first_trial: int) -> pd.DataFrame:
    """Return a row per trial, node, interval and cell, with NaN for what a node does not do."""
    schedule, trials = network.schedule, next(iter(records.values())).traced
    shape = (trials, len(network.roles), schedule.intervals, schedule.slots, network.alphabet.types)
    table = {
        name: np.full(shape, np.nan) for name in (*_RECEPTION, *budget.PARTS, *_SYMBOLS, *AXES)
    }
    table["released"] = np.zeros(shape, np.int64)
    for index, role in enumerate(network):
        if role.children:
            releases = _in_cells(network, records[role.name].releases)
            table["released"][:, index, schedule.sending(role.first)] = _by_trial(releases)
        for axis, values in zip(AXES, _positions(network, role, records[role.name]), strict=True):
            table[axis][:, index] = values
        intervals = schedule.hearing(role) if role.parents else schedule.sending(role.first)
        for name, values in _by_symbol(network, role, records).items():
            table[name][:, index, intervals] = _by_trial(values)

    flat = {name: values.ravel() for name, values in table.items()}
    trial, role_index, interval, slot, type_index = np.indices(shape).reshape(5, -1)
    starts = np.array([schedule.time(role, np.arange(schedule.intervals)) for role in network])
    several = [threshold_cells(role.threshold)["thresholds"] for role in network]
    return pd.DataFrame(
        {
            "trial": first_trial + trial,
            "node": np.array([role.node.name for role in network], object)[role_index],
            "stream": np.array([role.stream for role in network], object)[role_index],
            "interval": interval,
            "time": starts[role_index, interval] + slot * schedule.slot_interval,
            **{name: flat[name] for name in ("released", *_RECEPTION, *budget.PARTS)},
            "slot": slot,
            "type": type_index,
            **{name: flat[name] for name in _SYMBOLS},
            "thresholds": _text(several, np.where(np.isnan(flat["count"]), -1, role_index)),
            "decoded": _decoded(network, flat["symbol"], flat["decision"]),
            **{axis: flat[axis] for axis in AXES},
        }
    )


def samples_table(
    network: Network, records: Mapping[str, Record], first_trial: int
) -> pd.DataFrame:
    """Return a row per trial, node, interval, molecule type, slot and sample."""
    tables, schedule, alphabet = [], network.schedule, network.alphabet
    for role in network.receivers:
        samples, truth = records[role.name].samples, records[role.source].symbols
        assert samples is not None
        cells = (alphabet.types, alphabet.slots, schedule.samples)
        samples = np.moveaxis(samples.reshape(*samples.shape[:2], *cells, -1), -1, 0)
        trial, symbol, branch, type_index, slot, sample = np.indices(samples.shape).reshape(6, -1)
        intervals = np.array([schedule.sending(each.depth) for each in role.branches])
        interval = intervals[branch, symbol]
        start = schedule.time(role, interval) + slot * schedule.slot_interval
        names = [alphabet.type_names(each.molecule_type) for each in role.branches]
        sent = truth[symbol, trial].astype(float)
        table = {
            "trial": first_trial + trial,
            "node": role.node.name,
            "stream": role.stream,
            "molecule_type": np.array(names, object)[branch, type_index],
            "interval": interval,
            "sample": sample,
            "time": start + schedule.sample_times[sample],
            "bit": symbol.astype(float) if alphabet.bits == 1 else np.nan,
            "true_bit": sent if alphabet.bits == 1 else np.nan,
            "count": samples.ravel(),
            "slot": slot,
            "type": type_index,
            "symbol": symbol.astype(float),
            "true_symbol": sent,
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables).sort_values("trial", kind="stable", ignore_index=True)


def _positions(network: Network, role: Role, record: Record) -> Floats:
    """Return a node's x, y and z, as arrays that broadcast to (trials, intervals, slots, types)."""
    if record.positions is None:
        return np.array(role.node.position)
    return record.positions.transpose(1, 2, 0).reshape(
        3, record.traced, -1, network.schedule.slots, 1
    )


def _by_symbol(network: Network, role: Role, records: Mapping[str, Record]) -> dict[str, Floats]:
    """Return one role's trace columns, as arrays that broadcast to (L, types, slots, trials).

    The counts and their expected parts are summed over the role's branches.
    """
    alphabet, record = network.alphabet, records[role.name]
    truth = records[role.source].symbols[:, : record.traced].astype(int)
    found: dict[str, Floats] = {
        "symbol": np.arange(float(network.length)).reshape(-1, 1, 1, 1),
        "true_symbol": truth[:, None, None].astype(float),
        "level": np.moveaxis(alphabet.levels[truth], 1, -1),
    }
    if alphabet.bits == 1:
        found |= {"bit": found["symbol"], "true_bit": found["true_symbol"]}
    if not role.parents:
        return found
    releases = {name: other.releases for name, other in records.items()}
    by_branch = record.parts or budget.expected_parts(network, role, releases)
    parts = {part: values.sum(axis=0) for part, values in by_branch.items()}
    counts = parts | {"expected": np.sum(list(parts.values()), 0), "count": record.counts.sum(1)}
    if role.decides:
        counts |= _thresholds(role, record)
        decisions = record.symbols[:, : record.traced]
        outcomes = {"decision": decisions, "error": decisions != truth, **_votes(role, record)}
        # A symbol is decided once, so only its last cell shows the outcome.
        last = np.full((alphabet.types, alphabet.slots, 1), np.nan)
        last[-1, -1] = 1
        found |= {name: values[:, None, None] * last for name, values in outcomes.items()}
    return found | {name: _in_cells(network, values) for name, values in counts.items()}


def _thresholds(role: Role, record: Record) -> dict[str, Floats]:
    """Return the columns of what a receiver compared its counts with."""
    recorded = record.thresholds.sum(axis=1)
    if role.alphabet.is_on_off:
        return {"threshold": recorded}
    found = {"estimated_interference": recorded}
    if isinstance(role.threshold, float):
        comparisons = 1 if role.fusion == "sum" else len(role.branches)
        found["threshold"] = recorded + comparisons * role.threshold
    return found


def _votes(role: Role, record: Record) -> dict[str, Symbols]:
    """Return the column of how many branches voted for a 1, if they decided hard."""
    if role.fusion == "sum":
        return {}
    if not role.in_cells:
        return {"votes": (record.counts >= record.thresholds).sum(axis=1)}
    alphabet = role.alphabet
    if not (registry.is_built_in(role.strategy) and role.strategy.uses_threshold):
        return {}
    length, branches, *cells, _ = record.counts.shape
    by_branch = np.moveaxis(record.counts - record.thresholds, 0, -2).reshape(branches, *cells, -1)
    thresholds = np.array(role.threshold, float).reshape(-1, 1)
    votes = np.sum([hard_decision(alphabet, counts, thresholds) for counts in by_branch], axis=0)
    return {"votes": votes.reshape(length, -1)}


def _decoded(network: Network, symbol: Floats, decision: Floats) -> Any:
    """Return the information bits of each decision as text, without those that pad a message."""
    bits, decided = network.alphabet.bits, ~np.isnan(decision)
    is_last = symbol[decided] == network.length - 1
    distinct, places = np.unique(2 * decision[decided].astype(int) + is_last, return_inverse=True)
    widths = bits, network.bits - (network.length - 1) * bits
    choices = np.full(len(decision), -1)
    choices[decided] = places
    return _text([f"{each // 2:0{bits}b}"[: widths[each % 2]] for each in distinct], choices)


def _text(texts: list[Any], choices: NDArray[Any]) -> Any:
    """Return a column of the chosen texts, in which the choice -1 is a missing value."""
    return columns.typed("label", [*texts, None]).array.take(choices)


def _in_cells(network: Network, values: Floats) -> Floats:
    """Return an array with the shape (L, types, slots, trials), even under on/off keying."""
    return values.reshape(network.length, network.alphabet.types, network.alphabet.slots, -1)


def _by_trial(values: Floats) -> Floats:
    """Put the axes (L, types, slots, trials) in the order of the rows, which follow time."""
    return values.transpose(3, 0, 2, 1)
