"""The result of simulating one scenario."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from netsim import compat
from netsim.campaign import details
from netsim.campaign.rows import Row
from netsim.common import markup
from netsim.engines import Engine
from netsim.engines.estimates.tally import Tally
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.results import columns, labels, tables
from netsim.results.trace import samples_table
from netsim.scenario import limits
from netsim.simulation.record import Record


class Result:
    """The outcome of one scenario, as DataFrames in SI units. It is returned by `simulate`.

    docs/reference.md lists the columns.

    Attributes
    ----------
    summary
        A row per destination and stream: the settings, the bit error rate and its costs.
    nodes
        A row per node and stream: its threshold, and its errors of each kind.
    by_bit
        A row per destination and bit position.
    trace, samples
        A row per trial, node, slot and type, or sample. They need `simulate(..., trace=True)`.

    Examples
    --------
    >>> import netsim
    >>> link = netsim.load("link")
    >>> netsim.simulate(link, engine="exact").nodes.role.tolist()
    ['source', 'destination']
    """

    def __init__(
        self,
        rows: list[Row],
        network: Network,
        tally: Tally,
        estimator: Engine,
        trace: pd.DataFrame | None,
        sampled: Sequence[tuple[int, Mapping[str, Record]]] = (),
    ) -> None:
        self._rows = rows
        self._measured = network, tally, estimator
        self._trace = trace
        self._sampled = sampled

    @cached_property
    def summary(self) -> pd.DataFrame:
        """This table has the settings, bit error rate and costs of each destination and stream."""
        return columns.frame(self._rows)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """This table has each node's misses, false alarms, and errors on its own hop and so far."""
        return tables.frame(details.nodes(*self._measured))

    @cached_property
    def by_bit(self) -> pd.DataFrame:
        """This table has the error rate at each destination for each position in the message."""
        return tables.frame(details.by_bit(*self._measured))

    @property
    def trace(self) -> pd.DataFrame:
        """This table has a row per trial, node, slot and type. It needs `simulate(trace=...)`."""
        if self._trace is None:
            raise InputError("this run kept no trace; call simulate with trace=True")
        return self._trace

    @cached_property
    def samples(self) -> pd.DataFrame:
        """This table has a row per trial, node, slot, type and sample. It needs a trace too."""
        if not getattr(self, "_sampled", None):
            raise InputError(
                "this run kept no samples; call simulate with trace=True, or with a number of "
                f"trials that have at most {limits.SAMPLE_ROWS:,} samples in all"
            )
        network = self._measured[0]
        parts = (samples_table(network, records, first) for first, records in self._sampled)
        return pd.concat(parts, ignore_index=True)

    def _repr_html_(self) -> str:
        rates = markup.table("Bit error rate", labels.of_results(self.summary))
        receivers = labels.of_nodes(self.nodes)
        return rates + (markup.table("Nodes", receivers) if len(receivers["node"]) > 1 else "")

    def __repr__(self) -> str:
        rows, shown = self.summary, ["destination", "ber", "ber_low", "ber_high"]
        if labels.has_symbols(rows):
            names = "modulation", "code", *shown, "ser", "threshold", "thresholds"
            shown = [name for name in names if name in shown or labels.has(rows, name)]
        else:
            shown.append("threshold")
        if "stream" in rows and rows.stream.nunique() > 1:
            shown.insert(0, "stream")
        return rows[[*shown, "trials"]].to_string(index=False)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the tables, so that a pickle does not depend on netsim's internals."""
        names = ["summary", "nodes", "by_bit", "_trace"]
        names += ["samples"] * bool("samples" in vars(self) or getattr(self, "_sampled", None))
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(compat.upgraded_result(state))
