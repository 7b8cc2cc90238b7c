"""The runner feeds tasks to the workers until every point has stopped."""

import math
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import dataclass, field
from functools import partial

from netsim.campaign import tuning
from netsim.campaign.checkpoint import Checkpoint, Replay, SeenStrategies
from netsim.campaign.details import TABLES
from netsim.campaign.point import Finished, Point
from netsim.campaign.store import Store
from netsim.campaign.tasks import Batch, Outcome
from netsim.campaign.workers import Task, Workers
from netsim.engines.estimates.tally import Tally
from netsim.network.identity import identity
from netsim.network.network import Network


@dataclass(frozen=True)
class Status:
    """The progress of a run, as the progress bar shows it."""

    points_done: int
    share_done: float
    seconds_left: float | None
    ber: float | None  # of the point that was last worked on


@dataclass
class _Search:
    """The tuning of one plan, which serves all the points that share that plan."""

    waiting: list["_OpenPoint"] = field(default_factory=list)
    outcome: tuning.Tuning | Exception | None = None


@dataclass(eq=False)
class _OpenPoint:
    """A point that has started and not yet stopped."""

    position: int
    point: Point
    checkpoint: Checkpoint | None
    waiting: bool = False  # for its tuning or its replay, without which nothing else can run
    search: _Search | None = None

    @property
    def replay(self) -> Replay | None:
        return self.checkpoint.replay if self.checkpoint else None


@dataclass
class Runner:
    """The loop that runs the points of a campaign.

    It opens points only as workers need them, so a point costs the same in a sweep of any size.
    """

    points: Iterable[Point]
    total: int
    workers: Workers
    store: Store | None
    finished: dict[int, Finished]  # gets each point, by position, as soon as it stops
    tables: Sequence[str] = ()  # to make for each point, besides its rows
    keeps_rows: bool = True  # If not, the store gets only the batches.

    def __post_init__(self) -> None:
        self._unopened = enumerate(self.points)
        self._open: list[_OpenPoint] = []
        self._running: dict[Task, tuple[_OpenPoint, Network, list[Batch] | None]] = {}
        self._searches: dict[Hashable, _Search] = {}  # by plan
        self._strategies = SeenStrategies()
        self._ber: float | None = None
        self._recalled = 0.0  # the work that came from the store, in points
        self._started = time.monotonic()

    def run(self) -> Iterator[Status]:
        try:
            while self._start_tasks():
                done, _ = wait(self._running, timeout=0.5, return_when=FIRST_COMPLETED)
                for future in done:
                    self._collect(future)
                if self.store and not done:
                    self.store.commit()
                status = self._status()
                yield status
                # In the first second, start-up distorts the estimate of the time left.
                if time.monotonic() - self._started > 1:
                    self.workers.consider_growing(status.seconds_left or 0)
        finally:
            for future in self._running:
                self.workers.withdraw(future)

    def _start_tasks(self) -> bool:
        """Submit tasks until the workers are busy, and return whether any point is still open."""
        while len(self._running) < self.workers.width and (entry := self._next_to_run()):
            point, network = entry.point, entry.point.network
            entry.waiting = bool(entry.replay) or network.is_open
            if replay := entry.replay:
                work = replay.network, [replay.batch]
                self._running[self.workers.submit(*work)] = entry, *work
            elif network.is_open:
                if not self._recall(entry, None):
                    self._tune(entry)
            else:
                sharing = math.ceil(self.workers.slots / self.total)
                batches = [b for b in point.next_batches(sharing) if not self._recall(entry, b)]
                if batches and not point.stopped:
                    self._running[self.workers.submit(network, batches)] = entry, network, batches
        return bool(self._open)

    def _recall(self, entry: _OpenPoint, batch: Batch | None) -> bool:
        """Take a batch, or the tuning if `batch` is None, from the store. Return whether it did."""
        if not entry.checkpoint or (outcome := entry.checkpoint.recall(batch)) is None:
            return False
        before = entry.point.share_done()
        self._accept(entry, batch, outcome)
        self._recalled += entry.point.share_done() - before
        return True

    def _tune(self, entry: _OpenPoint) -> None:
        """Start the search on a point's plan, unless another point with that plan has done so."""
        plan = entry.point.network.planned
        key = identity(plan), *(role.strategy for role in plan)
        entry.search = search = self._searches.setdefault(key, _Search())
        if search.outcome is not None:
            self._take(entry, None, search.outcome)
            return
        search.waiting.append(entry)
        if len(search.waiting) > 1:
            return
        if self.workers.are_filled_by(self.total):
            task = self.workers.submit(plan, None)
        else:  # There are too few points to keep the workers busy, so they share this search.
            task = self.workers.here(plan, partial(tuning.choose, workers=self.workers))
        self._running[task] = entry, plan, None

    def _next_to_run(self) -> _OpenPoint | None:
        """Return the point to work on next.

        A batch that is sure to be needed comes first, then a new point, then a speculative batch.
        """
        ready = [entry for entry in self._open if not entry.waiting]
        if sure := next((entry for entry in ready if entry.point.wants_more()), None):
            return sure
        for position, point in self._unopened:
            checkpoint = Checkpoint(self.store, point, self._strategies) if self.store else None
            self._open.append(entry := _OpenPoint(position, point, checkpoint))
            if entry.replay or not point.stopped:
                return entry
            self._close_if_stopped(entry)
        speculative = (entry for entry in ready if entry.point.wants_more(speculating=True))
        return min(speculative, key=lambda entry: entry.point.batches_out, default=None)

    def _collect(self, task: Task) -> None:
        entry, network, batches = self._running.pop(task)
        result = self.workers.outcome(task, network, batches)
        if entry.checkpoint and entry.replay:
            entry.checkpoint.verify_replay(None if isinstance(result, Exception) else result[0])
            entry.waiting = False
            self._close_if_stopped(entry)
        elif batches is None:
            assert entry.search
            entry.search.outcome = result
            while entry.search.waiting:
                self._take(entry.search.waiting.pop(0), None, result)
        elif isinstance(result, Exception):
            self._take(entry, batches[0], result)
        else:
            for batch, outcome in zip(batches, result, strict=True):
                self._take(entry, batch, outcome)

    def _take(self, entry: _OpenPoint, batch: Batch | None, outcome: Outcome | Exception) -> None:
        """Give a point a batch or a tuning that was just computed, and keep it in the store."""
        if isinstance(outcome, Exception):
            entry.point.accept(batch, outcome)
            self._close_if_stopped(entry)
            return
        if entry.checkpoint:
            entry.checkpoint.keep(batch, outcome)
        self._accept(entry, batch, outcome)

    def _accept(self, entry: _OpenPoint, batch: Batch | None, outcome: Outcome) -> None:
        point = entry.point
        if isinstance(outcome, Tally):
            point.accept(batch, outcome)
            self._ber = point.worst_ber() if point.tally.trials else None
        else:
            point.tune(outcome)
            entry.waiting = False
            if self.total == 1:  # no more tuning lies ahead, so its time predicts nothing
                self._started = time.monotonic()
        self._close_if_stopped(entry)

    def _close_if_stopped(self, entry: _OpenPoint) -> None:
        if entry.point.stopped and entry in self._open:
            self._open.remove(entry)
            done = entry.point.finished(TABLES if self.store else self.tables)
            wanted = {name: done.tables[name] for name in self.tables if done.tables}
            self.finished[entry.position] = done._replace(tables=wanted)
            if entry.checkpoint and self.keeps_rows:
                entry.checkpoint.keep_finished(entry.position, done)

    def _status(self) -> Status:
        done = len(self.finished) + sum(entry.point.share_done() for entry in self._open)
        computed, elapsed = done - self._recalled, time.monotonic() - self._started
        left = elapsed * (self.total - done) / computed if computed > 1e-12 else None
        return Status(len(self.finished), done / self.total, left, self._ber)
