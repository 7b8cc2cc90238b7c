"""The samples that the receivers take of one molecule type, in order of time."""

from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Floats, Integers
from netsim.network.listening import listener_of, listeners_of, listening_spans
from netsim.network.network import Network
from netsim.network.roles import Role

# Brownian motion strays this many standard deviations from its start with probability below 1e-9.
OUT_OF_REACH = 6.3


class Timetable(NamedTuple):
    """These arrays say when each sample of one transmission is taken, and by which listener."""

    time: Floats
    slot: Integers
    weight: Floats
    sample: Integers  # its index within the slot
    listener: Integers


class Samples(NamedTuple):
    """These are the samples that count one release in a bounded channel, in SI units."""

    time: Floats  # since the release, and so above 0
    centre: Floats  # (samples, 3)
    reach: Floats  # the radius of a sphere, or half the length of a duct's segment
    column: Integers  # of the output
    weight: Floats  # what one sighting adds to that column


def timetable(network: Network, molecule_type: str) -> Timetable:
    """Return the samples of all listeners of a type, which are listed once for each network."""

    def merged() -> Timetable:
        listeners = enumerate(listeners_of(network, molecule_type))
        each = [_taken_by(network, role, index, molecule_type) for index, role in listeners]
        whole = Timetable(*(np.concatenate(parts) for parts in zip(*each, strict=True)))
        order = np.argsort(whole.time, kind="stable")
        return Timetable._make(array[order] for array in whole)

    return network.cached(("sample timetable", molecule_type), merged)


def _taken_by(network: Network, role: Role, index: int, molecule_type: str) -> Timetable:
    listener = listener_of(network, role, molecule_type)
    slots = np.unique([span.numbers() for span in listening_spans(network, listener)])[:, None]
    time = network.schedule.start(role.node, slots) + network.schedule.sample_times
    weights = network.plan.weights(role, molecule_type)
    grids = np.broadcast_arrays(time, slots, weights, np.arange(len(weights)), index)
    return Timetable._make(grid.ravel() for grid in grids)
