"""A checkpoint saves and restores one point's tuning, batches and result rows.

A user's strategy can change in ways that no digest shows, as when it reads a file. Its batches are
therefore stored in series, each under a random tag. A run continues the newest series only if the
batch with the most errors gives the same counts again. Otherwise it starts a new series.
"""

import json
import secrets
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netsim import compat
from netsim.campaign import fingerprint, tuning
from netsim.campaign.point import Finished, Point
from netsim.campaign.rows import scenario_text
from netsim.campaign.store import Origin, Store
from netsim.campaign.tasks import Batch, Outcome
from netsim.engines.estimates.tally import Tally
from netsim.errors import listed, warn
from netsim.network.identity import digest, identity
from netsim.network.network import Network
from netsim.signalling import registry
from netsim.signalling.base import Strategy

_TUNING = Batch(-1, 0)


class StrategyId(NamedTuple):
    """The name and the code digest by which the store identifies a user's strategy."""

    name: str  # its label; if a factory made it, a second line has a digest of its arguments
    code: str


class Replay(NamedTuple):
    """A stored batch that must give the same counts again before its series is reused."""

    network: Network
    batch: Batch
    stored: Tally
    series: str


class SeenStrategies:
    """The user's strategies that a run has met, and which of them have changed."""

    def __init__(self) -> None:
        self._known: dict[type[Strategy], StrategyId] = {}
        self.changed: set[tuple[type[Strategy], ...]] = set()  # their replay gave other counts

    def known(self, strategy: type[Strategy], store: Store) -> StrategyId:
        """Return a strategy's name and digest, and drop stored rows of its earlier code."""
        if strategy not in self._known:
            name = registry.label(strategy)
            if arguments := fingerprint.of_arguments(strategy):
                name += f"\n{arguments}"
            self._known[strategy] = StrategyId(name, fingerprint.Fingerprint(strategy).digest)
            store.retire(*self._known[strategy])
        return self._known[strategy]


class Checkpoint:
    """The link between one point and the store, through which its work is saved and reused."""

    def __init__(self, store: Store, point: Point, strategies: SeenStrategies) -> None:
        self._store, self._point, self._changed = store, point, strategies.changed
        self._custom = tuple(fingerprint.custom_strategies(point.network))
        self._known = [strategies.known(strategy, store) for strategy in self._custom]
        self._key_prefixes: dict[Network, str] = {}
        self._series = secrets.token_hex(8) if self._custom else ""
        self.replay = self._worst_batch() if self._custom else None

    def verify_replay(self, again: Tally | None) -> None:
        """Continue the stored series if the replayed batch gave the stored counts.

        `again` is the tally of the replay, or None if the replay failed.
        """
        assert self.replay
        replay, self.replay = self.replay, None
        if again is None or self._custom in self._changed:
            return
        sums = zip(vars(again).values(), vars(replay.stored).values(), strict=True)
        if all(np.allclose(new, old, rtol=1e-9, atol=0) for new, old in sums):
            self._series = replay.series
            return
        self._changed.add(self._custom)
        warn(
            f"{listed(map(registry.label, self._custom))} no longer gives the counts in the store, "
            "so its points are computed again. Something that it reads has changed, or it draws "
            "random numbers from elsewhere than self.node.rng. Run again any other points that "
            "the store holds for it"
        )

    def recall(self, batch: Batch | None) -> Outcome | None:
        """Return a batch's stored tally, or the stored tuning if `batch` is None."""
        if batch is None:
            return self._store.work(self._tuning_key(), *_TUNING)
        return self._tally(self._key(), batch)

    def keep(self, batch: Batch | None, outcome: Outcome) -> None:
        """Store a batch's tally, or the tuning if `batch` is None."""
        data: object = outcome
        if isinstance(outcome, Tally):
            data = {name: a.tolist() for name, a in vars(outcome).items() if name != "trials"}
        self._store.add_work(
            self._key() if batch else self._tuning_key(), *(batch or _TUNING), data
        )

    def keep_finished(self, position: int, done: Finished) -> None:
        """Store the result rows and tables of the point once it has stopped."""
        effort = dict.fromkeys(("trials", "precision", "max_trials"))
        scenario = scenario_text(self._point.scenario.model_copy(update=effort))
        trials = 0 if self._point.error else self._point.tally.trials
        keys = json.loads(scenario)
        if callable(self._point.scenario.response):  # the text holds only the function's name
            keys["response"] = done.rows[0]["response"]
        if any(map(callable, self._point.scenario.assumed.values())):
            keys["plan"] = self._point.network.planned.channel.digest
        names = [known.name for known in self._known]
        if names != [registry.label(strategy) for strategy in self._custom]:
            keys["strategies"] = names
        origin = Origin(digest(keys), self._key(), trials, dict(self._known))
        self._store.add_rows(position, origin, done.rows, [done.swept, done.tables])

    def _worst_batch(self) -> Replay | None:
        """Return the newest series' batch with the most errors, which shows a change best."""
        network = self._point.network
        series = self._store.newest_series(self._key_prefix(network))
        if series is None or self._custom in self._changed:
            return None
        if network.is_open:
            if (choices := self._store.work(self._key_prefix(network) + series, *_TUNING)) is None:
                return None
            network = tuning.applied(network, choices)
        key = self._key_prefix(network) + series
        replays = (
            Replay(network, batch, stored, series)
            for batch in map(Batch._make, self._store.batches(key))
            if (stored := self._tally(key, batch))
        )
        return max(replays, key=lambda r: (r.stored.errors.sum(), r.batch.trials), default=None)

    def _tally(self, key: str, batch: Batch) -> Tally | None:
        if (data := self._store.work(key, *batch)) is None:
            return None
        sums: dict[str, Any] = {name: np.array(values) for name, values in data.items()}
        return replace(self._point.engine.tally.empty(self._point.network, batch.trials), **sums)

    def _key(self) -> str:
        return self._key_prefix(self._point.network) + self._series

    def _tuning_key(self) -> str:
        """Points with one plan share its tuning, unless each has a series of its own."""
        return self._key() if self._custom else self._key_prefix(self._point.network.planned)

    def _key_prefix(self, network: Network) -> str:
        """Return the part of a network's key in the store that comes before the series tag.

        A tuned network has the same key as one whose thresholds and gains were given by hand.
        """
        if network not in self._key_prefixes:
            codes = [known.code for known in self._known]
            version = self._point.engine.version_on(network)
            point = compat.stored_point(identity(network), version, codes)
            self._key_prefixes[network] = digest(point)
        return self._key_prefixes[network]
