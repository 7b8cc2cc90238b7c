"""Where tasks run: in this process, in local ones, on the user's executor or on a Dask cluster."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager
from functools import lru_cache

import cloudpickle

from netsim.campaign import tasks
from netsim.errors import InputError, brief
from netsim.network.network import Network

# Starting processes costs about a second, which must be won back.
_WORTH_A_POOL = 3.0  # seconds of work left
_MOST_JOBS = 1024


class Workers:
    """Starts out in this process. `width` is how many tasks to keep under way."""

    def __init__(self, cleanup: ExitStack, may_grow: bool = False) -> None:
        self._cleanup = cleanup
        self._may_grow = may_grow
        self._executor: Executor | None = None
        self._slots: Callable[[], int] = lambda: 1
        self._pack = lru_cache(maxsize=64)(_packed)

    @property
    def width(self) -> int:
        # A second task waits behind each running one, so that no worker waits for us.
        return 2 * self._slots() if self._executor else 1

    def use(self, executor: Executor, slots: Callable[[], int]) -> None:
        self._executor, self._slots = executor, slots

    def start_processes(self, jobs: int) -> None:
        """loky starts clean interpreters that need no `if __name__ == "__main__"` guard."""
        import loky

        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_serve, initargs=(os.getpid(),), env=threads
        )
        self._cleanup.callback(pool.shutdown, kill_workers=True)
        self.use(pool, lambda: jobs)

    def consider_growing(self, seconds_left: float) -> None:
        if self._may_grow and seconds_left > _WORTH_A_POOL:
            self._may_grow = False
            if cores() > 1:
                self.start_processes(cores())

    def submit(self, network: Network, batch: tasks.Batch | None) -> "Future[tasks.Outcome]":
        future: Future[tasks.Outcome] = Future()
        try:
            packed = self._pack(network) if self._executor else None
            if self._executor and packed:
                return self._executor.submit(tasks.perform_packed, packed, batch)
            future.set_result(tasks.perform(network, batch))
        except Exception as error:
            future.set_exception(error)
        return future


@contextmanager
def hired(jobs: int | None, executor: Executor | None, scheduler: str | None) -> Iterator[Workers]:
    """`jobs` alone means local processes; None is all cores once the work proves large enough."""
    if jobs is not None and (not isinstance(jobs, int) or not 1 <= jobs <= _MOST_JOBS):
        raise InputError(f"jobs = {brief(jobs)}: give a whole number from 1 to {_MOST_JOBS}")
    if executor and scheduler:
        raise InputError("give an executor or a scheduler, not both")
    with ExitStack() as cleanup:
        cleanup.enter_context(tasks.blas().limit(limits=1))
        workers = Workers(cleanup, may_grow=not (jobs or executor or scheduler))
        if scheduler:
            workers.use(*_cluster(scheduler, cleanup))
        elif executor:
            slots = jobs or getattr(executor, "_max_workers", None) or cores()
            workers.use(executor, lambda: slots)
        elif jobs and jobs > 1:
            workers.start_processes(jobs)
        yield workers


def cores() -> int:
    """Those that this process may use, under affinity masks and container limits."""
    import loky

    return int(loky.cpu_count())


def _packed(network: Network) -> bytes | None:
    """None for a strategy that cannot leave this process, and so runs here."""
    try:
        return bytes(cloudpickle.dumps(network))
    except Exception:
        return None


def _serve(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cluster(address: str, cleanup: ExitStack) -> tuple[Executor, Callable[[], int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; run `pip install 'dask[distributed]'`") from None
    try:
        client = cleanup.enter_context(Client(address, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    @lru_cache(maxsize=1)
    def threads(period: int) -> int:
        """Asked anew every few seconds, as workers come and go."""
        return max(2, sum(client.nthreads().values()))

    return client.get_executor(pure=False), lambda: threads(math.floor(time.monotonic() / 5))
