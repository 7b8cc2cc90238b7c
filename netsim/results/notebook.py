"""Results as a notebook shows them."""

from __future__ import annotations

import pandas as pd

from netsim.common import markup
from netsim.results import labels


def result(summary: pd.DataFrame, nodes: pd.DataFrame) -> str:
    shown = markup.table("Bit error rate", labels.of_results(summary))
    receivers = labels.of_nodes(nodes)
    return shown + (markup.table("Nodes", receivers) if len(receivers["node"]) > 1 else "")
