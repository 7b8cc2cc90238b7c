"""What `simulate` returns."""

from functools import cached_property
from typing import Any

import pandas as pd

from netsim.campaign.rows import Row
from netsim.engines import Engine, engine_of, network_of
from netsim.errors import InputError
from netsim.estimates.tally import Tally
from netsim.network.network import Network
from netsim.results import columns, tables


class Result:
    """The outcome of one scenario, as DataFrames in SI."""

    def __init__(
        self,
        rows: list[Row],
        network: Network,
        tally: Tally,
        estimator: Engine,
        trace: pd.DataFrame | None,
    ) -> None:
        self._rows = rows
        self._measured = network, tally, estimator
        self._trace = trace

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per destination: the settings, the bit error rate and its costs."""
        return columns.frame(self._rows)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """A row per node: misses, false alarms, and errors on its own hop and so far."""
        return tables.nodes(*self._measured)

    @cached_property
    def by_bit(self) -> pd.DataFrame:
        """A row per destination and bit position."""
        return tables.by_bit(*self._measured)

    @property
    def trace(self) -> pd.DataFrame:
        """A row per trial, node and interval, if `simulate` was given `trace`."""
        if self._trace is None:
            raise InputError("this run kept no trace; call simulate with trace=True")
        return self._trace

    def __repr__(self) -> str:
        shown = ["destination", "ber", "ber_low", "ber_high", "threshold", "trials"]
        return self.summary[shown].to_string(index=False)

    def __getstate__(self) -> dict[str, Any]:
        """Only tables, so that a pickle does not depend on netsim's insides."""
        return {name: getattr(self, name) for name in ("summary", "nodes", "by_bit", "_trace")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_measured" in state:  # the first release pickled its network and tally
            old, tally, _ = state["_measured"]
            network = network_of(old.scenario)
            for key in ("threshold", "gain"):
                chosen = {node.name: getattr(node, key) for node in old}
                network = network.tuned(key, {n: x for n, x in chosen.items() if x is not None})
            state["_measured"] = network, tally, engine_of(network)
        vars(self).update(state)
