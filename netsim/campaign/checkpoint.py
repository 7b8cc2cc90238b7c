"""What the store keeps of one point: its tuning, its batches and its rows."""

import json
import secrets

import numpy as np

from netsim.campaign import fingerprint, shipping
from netsim.campaign.code_digest import Reading
from netsim.campaign.point import Finished, Point
from netsim.campaign.rows import scenario_text
from netsim.campaign.store import Origin, Store
from netsim.campaign.tasks import Batch, Outcome
from netsim.errors import listed, warn
from netsim.estimates.tally import Tally
from netsim.network.identity import digest, identity
from netsim.network.network import Network
from netsim.strategies import registry
from netsim.strategies.base import Strategy

_TUNING = Batch(-1, 0)


class Strategies:
    """What one run has found out about the user's own strategies."""

    def __init__(self) -> None:
        self._codes: dict[type[Strategy], str | None] = {}
        self._imported: set[type[Strategy]] = set()
        self._trusted: dict[tuple[type[Strategy], ...], bool] = {}

    def code(self, strategy: type[Strategy], store: Store) -> str | None:
        """Its digest, if it has one. Stored rows of other code under its name are dropped."""
        if strategy not in self._codes:
            label = registry.label(strategy)
            try:
                self._codes[strategy] = code = fingerprint.of_code(strategy)
            except Exception as error:
                self._codes[strategy] = None
                warn(
                    f"the store cannot tell whether {label} has changed ({error}), so its points "
                    "never resume; create that object inside its __init__"
                )
            else:
                store.retire(label, code)
                if Reading(strategy).modules:
                    self._imported.add(strategy)
        return self._codes[strategy]

    def key(self, network: Network, first: str, store: Store) -> str:
        """Where a network's batches are kept, given the key that netsim 0.1 would use.

        Its workers imported strategies afresh, so what it stored for an imported strategy is
        right only if that import gives what the caller has.
        """
        custom = tuple(fingerprint.custom_strategies(network))
        if self._imported.isdisjoint(custom):
            return first
        checked = digest([first, "checked on workers"])
        if store.has_work(checked) or not store.has_work(first):
            return checked
        if custom not in self._trusted:
            self._trusted[custom] = shipping.is_as_imported(network)
            if not self._trusted[custom]:
                warn(
                    f"{listed(map(registry.label, custom))} differs from a fresh import of its "
                    "module, which is what the workers of netsim 0.1 ran. Its stored results "
                    "may be wrong, and are computed again"
                )
        return first if self._trusted[custom] else checked


class Checkpoint:
    def __init__(self, store: Store, point: Point, strategies: Strategies) -> None:
        self._store, self._point, self._strategies = store, point, strategies
        custom = fingerprint.custom_strategies(point.network)
        codes = [strategies.code(strategy, store) for strategy in custom]
        self._codes = dict(zip(map(registry.label, custom), codes, strict=True))
        behaviour = fingerprint.of_behaviour(point.network) if custom else None
        self._known = not custom or None not in (*codes, behaviour)
        answers = behaviour if self._known else secrets.token_hex(16)
        self._suffix = [point.engine.version, codes, answers]
        self._keys: dict[Network, str] = {}

    def recall(self, batch: Batch | None) -> Outcome | None:
        data = self._store.work(self._key(), *(batch or _TUNING))
        if data is None or batch is None:
            return data
        sums = {name: np.array(values) for name, values in data.items()}
        return self._point.engine.tally(batch.trials, **sums)

    def keep(self, batch: Batch | None, outcome: Outcome) -> None:
        data: object = outcome
        if isinstance(outcome, Tally):
            data = {name: a.tolist() for name, a in vars(outcome).items() if name != "trials"}
        self._store.add_work(self._key(), *(batch or _TUNING), data)

    def keep_finished(self, position: int, done: Finished) -> None:
        effort = dict.fromkeys(("trials", "precision", "max_trials"))
        scenario = scenario_text(self._point.scenario.model_copy(update=effort))
        trials = 0 if self._point.error else self._point.tally.trials
        keys = json.loads(scenario)
        if callable(self._point.scenario.response):  # of which the text has only the name
            keys["response"] = done.rows[0]["response"]
        origin = Origin(digest(keys), self._key(), trials, self._codes, self._known)
        self._store.add_rows(position, origin, done.rows, [done.swept, done.tables])

    def _key(self) -> str:
        """Tuning makes a new network, whose batches are those of the same numbers given by hand."""
        network = self._point.network
        if network not in self._keys:
            first = digest([identity(network), *self._suffix])
            self._keys[network] = self._strategies.key(network, first, self._store)
        return self._keys[network]
