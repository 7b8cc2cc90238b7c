"""The Poisson channel, whose counts are independent Poisson draws around the analytic means."""

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.errors import SimulationError, listed
from netsim.network.listening import Listener
from netsim.network.network import Network
from netsim.physics.convolution import BLOCK, DIRECT_LIMIT
from netsim.simulation import draws
from netsim.simulation.channel_process import ChannelProcess, Observation
from netsim.simulation.events import Clock, Release
from netsim.simulation.means import MeanField

_BATCH_BYTES = 220e6
_LARGEST_BATCH = 16_000  # makes SimPy's overhead negligible, while a batch still ends soon


def batch_limit(network: Network) -> int:
    """Return the most trials in one batch, which bounds the memory that a run needs.

    The batch size decides what a seed draws, so a change here changes every seeded result.
    """
    alphabet, schedule = network.alphabet, network.schedule
    counts = sum(len({branch.molecule_type for branch in role.branches}) for role in network)
    taps = schedule.samples if any(role.is_weighted for role in network) else 1
    cells, is_long = network.length * alphabet.cells, network.length * alphabet.slots > DIRECT_LIMIT
    # A trial takes memory for the channel's releases, the strategies' histories and the records.
    if not is_long:
        size = 18 * cells * len(network.roles)
    else:
        size = (4 * schedule.total_slots + 24 * BLOCK) * (len(network.roles) + counts * taps)
        size = size * alphabet.types + (4 if alphabet.is_on_off else 12) * cells * len(
            network.roles
        )
    size += (24 + 48 * (alphabet.cells - 1)) * counts * taps + 10 * network.bits
    # A shared node keeps its releases, and a strategy that observes keeps its lookahead's samples.
    size += 8 * cells * sum(role.shares_node for role in network)
    held = sum(len(n.branches) * (n.lookahead + 1) for n in network if n.observes)
    size += (64 + 24 * BLOCK * is_long) * schedule.samples * alphabet.cells * held
    size += 32 * max(2 ** min(role.lookahead, 10) if role.observes else 0 for role in network)
    return int(np.clip(_BATCH_BYTES // size, 1, _LARGEST_BATCH))


class PoissonProcess(ChannelProcess):
    """This channel draws each count around the mean that all earlier releases cause."""

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator, sampled: int
    ) -> None:
        super().__init__(clock, network, trials, rng, sampled)
        self._field = MeanField(network, trials)
        self._traced = MeanField(network, sampled, all_samples=True) if sampled else None

    def take(self, release: Release) -> None:
        what = release.sender, release.molecule_type, self.slot_of(release)
        self._field.add(*what, release.counts)
        if self._traced:
            self._traced.add(*what, release.counts[: self.sampled])

    def count(self, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        observed: dict[Listener, Observation] = {}
        fine = self._traced.at(slot, listeners) if self._traced else []
        by_sample = {
            each: m for part in fine for each, m in zip(part.listeners, part.means, strict=True)
        }
        for group, means, weights, takes_samples in self._field.at(slot, listeners):
            try:
                drawn = self.draw(means)
            except SimulationError as error:
                where = listed(listener.role for listener in group)
                raise SimulationError(f"at {where}, {error}") from None
            if takes_samples:
                counts = drawn
            else:
                counts = drawn[:, 0] if weights is None else np.einsum("ls,lst->lt", weights, drawn)
            for listener, count, taps in zip(group, counts, drawn, strict=True):
                traced = self._samples(taps, by_sample[listener]) if by_sample else None
                observed[listener] = Observation(count, traced)
        return observed

    def draw(self, means: Floats) -> Integers:
        """Draw a count for each mean. Both arrays have shape (listeners, taps, trials)."""
        return draws.poisson(self.rng, means)

    def _samples(self, taps: Integers, means: Floats) -> Integers:
        """Return the single samples of the traced trials, with shape (M, sampled).

        If only their sum was drawn, it is split: given their sum, independent Poisson counts are
        multinomial.
        """
        taps = taps[:, : self.sampled]
        if len(taps) > 1:
            return taps
        return draws.split(self.splitting_rng, taps[0], means.clip(0).T).T
