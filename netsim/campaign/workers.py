"""Where tasks run: in this process, in local ones, on the user's executor or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import Any

from netsim.campaign import fingerprint, shipping, tasks
from netsim.campaign.cluster import Cluster
from netsim.campaign.tuning.trials import Job
from netsim.errors import InputError, SimulationError, brief, listed, warn
from netsim.network.network import Network
from netsim.signalling import registry
from netsim.signalling.base import Strategy

Task = Future[Any]

# Starting processes costs about a second, which must be won back.
_WORTH_A_POOL = 3.0  # seconds of work left
_MOST_JOBS = 1024


class WorkersLostError(SimulationError):
    """This ends the whole run, where another failure ends only its point."""


class Workers:
    """Starts out in this process. `width` is how many tasks to keep under way."""

    def __init__(self, cleanup: ExitStack, may_grow: bool = False) -> None:
        self._cleanup = cleanup
        self._may_grow = may_grow
        self._is_ours = False  # the executor
        self._opened = time.monotonic()
        self._executor: Executor | None = None
        self._slots: Callable[[], int] = lambda: 1
        self._pack = lru_cache(maxsize=64)(shipping.packed)
        # For each set of the user's strategies. None if they must stay in this process.
        self._parcels: dict[tuple[type[Strategy], ...], shipping.Parcel | None] = {}

    @property
    def width(self) -> int:
        # A second task waits behind each running one, so that no worker waits for us.
        return 2 * self._slots() if self._executor else 1

    @property
    def slots(self) -> int:
        return self._slots()

    def are_filled_by(self, count: int) -> bool:
        """Whether so many tasks would leave none idle, even if more processes were started."""
        return count >= ((os.cpu_count() or 1) if self._may_grow else self.slots)

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]:
        """The outcomes of a search's jobs. Raises the first failure among them."""
        # A search that has taken a while will take as long again, and its point's trials too.
        self.consider_growing(2 * (time.monotonic() - self._opened))
        running = [self.submit(network, job) for job in jobs]
        outcomes = [
            self.outcome(task, network, job) for task, job in zip(running, jobs, strict=True)
        ]
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
        return outcomes

    def use(self, executor: Executor, slots: Callable[[], int]) -> None:
        self._executor, self._slots = executor, slots

    def start_processes(self, jobs: int) -> None:
        """loky starts clean interpreters that need no `if __name__ == "__main__"` guard."""
        import loky

        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_serve, initargs=(os.getpid(),), env=threads
        )
        # loky finds the processes to kill with psutil. Without it, it hangs where pgrep is missing.
        self._cleanup.callback(pool.shutdown, kill_workers=True)
        self.use(pool, lambda: jobs)
        self._is_ours = True

    def consider_growing(self, seconds_left: float) -> None:
        if self._may_grow and seconds_left > _WORTH_A_POOL:
            self._may_grow = False
            if cores() > 1:
                self.start_processes(cores())

    def submit(self, network: Network, work: tasks.Work) -> Task:
        try:
            if isinstance(self._executor, ThreadPoolExecutor):
                return self._executor.submit(tasks.perform, network, work)
            if self._executor and (cargo := self._cargo(network)):
                return self._executor.submit(tasks.perform_packed, *cargo, work)
        except BrokenExecutor as error:
            (task := Task()).set_exception(error)
            return task
        return self.here(network, work)

    def here(self, network: Network, work: tasks.Work) -> Task:
        """A task that this process does at once."""
        try:
            (task := Task()).set_result(tasks.perform(network, work))
        except WorkersLostError:
            raise
        except Exception as error:
            task.set_result(error)
        return task

    def withdraw(self, task: Task) -> None:
        # Our own processes are killed in the end, and loky then trips over a cancelled task.
        if not self._is_ours:
            task.cancel()

    def outcome(self, task: Task, network: Network, work: tasks.Work) -> Any:
        """Of a task that has ended: its result, or why it failed. Raises if the run must end."""
        try:
            outcome = task.result()
        except BrokenExecutor as error:
            raise WorkersLostError(
                f"a worker process died, perhaps for lack of memory; try fewer jobs ({error})"
            ) from None
        except CancelledError:
            if isinstance(self._executor, Cluster):
                raise WorkersLostError(str(self._executor.lost())) from None
            raise WorkersLostError(
                "the executor dropped the work; run again on a new one"
            ) from None
        except Exception as error:
            return error
        if isinstance(outcome, tasks.Failure):
            outcome = outcome.error()
        if isinstance(outcome, shipping.CannotTravelError):
            self._keep_here(network, outcome)
            return self.here(network, work).result()
        return outcome

    def _cargo(self, network: Network) -> tuple[bytes, shipping.Parcel] | None:
        strategies = tuple(fingerprint.custom_strategies(network))
        try:
            if strategies not in self._parcels:
                self._parcels[strategies] = shipping.parcel_of(network)
            parcel = self._parcels[strategies]
            return (self._pack(network), parcel) if parcel else None
        except Exception as reason:
            self._keep_here(network, reason)
            return None

    def _keep_here(self, network: Network, reason: Exception) -> None:
        strategies = tuple(fingerprint.custom_strategies(network))
        if self._parcels.get(strategies, True):
            self._parcels[strategies] = None
            names = listed(map(registry.label, strategies)) or "the scenario"
            warn(f"{names} runs in this process alone, and not on the workers: {reason}")


@contextmanager
def open_workers(
    jobs: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[Workers]:
    """`jobs` alone means local processes; None is all cores once the work proves large enough."""
    if jobs is not None and (not isinstance(jobs, int) or not 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs = {brief(jobs)}: give a whole number from 1 to {_MOST_JOBS}")
    if executor and scheduler:
        raise InputError("give an executor or a scheduler, not both")
    with ExitStack() as cleanup:
        cleanup.enter_context(tasks.blas().limit(limits=1))
        workers = Workers(cleanup, may_grow=not (jobs or executor or scheduler))
        if scheduler:
            cluster = cleanup.enter_context(Cluster(scheduler))
            workers.use(cluster, cluster.slots)
        elif executor:
            # `simulate` has jobs = 1 unless told otherwise, which says nothing of an executor.
            slots = (jobs != 1 and jobs) or getattr(executor, "_max_workers", None) or cores()
            workers.use(executor, lambda: slots)
        elif jobs and jobs > 1:
            workers.start_processes(jobs)
        yield workers


def cores() -> int:
    """Those that this process may use, under affinity masks and container limits."""
    import loky

    return int(loky.cpu_count())


def _serve(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""
    import psutil  # type: ignore[import-untyped]

    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
