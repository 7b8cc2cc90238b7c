"""The particle engine's channel for absorbing receivers, which count a molecule at most once."""

import numpy as np

from netsim.common.arrays import Floats
from netsim.errors import InputError, SimulationError
from netsim.network.listening import Listener, listeners_of
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation import draws, poisson
from netsim.simulation.channel_process import ChannelProcess, Observation
from netsim.simulation.events import Clock, Release

_MOST_MOLECULES = 1e12  # in one release; NumPy's binomial is inaccurate for many more
_MOST_DRAWS = 1e10  # in one trial, which then takes minutes
_BATCH_DRAWS, _BATCH_BYTES = 1e8, 200e6


def check(network: Network) -> None:
    """Refuse a network in which one trial would take too many random draws."""
    if (work := _draws(network)) > _MOST_DRAWS:
        raise InputError(
            f"a trial would take about {work:.0e} draws, past the particle engine's limit of "
            f'{_MOST_DRAWS:.0e}; use fewer bits or nodes, or engine = "poisson"'
        )


def check_release(release: Release, network: Network) -> None:
    """Refuse a release of more molecules than a binomial draw is accurate for."""
    if release.counts.max() > _MOST_MOLECULES:
        raise SimulationError(
            f"node {release.sender} releases {release.counts.max():.3g} molecules at once, too "
            f"many for the {network.scenario.engine} engine; release fewer, or use "
            'engine = "poisson"'
        )


def batch_limit(network: Network) -> int:
    """Return the most trials that keep a batch within its limits of memory and time."""
    taps = network.schedule.samples if _is_by_sample(network) else 1
    size = 24 * taps * network.schedule.total_slots * sum(len(role.branches) for role in network)
    size *= network.alphabet.types
    most = min(_BATCH_BYTES / size, _BATCH_DRAWS / _draws(network))
    return int(np.clip(most, 1, poisson.batch_limit(network)))


class AbsorbedProcess(ChannelProcess):
    """This channel draws where and when the molecules of a release are absorbed.

    That is one multinomial draw over all later slots and all receivers, which is made at the
    time of the release.
    """

    def __init__(
        self, clock: Clock, network: Network, trials: int, rng: np.random.Generator, sampled: int
    ) -> None:
        super().__init__(clock, network, trials, rng, sampled)
        self._by_sample = _is_by_sample(network)
        self._split = trials if self._by_sample else sampled  # the trials whose samples are drawn
        self._columns: dict[Listener, int] = {}
        self._totals, self._samples = {}, {}
        samples = network.schedule.samples
        for name in network.media:
            listeners = listeners_of(network, name)
            self._columns |= {Listener(role.name, name): at for at, role in enumerate(listeners)}
            # The counts start at slot -1, in which a late clock would see the first release.
            shape = network.schedule.total_slots + 1, len(listeners)
            self._totals[name] = np.zeros((trials, *shape), np.int64)
            self._samples[name] = np.zeros((self._split, *shape, samples), np.int64)

    def take(self, release: Release) -> None:
        network, name = self.network, release.molecule_type
        check_release(release, network)
        slot = self.slot_of(release)
        lags = network.schedule.total_slots + 1 - slot
        shares = shares_of(network, network.roles[release.sender], name)[:lags]
        cells, (sending,) = shares.sum(axis=2), release.counts.nonzero()
        absorbed = self.rng.binomial(release.counts[sending], min(cells.sum(), 1.0))
        by_cell = draws.split(self.rng, absorbed, cells.ravel()).reshape(-1, *cells.shape)
        self._totals[name][sending, slot:] += by_cell
        if (split := sending < self._split).any():
            samples = draws.split(self.splitting_rng, by_cell[split], shares)
            self._samples[name][sending[split], slot:] += samples

    def count(self, slot: int, listeners: tuple[Listener, ...]) -> dict[Listener, Observation]:
        observed = {}
        for listener in listeners:
            cell, noise = (slice(None), slot + 1, self._columns[listener]), self.noise()
            samples = self._samples[listener.molecule_type][cell].T + noise[:, : self._split]
            if self._by_sample:
                observed[listener] = self.of_samples(listener, samples)
            else:
                totals = self._totals[listener.molecule_type][cell] + noise.sum(axis=0)
                observed[listener] = Observation(totals, samples)
        return observed


PROCESS = AbsorbedProcess


def shares_of(network: Network, sender: Role, name: str) -> Floats:
    """Return the probability that a molecule of the named type is absorbed in each sample.

    The array has shape (lags, listeners, M), and its first lag is -1.
    """

    def compute() -> Floats:
        listeners = listeners_of(network, name)
        pairs = network.world.pairs(listeners, [sender])
        lags = np.arange(-1, network.schedule.total_slots) - pairs.lead[:, None]
        return network.world.at(name, pairs, lags, None).transpose(1, 0, 2)

    return network.cached(("shares", sender.name, name), compute)


def _is_by_sample(network: Network) -> bool:
    """Tell whether any role needs single samples, and not just their plain sum."""
    return any(role.is_weighted or role.observes for role in network)


def _draws(network: Network) -> float:
    """Estimate the number of random draws in one trial."""
    pairs = sum(
        len(network.senders(name)) * len(listeners_of(network, name)) for name in network.media
    )
    taps = network.schedule.samples if _is_by_sample(network) else 1
    return pairs * taps * network.length * network.schedule.slots * network.schedule.total_slots / 2
