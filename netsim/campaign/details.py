"""A point's tables of nodes and of bits are built here, as plain columns that can be stored."""

from typing import Any

import numpy as np

from netsim.campaign.rows import threshold_cells
from netsim.engines import Engine
from netsim.engines.estimates.tally import Tally
from netsim.network.network import Network
from netsim.signalling import registry

Columns = dict[str, list[Any]]  # None or NaN is missing


def nodes(network: Network, tally: Tally, engine: Engine) -> Columns:
    """Return a table with a row for each node and stream.

    Sources and amplifiers decide no bits, so their error columns are missing values.
    """
    rows = [
        {
            "node": role.node.name,
            "stream": role.stream,
            "role": role.kind,
            "depth": role.depth,
            **dict(zip("xyz", role.node.position, strict=True)),
            "emits": role.emits,
            "protocol": registry.label(role.strategy) if role.parents else None,
            "molecules": role.molecules if role.children else None,
            **threshold_cells(role.threshold),
            "wait": role.wait if role.parents else None,
            "gain": role.gain if role.amplifies else None,
        }
        for role in network
    ]
    names = ("misses", "false_alarms", "hop_errors", "errors")
    errors = {name: getattr(tally, name) if engine.counts_errors else np.nan for name in names} | {
        "miss_rate": tally.misses / tally.bits_sent,
        "false_alarm_rate": tally.false_alarms / tally.bits_sent,
        "hop_ber": tally.hop_errors / tally.bits_sent,
        **tally.estimate(engine.interval(network))._asdict(),
    }
    decides = [role.decides for role in network]
    return {
        **{name: [row[name] for row in rows] for name in rows[0]},
        **{name: np.where(decides, values, np.nan).tolist() for name, values in errors.items()},
        "molecules_per_bit": (tally.molecules / tally.bits_sent).tolist(),
    }


def by_bit(network: Network, tally: Tally, engine: Engine) -> Columns:
    """Return a table with a row for each destination and bit position."""
    ends, bits = network.destinations, range(network.bits)
    rates = tally.estimate_by_bit(engine.interval(network))._asdict()
    rates["errors"] = np.where(engine.counts_errors, tally.by_bit, np.nan)
    return {
        "destination": [role.node.name for role in ends for _ in bits],
        "stream": [role.stream for role in ends for _ in bits],
        "bit": [*bits] * len(ends),
        **{name: values.ravel().tolist() for name, values in rates.items()},
    }


TABLES = {"nodes": nodes, "by_bit": by_bit}
