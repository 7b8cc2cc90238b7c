"""Results as a notebook shows them."""

import pandas as pd

from netsim import markup
from netsim.results import labels


def result(summary: pd.DataFrame, nodes: pd.DataFrame) -> str:
    shown = markup.table("Bit error rate", labels.of_results(summary))
    receivers = nodes[nodes.ber.notna()]
    return shown + (markup.table("Nodes", labels.of_nodes(receivers)) if len(receivers) > 1 else "")
