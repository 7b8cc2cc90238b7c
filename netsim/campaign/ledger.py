"""One point's entries in the store."""

import json
from collections.abc import Callable

import numpy as np

from netsim.campaign import fingerprint
from netsim.campaign.point import Point
from netsim.campaign.store import Origin, Store
from netsim.campaign.tasks import Batch, Outcome
from netsim.network.identity import digest, identity
from netsim.network.network import Network
from netsim.results.rows import Row, scenario_text
from netsim.results.tally import Tally
from netsim.strategies import registry
from netsim.strategies.base import Strategy
from netsim.version import MODEL_VERSION

_TUNING = Batch(-1, 0)


class Ledger:
    def __init__(
        self, store: Store, point: Point, code_of: Callable[[type[Strategy]], str]
    ) -> None:
        self._store, self._point = store, point
        custom = fingerprint.custom_strategies(point.network)
        self._codes = {registry.label(strategy): code_of(strategy) for strategy in custom}
        behaviour = fingerprint.of_behaviour(point.network) if custom else None
        self._suffix = [MODEL_VERSION, [code_of(strategy) for strategy in custom], behaviour]
        self._keys: dict[Network, str] = {}

    def recall(self, batch: Batch | None) -> Outcome | None:
        data = self._store.work(self._key(), *(batch or _TUNING))
        if data is None or batch is None:
            return data
        return Tally(batch.trials, **{name: np.array(values) for name, values in data.items()})

    def keep(self, batch: Batch | None, outcome: Outcome) -> None:
        data: object = outcome
        if isinstance(outcome, Tally):
            data = {name: a.tolist() for name, a in vars(outcome).items() if name != "trials"}
        self._store.add_work(self._key(), *(batch or _TUNING), data)

    def keep_rows(self, position: int, rows: list[Row]) -> None:
        effort = dict.fromkeys(("trials", "precision", "max_trials"))
        scenario = scenario_text(self._point.scenario.model_copy(update=effort))
        trials = 0 if self._point.error else self._point.tally.trials
        origin = Origin(digest(json.loads(scenario)), self._key(), trials, self._codes)
        self._store.add_rows(position, origin, rows)

    def _key(self) -> str:
        """Tuning makes a new network, whose batches are those of the same numbers given by hand."""
        network = self._point.network
        if network not in self._keys:
            self._keys[network] = digest([identity(network), *self._suffix])
        return self._keys[network]
