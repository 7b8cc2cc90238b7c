"""The paper's channel: independent Poisson counts around the analytic means."""

import numpy as np

from netsim.convolution import BLOCK, DIRECT_LIMIT
from netsim.errors import SimulationError, listed
from netsim.network.means import MeanField
from netsim.network.network import Listener, Network
from netsim.simulation import draws
from netsim.simulation.channel import Channel, Counts
from netsim.simulation.events import Clock, Release

_BATCH_BYTES = 220e6
_LARGEST_BATCH = 16_000  # SimPy's cost is negligible by here, and a batch still ends soon


def batch_limit(network: Network) -> int:
    """The most trials in one batch, so that memory does not grow with the number asked for.

    The batches decide what a seed draws, so a change here changes every seeded result.
    """
    counts = sum(len({branch.molecule_type for branch in node.branches}) for node in network)
    taps = network.scenario.samples if any(node.is_weighted for node in network) else 1
    # Per trial: the releases in the channel, the strategies' histories, and the records.
    if network.bits <= DIRECT_LIMIT:
        size = 18 * network.bits * len(network.nodes)
    else:
        size = (4 * network.intervals + 24 * BLOCK) * (len(network.nodes) + counts * taps)
        size += 4 * network.bits * len(network.nodes)
    size += 24 * counts * taps + 10 * network.bits
    return int(np.clip(_BATCH_BYTES // size, 1, _LARGEST_BATCH))


class PoissonChannel(Channel):
    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator
    ) -> None:
        super().__init__(clock, network, trials, rng)
        self._field = MeanField(network, trials)

    def take(self, release: Release) -> None:
        self._field.add(release.sender, release.molecule_type, release.interval, release.counts)

    def count(self, interval: int, listeners: tuple[Listener, ...]) -> dict[Listener, Counts]:
        counts: dict[Listener, Counts] = {}
        for group, means, weights in self._field.at(interval, listeners):
            try:
                drawn = draws.poisson(self.rng, means)
            except SimulationError as error:
                where = listed(listener.node for listener in group)
                raise SimulationError(f"at {where}, {error}") from None
            sums = drawn[:, 0] if weights is None else np.einsum("ls,lst->lt", weights, drawn)
            counts.update(zip(group, sums, strict=True))
        return counts
