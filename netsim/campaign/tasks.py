"""A task is the unit of work that a worker performs: batches of trials, or a tuning step."""

import traceback
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from netsim.campaign import shipping, tuning
from netsim.campaign.tuning.trials import Job
from netsim.engines import engine_of
from netsim.engines.estimates.tally import Tally
from netsim.engines.side_by_side import TrialSet
from netsim.network import identity
from netsim.network.network import Network

Outcome = Tally | tuning.Tuning

_MOST_CAUSES = 10


class Batch(NamedTuple):
    """A numbered set of trials of one point."""

    number: int
    trials: int

    def seed(self, network: Network) -> np.random.SeedSequence:
        """Return a seed that depends only on the point, its `seed` key and the batch's number."""
        return identity.seed(network, 0, self.number)


# A task runs batches or one job of a search. None asks it to choose all thresholds and gains.
Work = list[Batch] | Job | None


class Failure(NamedTuple):
    """An exception from a worker with its chain of causes, which executors would otherwise drop."""

    chain: list[tuple[bytes, str, str]]  # each exception's pickle, summary line and traceback

    @classmethod
    def of(cls, error: BaseException | None) -> "Failure":
        chain: list[tuple[bytes, str, str]] = []
        while error is not None and len(chain) < _MOST_CAUSES:
            data = b""
            with suppress(Exception):
                data = shipping.dumps(error)
            where = "".join(traceback.format_tb(error.__traceback__))
            chain.append((data, f"{type(error).__name__}: {error}", where))
            error = error.__cause__
        return cls(chain)

    def error(self) -> Exception:
        """Rebuild the exception and its causes in the calling process."""
        cause: Exception | None = None
        for data, line, where in reversed(self.chain):
            error: Exception = RuntimeError(line)
            with suppress(Exception):  # not every exception survives pickling
                error = shipping.loads(data)
            if cause is None:
                error.add_note(f"On a worker:\n{where.rstrip()}")
            error.__cause__, cause = cause, error
        return error


def perform(network: Network, work: Work) -> Any:
    """Do one task on a network, and return its outcome."""
    if work is None:
        return tuning.choose(network)
    if isinstance(work, list):
        trial_sets = [TrialSet(network, batch.trials, batch.seed(network)) for batch in work]
        return engine_of(network).run_each(trial_sets)
    return work(network)


def perform_packed(packed: bytes, bundle: shipping.StrategyBundle, work: Work) -> Any:
    """Unpack a network on a worker and do a task on it. An error is returned as a `Failure`."""
    with blas().limit(limits=1):
        try:
            return perform(shipping.unpacked(packed, bundle), work)
        except Exception as error:
            return Failure.of(error)


@cache
def blas() -> ThreadpoolController:
    """Return the controller with which BLAS is limited to one thread.

    The matrix products are small, and the workers already fill the cores.
    """
    return ThreadpoolController()
