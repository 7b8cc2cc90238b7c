"""Every chance that a molecule of one type has of being counted, in order of time.

A slot is one receiver's sphere at one sample time. Places are given in the frame that drifts
with the flow, and in units of √(2D). There a molecule is a standard Brownian motion, whose
variance along each axis is the time that has passed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers
from netsim.network.listening import (
    listener_of,
    listeners_of,
    listening_intervals,
)
from netsim.network.network import Network
from netsim.network.roles import Role

# A sphere's volume times the Gaussian density at its peak is this times r³ / t^(3/2).
PEAK = 4 / 3 * np.pi / (2 * np.pi) ** 1.5
# A bridge's peak density is at most √2 times the sum of the free ones from its two ends.
BRIDGE = 2**0.5


class Slots(NamedTuple):
    times: Floats  # (instants,): of samples and of releases
    first: Integers  # (instants + 1,): instant i has the slots first[i] up to first[i + 1]
    instant: Integers  # (slots,)
    centre: Floats  # (slots, 3)
    radius: Floats
    weight: Floats
    interval: Integers
    listener: Integers
    sample: Integers
    width: int  # the most slots at one instant
    # bound[k] caps the chance of being in a slot k instants on, wherever the molecule is now.
    bound: Floats
    cumulative: Floats  # of `bound`
    degradation: float


class Launch(NamedTuple):
    """One release, and the slots that follow it."""

    place: tuple[float, float, float]
    instant: int
    last_instant: int
    last_interval: int  # that still hears it
    bound: Floats  # caps the chance of being in each slot from first[instant + 1] on
    cumulative: Floats


def slots_of(network: Network, molecule_type: str) -> Slots:
    return network.cached(("slots", molecule_type), lambda: _slots(network, molecule_type))


def launch(network: Network, sender: Role, time: float) -> Launch:
    molecule_type, memory = str(sender.emits), network.scenario.memory
    slots = slots_of(network, molecule_type)
    interval = network.schedule.interval_at(sender.node, time)
    instant = int(np.searchsorted(slots.times, time, "right")) - 1
    last_interval = network.schedule.intervals if memory is None else interval + memory
    # No clock is late enough to sample an interval after the end of the next.
    end = int(np.searchsorted(slots.times, (last_interval + 2) * network.schedule.bit_interval))
    later = slice(slots.first[instant + 1], slots.first[end])

    place = _placed(
        network, molecule_type, network.channel.sites.outlet[sender.node.site], slots.times[instant]
    )
    elapsed, radius = slots.times[slots.instant[later]] - slots.times[instant], slots.radius[later]
    gap = np.maximum(np.linalg.norm(slots.centre[later] - place, axis=1) - radius, 0)
    bound = _peak(radius, elapsed) * np.exp(-(gap**2) / (2 * elapsed) - slots.degradation * elapsed)
    return Launch(tuple(place.tolist()), instant, end - 1, last_interval, bound, bound.cumsum())


def _slots(network: Network, molecule_type: str) -> Slots:
    listeners, medium = listeners_of(network, molecule_type), network.media[molecule_type]
    columns = [_samples(network, role, molecule_type) for role in listeners]
    listener = np.repeat(np.arange(len(listeners)), [len(column[0]) for column in columns])
    time, interval, weight, sample = (np.concatenate(parts) for parts in zip(*columns, strict=True))
    order = np.argsort(time, kind="stable")
    time, interval, weight, listener = time[order], interval[order], weight[order], listener[order]

    releases = [
        network.schedule.start(sender.node, network.schedule.sending(sender.first))
        for sender in network.senders(molecule_type)
    ]
    times = np.unique(np.concatenate([time, *releases]))
    times = times[network.schedule.snapped(np.diff(times, prepend=-np.inf)) > 0]
    instant = np.searchsorted(times, time, "right") - 1
    first = np.searchsorted(instant, np.arange(len(times) + 1))

    positions = np.array([role.node.position for role in listeners])[listener]
    radius = np.array([role.node.radius for role in listeners])[listener] / np.sqrt(
        2 * medium.diffusion
    )
    width = int(np.diff(first).max())
    bound = np.pad(width * _peak(radius.max(), _shortest(times, np.unique(instant))), (1, 0))
    return Slots(
        times=times,
        first=first,
        instant=instant,
        centre=_placed(network, molecule_type, positions, times[instant, None]),
        radius=radius,
        weight=weight,
        interval=interval.astype(np.int64),
        listener=listener,
        sample=sample[order].astype(np.int64),
        width=width,
        bound=bound,
        cumulative=bound.cumsum(),
        degradation=medium.degradation,
    )


def _samples(network: Network, role: Role, molecule_type: str) -> list[Floats]:
    """The time, interval, weight and number of each sample that a node takes of a type."""
    intervals = np.unique(listening_intervals(network, listener_of(network, role, molecule_type)))[
        :, None
    ]
    time = network.schedule.start(role.node, intervals) + network.schedule.sample_times
    weights = network.plan.weights(role, molecule_type)
    grids = np.broadcast_arrays(time, intervals, weights, np.arange(len(weights)))
    return [grid.ravel() for grid in grids]


def _placed(network: Network, molecule_type: str, position: ArrayLike, time: ArrayLike) -> Floats:
    medium = network.media[molecule_type]
    return np.asarray((position - np.multiply(time, medium.flow)) / np.sqrt(2 * medium.diffusion))


def _peak(radius: Floats, elapsed: Floats) -> Floats:
    return np.asarray(PEAK * (radius / np.sqrt(elapsed)) ** 3)


def _shortest(times: Floats, sampled: Integers) -> Floats:
    """For k = 1, 2, …: no sample comes sooner than this after the instant k before it."""
    shortest = np.full(len(times) - 1, np.inf)
    lag = 1
    # It only grows with k, so a ladder of lags will do for those in between.
    while lag <= sampled[-1]:
        ends = sampled[sampled >= lag]
        shortest[lag - 1 :] = (times[ends] - times[ends - lag]).min()
        lag += 1 + lag // 16
    return shortest
