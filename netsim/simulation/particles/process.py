"""The channel process that counts Brownian molecules in passive receivers."""

import numpy as np

from netsim.errors import SimulationError
from netsim.network.listening import Listener, listeners_of, takes_samples
from netsim.network.network import Network
from netsim.simulation.channel_process import ChannelProcess, Observation
from netsim.simulation.events import Clock, Release
from netsim.simulation.particles import cost
from netsim.simulation.particles.flights import flight


class ParticleProcess(ChannelProcess):
    """This channel draws all later sightings of a release at the time that it is made.

    That is possible because passive receivers do not disturb the molecules.
    """

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator, sampled: int
    ) -> None:
        super().__init__(clock, network, trials, rng, sampled)
        self._columns: dict[Listener, int] = {}
        self._by_sample: set[str] = set()
        self._sums = {}  # each has the shape (trials, slots, listeners, 1 or M)
        for name in network.media:
            listeners = [Listener(role.name, name) for role in listeners_of(network, name)]
            self._columns |= {listener: column for column, listener in enumerate(listeners)}
            taps = 1
            if sampled or any(takes_samples(network, each) for each in listeners):
                # Each sample gets a column of its own, and is weighted later.
                taps = network.schedule.samples
                self._by_sample.add(name)
            self._sums[name] = np.zeros(
                (trials, network.schedule.total_slots, len(listeners), taps)
            )

    def take(self, release: Release) -> None:
        if not release.counts.any():
            return
        sender, name = self.network.roles[release.sender], release.molecule_type
        journey = flight(self.network, sender, name, release.time, name in self._by_sample)
        # The check before the run cannot know what an amplifier or a user's strategy will release.
        if release.counts.max() * journey.steps > cost.MOST_STEPS:
            raise SimulationError(
                f"node {release.sender} releases {release.counts.max():.3g} molecules at once, too "
                'many for the particle engine; lower the gain, or use engine = "poisson"'
            )
        journey.spread(release.counts, self._sums[name], self.rng)

    def count(self, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        observed = {}
        for listener in listeners:
            name, molecule_type = listener
            taps = self._sums[molecule_type][:, slot, self._columns[listener]].T
            if molecule_type in self._by_sample:
                observed[listener] = self.of_samples(listener, taps + self.noise())
            elif self.network.scenario.noise:
                weights = self.network.plan.weights(self.network.roles[name], molecule_type)
                observed[listener] = Observation(taps[0] + weights @ self.noise())
            else:
                observed[listener] = Observation(taps[0])
        return observed
