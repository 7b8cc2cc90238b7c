"""The channel of Brownian molecules."""

import numpy as np

from netsim.errors import SimulationError
from netsim.network import responses
from netsim.network.network import Listener, Network
from netsim.simulation import draws
from netsim.simulation.channel import Channel, Counts
from netsim.simulation.events import Clock, Release
from netsim.simulation.particles import cost
from netsim.simulation.particles.slots import launch, slots_of


class ParticleChannel(Channel):
    """Receivers leave molecules alone, so a release's whole future is drawn as it happens."""

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator
    ) -> None:
        super().__init__(clock, network, trials, rng)
        self._columns = {
            name: {node.name: column for column, node in enumerate(network.listeners(name))}
            for name in network.media
        }
        self._sums = {
            name: np.zeros((trials, network.intervals, len(columns)))
            for name, columns in self._columns.items()
        }

    def take(self, release: Release) -> None:
        from netsim.simulation.particles import walk  # Numba is slow to import

        if not release.counts.any():
            return
        slots = slots_of(self.network, release.molecule_type)
        start = launch(self.network, self.network.nodes[release.sender], release.interval)
        # No check beforehand can know what an amplifier or a user's strategy will release.
        if release.counts.max() * cost.per_molecule(slots, start) > cost.MOST_STEPS:
            raise SimulationError(
                f"node {release.sender} releases {release.counts.max():.3g} molecules at once, too "
                'many for the particle engine; lower the gain, or use engine = "poisson"'
            )
        if start.bound.any():
            walk.spread(slots, start, release.counts, self._sums[release.molecule_type], self.rng)

    def count(self, interval: int, listeners: tuple[Listener, ...]) -> dict[Listener, Counts]:
        counts = {}
        for listener in listeners:
            name, molecule_type = listener
            sums = self._sums[molecule_type][:, interval, self._columns[molecule_type][name]]
            counts[listener] = sums + self._noise(listener)
        return counts

    def _noise(self, listener: Listener) -> Counts | float:
        noise, node = self.network.scenario.noise, self.network.nodes[listener.node]
        if not noise:
            return 0.0
        weights = responses.weights(self.network, node, listener.molecule_type)
        means = np.full((self.trials, len(weights)), noise)
        return np.asarray(draws.poisson(self.rng, means) @ weights)
