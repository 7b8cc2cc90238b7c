"""The units of work. This is all that a worker needs to import."""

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
    number: int
    trials: int

    def seed(self, network: Network) -> np.random.SeedSequence:
        """From the seed, the point and the batch's number alone, so it runs the same anywhere."""
        return identity.seed(network, 0, self.number)


# Batches, a part of a search, or None to choose all the thresholds and gains that come first.
Work = list[Batch] | Job | None


class Failure(NamedTuple):
    """An error on a worker and its causes, which executors would drop or replace."""

    chain: list[tuple[bytes, str, str]]  # each pickled, in one line, and with its traceback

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
    if work is None:
        return tuning.choose(network)
    if isinstance(work, list):
        lots = [TrialSet(network, batch.trials, batch.seed(network)) for batch in work]
        return engine_of(network).run_each(lots)
    return work(network)


def perform_packed(packed: bytes, parcel: shipping.Parcel, work: Work) -> Any:
    """`perform` on a worker, which answers with a `Failure` in place of raising."""
    with blas().limit(limits=1):
        try:
            return perform(shipping.unpacked(packed, parcel), work)
        except Exception as error:
            return Failure.of(error)


@cache
def blas() -> ThreadpoolController:
    """To keep BLAS on one thread: our products are small, and workers fill the cores."""
    return ThreadpoolController()
