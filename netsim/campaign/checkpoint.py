"""What the store keeps of one point: its tuning, its batches and its rows.

A user's strategy can change in ways that no digest shows, as when it reads a file. So its work is
stored in series, each under a random tag. A run continues the newest series only if the batch with
the most errors comes out the same again, and otherwise starts a new one.
"""

import json
import secrets
from typing import NamedTuple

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


class Known(NamedTuple):
    """How the store knows a user's strategy."""

    name: str  # its label; if a factory made it, a second line has a digest of its arguments
    code: str


class Replay(NamedTuple):
    """A stored batch that must come out the same before its series is reused."""

    network: Network
    batch: Batch
    stored: Tally
    series: str


class Strategies:
    """What one run has found out about the user's own strategies."""

    def __init__(self) -> None:
        self._known: dict[type[Strategy], Known] = {}
        self.changed: set[tuple[type[Strategy], ...]] = set()  # those of a replay that differed

    def known(self, strategy: type[Strategy], store: Store) -> Known:
        """Its name and digest. Stored rows of other code under that name are dropped."""
        if strategy not in self._known:
            name = registry.label(strategy)
            if arguments := fingerprint.of_arguments(strategy):
                name += f"\n{arguments}"
            self._known[strategy] = Known(name, fingerprint.Reading(strategy).digest)
            store.retire(*self._known[strategy])
        return self._known[strategy]


class Checkpoint:
    def __init__(self, store: Store, point: Point, strategies: Strategies) -> None:
        self._store, self._point, self._changed = store, point, strategies.changed
        self._custom = tuple(fingerprint.custom_strategies(point.network))
        self._known = [strategies.known(strategy, store) for strategy in self._custom]
        self._stems: dict[Network, str] = {}
        self._series = secrets.token_hex(8) if self._custom else ""
        self.replay = self._worst_batch() if self._custom else None

    def judge(self, again: Tally | None) -> None:
        """Take what `replay` gave, or None if it failed, and continue its series if that agrees."""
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
        if batch is None:
            return self._store.work(self._key(), *_TUNING)
        return self._tally(self._key(), batch)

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
        names = [known.name for known in self._known]
        if names != [registry.label(strategy) for strategy in self._custom]:
            keys["strategies"] = names
        origin = Origin(digest(keys), self._key(), trials, dict(self._known))
        self._store.add_rows(position, origin, done.rows, [done.swept, done.tables])

    def _worst_batch(self) -> Replay | None:
        """The batch with the most errors in the newest series, as it shows a change best."""
        network = self._point.network
        series = self._store.newest_series(self._stem(network))
        if series is None or self._custom in self._changed:
            return None
        if network.is_open:
            if (choices := self._store.work(self._stem(network) + series, *_TUNING)) is None:
                return None
            network = tuning.applied(network, choices)
        key = self._stem(network) + series
        replays = (
            Replay(network, batch, stored, series)
            for batch in map(Batch._make, self._store.batches(key))
            if (stored := self._tally(key, batch))
        )
        return max(replays, key=lambda r: (r.stored.errors.sum(), r.batch.trials), default=None)

    def _tally(self, key: str, batch: Batch) -> Tally | None:
        if (data := self._store.work(key, *batch)) is None:
            return None
        sums = {name: np.array(values) for name, values in data.items()}
        return self._point.engine.tally(batch.trials, **sums)

    def _key(self) -> str:
        return self._stem(self._point.network) + self._series

    def _stem(self, network: Network) -> str:
        """Tuning makes a new network, whose batches are those of the same numbers given by hand."""
        if network not in self._stems:
            codes = [known.code for known in self._known]
            point = compat.stored_point(identity(network), self._point.engine.version, codes)
            self._stems[network] = digest(point)
        return self._stems[network]
