"""The places and times at which a molecule of one type can be counted.

A probe is one receiver's sphere at one sample time. Positions are given in the frame that drifts
with the flow, and in units of √(2D). In that frame a molecule follows a standard Brownian motion,
whose variance along each axis equals the elapsed time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.network.listening import listeners_of
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.simulation.particles.samples import timetable

# A sphere's volume times the peak of the Gaussian density is PEAK × r³ / t^(3/2).
PEAK = 4 / 3 * np.pi / (2 * np.pi) ** 1.5
# The peak density of a Brownian bridge is at most √2 times the sum of the peak densities of free
# motions from its two ends.
BRIDGE = 2**0.5


class Probes(NamedTuple):
    """These arrays describe all probes of one molecule type, in order of time."""

    times: Floats  # (instants,): of samples and of releases
    first: Integers  # (instants + 1,): instant i has the probes first[i] up to first[i + 1]
    instant: Integers  # (probes,)
    centre: Floats  # (probes, 3)
    radius: Floats
    weight: Floats
    slot: Integers
    listener: Integers  # the column of the output
    width: int  # the most probes at one instant
    # Wherever a molecule is now, it is in a probe k instants later with probability ≤ bound[k].
    bound: Floats
    cumulative: Floats  # the cumulative sum of `bound`
    degradation: float


class Launch(NamedTuple):
    """A launch describes one release, and bounds its chance of reaching each later probe."""

    place: tuple[float, float, float]
    instant: int
    last_instant: int
    last_slot: int  # the last slot in which the release is counted
    bound: Floats  # on the probability of being in each probe, from first[instant + 1] on
    cumulative: Floats


def probes_of(network: Network, molecule_type: str, by_sample: bool = False) -> Probes:
    """Return the probes of a molecule type, which are built once for each network.

    With `by_sample`, each sample of a listener has a column of its own, and is not weighted.
    """
    probes = network.cached(("probes", molecule_type), lambda: _probes(network, molecule_type))

    def separated() -> Probes:
        sample = timetable(network, molecule_type).sample
        columns = probes.listener * network.schedule.samples + sample
        return probes._replace(listener=columns, weight=np.ones_like(probes.weight))

    return network.cached(("single probes", molecule_type), separated) if by_sample else probes


def launch(network: Network, sender: Role, molecule_type: str, time: float) -> Launch:
    """Describe the release that a sender makes at a given time."""
    memory = network.schedule.memory
    probes = probes_of(network, molecule_type)
    slot = network.schedule.slot_at(sender.node, time)
    instant = int(np.searchsorted(probes.times, time, "right")) - 1
    last_slot = network.schedule.total_slots if memory is None else slot + math.ceil(memory) - 1
    # No clock is late enough to sample a slot after the end of the next.
    end = int(np.searchsorted(probes.times, (last_slot + 2) * network.schedule.slot_interval))
    later = slice(probes.first[instant + 1], probes.first[end])

    outlet, now = network.channel.sites.outlet[sender.node.site], probes.times[instant]
    place = _placed(network, molecule_type, outlet, now)
    elapsed, radius = probes.times[probes.instant[later]] - now, probes.radius[later]
    gap = np.maximum(np.linalg.norm(probes.centre[later] - place, axis=1) - radius, 0)
    exponent = -(gap**2) / (2 * elapsed) - probes.degradation * elapsed
    bound = _peak(radius, elapsed) * np.exp(exponent)
    return Launch(tuple(place.tolist()), instant, end - 1, last_slot, bound, bound.cumsum())


def _probes(network: Network, molecule_type: str) -> Probes:
    listeners, medium = listeners_of(network, molecule_type), network.media[molecule_type]
    time, slot, weight, _, listener = timetable(network, molecule_type)

    releases = [
        network.schedule.start(
            sender.node, network.schedule.span(sender, sender.first).numbers().ravel()
        )
        for sender in network.senders(molecule_type)
    ]
    times = np.unique(np.concatenate([time, *releases]))
    times = times[network.schedule.snapped(np.diff(times, prepend=-np.inf)) > 0]
    instant = np.searchsorted(times, time, "right") - 1
    first = np.searchsorted(instant, np.arange(len(times) + 1))

    positions = np.array([role.node.position for role in listeners])[listener]
    radii = np.array([role.node.radius for role in listeners])
    radius = radii[listener] / np.sqrt(2 * medium.diffusion)
    width = int(np.diff(first).max())
    bound = np.pad(width * _peak(radius.max(), _shortest(times, np.unique(instant))), (1, 0))
    return Probes(
        times=times,
        first=first,
        instant=instant,
        centre=_placed(network, molecule_type, positions, times[instant, None]),
        radius=radius,
        weight=weight,
        slot=slot.astype(np.int64),
        listener=listener,
        width=width,
        bound=bound,
        cumulative=bound.cumsum(),
        degradation=medium.degradation,
    )


def _placed(network: Network, molecule_type: str, position: ArrayLike, time: ArrayLike) -> Floats:
    """Convert a position at a given time to the drifting, scaled frame."""
    medium = network.media[molecule_type]
    return np.asarray((position - np.multiply(time, medium.flow)) / np.sqrt(2 * medium.diffusion))


def _peak(radius: Floats, elapsed: Floats) -> Floats:
    """Bound the probability that a molecule is inside a sphere after the elapsed time."""
    return np.asarray(PEAK * (radius / np.sqrt(elapsed)) ** 3)


def _shortest(times: Floats, sampled: Integers) -> Floats:
    """Return, for k = 1, 2, …, a lower bound on the time to a sample from k instants before it."""
    shortest = np.full(len(times) - 1, np.inf)
    lag = 1
    # The time grows with k, so the value at one lag also bounds the lags that are skipped after it.
    while lag <= sampled[-1]:
        ends = sampled[sampled >= lag]
        shortest[lag - 1 :] = (times[ends] - times[ends - lag]).min()
        lag += 1 + lag // 16
    return shortest
