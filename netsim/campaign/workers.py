"""Tasks run in this process, in local processes, on the user's executor or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import Any

import loky
import psutil  # type: ignore[import-untyped]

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
    """The workers are gone. This ends the whole run, whereas other failures end only one point."""


class Workers:
    """The place where tasks run, which is this process until an executor is set or started."""

    def __init__(self, cleanup: ExitStack, may_grow: bool = False) -> None:
        self._cleanup = cleanup
        self._may_grow = may_grow
        self._owns_executor = False
        self._opened = time.monotonic()
        self._executor: Executor | None = None
        self._slots: Callable[[], int] = lambda: 1
        self._pack = lru_cache(maxsize=64)(shipping.packed)
        # Each set of the user's strategies has a bundle, or None if it must stay in this process.
        self._bundles: dict[tuple[type[Strategy], ...], shipping.StrategyBundle | None] = {}

    @property
    def width(self) -> int:
        """The number of tasks to keep submitted at any time."""
        # A second task waits behind each running one, so that no worker waits for us.
        return 2 * self._slots() if self._executor else 1

    @property
    def slots(self) -> int:
        """The number of tasks that can run at once."""
        return self._slots()

    def are_filled_by(self, count: int) -> bool:
        """Return whether `count` tasks would keep all workers busy, even if more were started."""
        return count >= ((os.cpu_count() or 1) if self._may_grow else self.slots)

    def map(self, network: Network, jobs: Sequence[Job]) -> list[Any]:
        """Run the jobs of a search and return their outcomes, or raise the first failure."""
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
        """Start local workers with loky, so that scripts need no `__main__` guard."""
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_initialise_worker, initargs=(os.getpid(),), env=threads
        )
        # loky finds the processes to kill with psutil. Without it, it hangs where pgrep is missing.
        self._cleanup.callback(pool.shutdown, kill_workers=True)
        self.use(pool, lambda: jobs)
        self._owns_executor = True

    def consider_growing(self, seconds_left: float) -> None:
        """Start a process on every core if that is allowed and enough work is left."""
        if self._may_grow and seconds_left > _WORTH_A_POOL:
            self._may_grow = False
            if (cores := loky.cpu_count()) > 1:  # within affinity masks and container limits
                self.start_processes(cores)

    def submit(self, network: Network, work: tasks.Work) -> Task:
        try:
            if isinstance(self._executor, ThreadPoolExecutor):
                return self._executor.submit(tasks.perform, network, work)
            if self._executor and (payload := self._payload(network)):
                return self._executor.submit(tasks.perform_packed, *payload, work)
        except BrokenExecutor as error:
            (task := Task()).set_exception(error)
            return task
        return self.here(network, work)

    def here(self, network: Network, work: tasks.Work) -> Task:
        """Do a task at once in this process, and return it as a finished future."""
        try:
            (task := Task()).set_result(tasks.perform(network, work))
        except WorkersLostError:
            raise
        except Exception as error:
            task.set_result(error)
        return task

    def withdraw(self, task: Task) -> None:
        # Our own processes are killed at the end, and loky fails then if a task was cancelled.
        if not self._owns_executor:
            task.cancel()

    def outcome(self, task: Task, network: Network, work: tasks.Work) -> Any:
        """Return a task's result or the exception that it raised.

        A `WorkersLostError` is raised if the whole run must end.
        """
        try:
            outcome = task.result()
        except BrokenExecutor as error:
            raise WorkersLostError(
                f"a worker process died, perhaps for lack of memory; try fewer jobs ({error})"
            ) from None
        except CancelledError:
            reason = "the executor dropped the work; run again on a new one"
            if isinstance(self._executor, Cluster):
                reason = str(self._executor.lost())
            raise WorkersLostError(reason) from None
        except Exception as error:
            return error
        if isinstance(outcome, tasks.Failure):
            outcome = outcome.error()
        if isinstance(outcome, shipping.NotPortableError):
            self._keep_here(network, outcome)
            return self.here(network, work).result()
        return outcome

    def _payload(self, network: Network) -> tuple[bytes, shipping.StrategyBundle] | None:
        """Return what a worker needs to rebuild a network, or None if it cannot be sent."""
        strategies = tuple(fingerprint.custom_strategies(network))
        try:
            if strategies not in self._bundles:
                self._bundles[strategies] = shipping.bundle_of(network)
            bundle = self._bundles[strategies]
            return (self._pack(network), bundle) if bundle else None
        except Exception as reason:
            self._keep_here(network, reason)
            return None

    def _keep_here(self, network: Network, reason: Exception) -> None:
        """Run this network's strategies in this process from now on, and warn of that once."""
        strategies = tuple(fingerprint.custom_strategies(network))
        if self._bundles.get(strategies, True):
            self._bundles[strategies] = None
            names = listed(map(registry.label, strategies)) or "the scenario"
            warn(f"{names} runs in this process alone, and not on the workers: {reason}")


@contextmanager
def open_workers(
    jobs: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[Workers]:
    """Yield the workers that the arguments ask for, and shut them down afterwards.

    `jobs` alone is a number of local processes. If all arguments are None, every core is used once
    the work proves large enough.
    """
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
            # jobs = 1 is the default of `simulate`, so it says nothing about an executor's size.
            size = getattr(executor, "_max_workers", None) or loky.cpu_count()
            slots = jobs if jobs and jobs > 1 else size
            workers.use(executor, lambda: slots)
        elif jobs and jobs > 1:
            workers.start_processes(jobs)
        yield workers


def _initialise_worker(parent: int) -> None:
    """Make a worker ignore Ctrl-C, which its parent handles, and exit when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
