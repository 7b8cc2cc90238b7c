"""The units of work. This is all that a worker needs to import."""

import pickle
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from netsim import tuning
from netsim.engines import engine_of
from netsim.network import identity
from netsim.network.network import Network
from netsim.results.tally import Tally

Outcome = Tally | tuning.Tuning


class Batch(NamedTuple):
    number: int
    trials: int

    def seed(self, network: Network) -> np.random.SeedSequence:
        """From the seed, the point and the batch's number alone, so it runs the same anywhere."""
        return identity.seed(network, 0, self.number)


def perform(network: Network, batch: Batch | None) -> Outcome:
    """Run a batch, or without one choose the thresholds and gains that come before the first."""
    if batch is None:
        return tuning.choose(network)
    return engine_of(network).run(network, batch.trials, batch.seed(network))


def perform_packed(packed: bytes, batch: Batch | None) -> Outcome:
    """`perform` on a worker, for a network that cloudpickle has packed with its strategies."""
    with blas().limit(limits=1):
        return perform(_unpacked(packed), batch)


@cache
def blas() -> ThreadpoolController:
    """To keep BLAS on one thread: our products are small, and workers fill the cores."""
    return ThreadpoolController()


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Network:
    """Kept, because the next batch is usually of the same network and can reuse its responses."""
    network: Network = pickle.loads(packed)
    return network
