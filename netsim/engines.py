"""The engines, each of which turns a network and a seed into the tally of one batch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from netsim import advice
from netsim.errors import InputError
from netsim.network.network import Network
from netsim.results import intervals
from netsim.results.tally import Tally, tally_of
from netsim.simulation import particles, poisson
from netsim.simulation.batch import run_batch
from netsim.simulation.channel import Channel
from netsim.simulation.record import Record
from netsim.theory import exact, recursion

Seed = np.random.SeedSequence


@dataclass(frozen=True)
class Engine:
    estimate: intervals.Estimator
    default_trials: int
    first_batch: int
    batch_limit: Callable[[Network], int]
    check: Callable[[Network], None] = lambda network: None
    channel: type[Channel] | None = None  # a simulation has this,
    theory: Callable[[Network, int, Seed], Tally] | None = None  # and a theory this

    def run(self, network: Network, trials: int, seed: Seed) -> Tally:
        """One batch."""
        if self.theory:
            return self.theory(network, trials, seed)
        return tally_of(network, self.record(network, trials, seed))

    def record(
        self, network: Network, trials: int, seed: Seed, traced: int = 0
    ) -> dict[str, Record]:
        """One simulated batch, node by node."""
        return run_batch(network, self.require_channel(), trials, seed, traced)

    def require_channel(self) -> type[Channel]:
        if self.channel is None:
            raise InputError('theory has no counts to trace; use engine = "poisson" or "particle"')
        return self.channel

    def run_many(self, network: Network, trials: int, seed: Seed) -> Tally:
        """Any number of trials, in batches that fit in memory."""
        limit = self.batch_limit(network)
        sizes = [min(limit, trials - start) for start in range(0, trials, limit)]
        streams = Seed(seed.entropy, spawn_key=seed.spawn_key).spawn(len(sizes))
        batches = (self.run(network, *batch) for batch in zip(sizes, streams, strict=True))
        return sum(batches, Tally.empty(network))


ENGINES = {
    "poisson": Engine(
        intervals.counted, 10_000, 250, poisson.batch_limit, channel=poisson.PoissonChannel
    ),
    "particle": Engine(
        intervals.counted,
        1_000,
        100,
        particles.batch_limit,
        particles.check,
        particles.ParticleChannel,
    ),
    "analytic": Engine(
        intervals.averaged, 2_000, 250, poisson.batch_limit, recursion.check, theory=recursion.tally
    ),
    "exact": Engine(
        intervals.exact,
        1,
        1,
        lambda network: 1,
        exact.check,
        theory=lambda network, trials, seed: exact.tally(network),
    ),
}


def engine_of(network: Network) -> Engine:
    return ENGINES[network.scenario.engine]


def caveats(network: Network) -> list[str]:
    """Refuse a network that its engine cannot run, and otherwise say what to beware of."""
    engine_of(network).check(network)
    theory = recursion.advice(network) if network.scenario.engine == "analytic" else []
    if network.scenario.engine != "particle":
        theory = [*advice.on_approximations(network), *theory]
    return advice.on_network(network) + theory
