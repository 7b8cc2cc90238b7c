"""A point's tables of nodes and of bits, as plain columns that a store can keep."""

from typing import Any

import numpy as np

from netsim.engines import Engine
from netsim.estimates.tally import Tally
from netsim.network.network import Network
from netsim.strategies import registry

Columns = dict[str, list[Any]]  # None or NaN is missing


def nodes(network: Network, tally: Tally, engine: Engine) -> Columns:
    """A row per node and stream. Sources and amplifiers decide nothing, so have no errors."""
    rows = [
        {
            "node": node.host,
            "stream": node.stream,
            "role": node.role,
            "depth": node.depth,
            **dict(zip("xyz", node.position, strict=True)),
            "emits": node.emits,
            "protocol": registry.label(node.strategy) if node.parents else None,
            "molecules": node.molecules if node.children else None,
            "threshold": node.threshold,
            "gain": node.gain if node.amplifies else None,
        }
        for node in network
    ]
    names = ("misses", "false_alarms", "hop_errors", "errors")
    errors = {name: getattr(tally, name) if engine.counts_errors else np.nan for name in names} | {
        "miss_rate": tally.misses / tally.bits_sent,
        "false_alarm_rate": tally.false_alarms / tally.bits_sent,
        "hop_ber": tally.hop_errors / tally.bits_sent,
        **tally.estimate(engine.interval(network))._asdict(),
    }
    decides = [node.decides for node in network]
    return {
        **{name: [row[name] for row in rows] for name in rows[0]},
        **{name: np.where(decides, values, np.nan).tolist() for name, values in errors.items()},
        "molecules_per_bit": (tally.molecules / tally.bits_sent).tolist(),
    }


def by_bit(network: Network, tally: Tally, engine: Engine) -> Columns:
    """A row per destination and bit position."""
    ends, bits = network.destinations, range(network.bits)
    rates = tally.estimate_by_bit(engine.interval(network))._asdict()
    rates["errors"] = np.where(engine.counts_errors, tally.by_bit, np.nan)
    return {
        "destination": [node.host for node in ends for _ in bits],
        "stream": [node.stream for node in ends for _ in bits],
        "bit": [*bits] * len(ends),
        **{name: values.ravel().tolist() for name, values in rates.items()},
    }


TABLES = {"nodes": nodes, "by_bit": by_bit}
