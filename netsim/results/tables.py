"""DataFrames about nodes and bits."""

import numpy as np
import pandas as pd

from netsim.engines import Engine
from netsim.estimates.tally import Tally
from netsim.network.network import Network
from netsim.strategies import registry


def nodes(network: Network, tally: Tally, engine: Engine) -> pd.DataFrame:
    """A row per node. Sources and amplifiers decide nothing, so their errors are missing."""
    bits_sent = tally.bits_sent
    table = pd.DataFrame(
        {
            "node": node.name,
            "role": node.role,
            "depth": node.depth,
            **dict(zip("xyz", node.position, strict=True)),
            "emits": node.emits,
            "protocol": registry.label(node.strategy) if node.parents else None,
            "molecules": node.molecules if node.children else np.nan,
            "threshold": np.nan if node.threshold is None else node.threshold,
            "gain": node.gain if node.amplifies else np.nan,
        }
        for node in network
    )
    names = ("misses", "false_alarms", "hop_errors", "errors")
    counts = {name: getattr(tally, name) if engine.counts_errors else np.nan for name in names}
    errors = pd.DataFrame(
        {
            **counts,
            "miss_rate": tally.misses / bits_sent,
            "false_alarm_rate": tally.false_alarms / bits_sent,
            "hop_ber": tally.hop_errors / bits_sent,
            **tally.estimate(engine.interval)._asdict(),
        }
    )
    errors.loc[[not node.decides for node in network]] = np.nan
    return table.join(errors).assign(molecules_per_bit=tally.molecules / bits_sent)


def by_bit(network: Network, tally: Tally, engine: Engine) -> pd.DataFrame:
    """A row per destination and bit position."""
    names = [node.name for node in network.destinations]
    errors, estimate = tally.by_bit.ravel(), tally.estimate_by_bit(engine.interval)
    return pd.DataFrame(
        {
            "destination": np.repeat(names, network.bits),
            "bit": np.tile(np.arange(network.bits), len(names)),
            **{name: values.ravel() for name, values in estimate._asdict().items()},
            "errors": errors.astype(np.int64) if engine.counts_errors else np.nan,
        }
    )
