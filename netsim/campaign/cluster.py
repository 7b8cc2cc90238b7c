"""This executor runs tasks on a Dask cluster, which may lose its workers or scheduler."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from netsim.errors import InputError, SimulationError, warn

_ASK_EVERY = 2.0  # seconds
_PATIENCE = 10.0  # seconds, for the scheduler to answer
_WORKERS_WITHIN = 10.0  # seconds


class Cluster(Executor):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; run `pip install 'dask[distributed]'`"
            ) from None
        try:
            self._client = Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._address = address
        self._executor: Executor = self._client.get_executor(pure=False)
        self._threads, self._asked = 0, -math.inf
        self._last_had_worker = time.monotonic()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return self._executor.submit(fn, *args, **kwargs)
        except Exception as error:
            raise self.lost() from error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=_PATIENCE)

    def slots(self) -> int:
        """Return how many tasks can run at once, asking the scheduler again every few seconds."""
        if time.monotonic() - self._asked > _ASK_EVERY:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self.lost() from error
            self._asked = time.monotonic()
            if self._threads:
                self._last_had_worker = self._asked
            elif self._asked - self._last_had_worker >= _WORKERS_WITHIN:
                # Warn once and keep waiting, since the workers may be in a batch queue.
                self._last_had_worker = math.inf
                warn(
                    f"the Dask scheduler at {self._address} has no workers, so the run is "
                    f"waiting; start one with `dask worker {self._address}`"
                )
        return max(2, self._threads)

    def lost(self) -> SimulationError:
        """Return the error that reports a lost scheduler."""
        return SimulationError(
            f"lost the Dask scheduler at {self._address}; start it again and rerun. A run with a "
            "store resumes where it stopped"
        )
