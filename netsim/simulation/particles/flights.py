"""What becomes of one release in each kind of channel: the kernel that moves it, and its cost.

A step, the unit of cost, tests one molecule against one sample. The kernels are imported only when
they run, since Numba is slow to import.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from netsim.common.arrays import Floats, Integers
from netsim.network.listening import listeners_of
from netsim.network.network import Network
from netsim.network.roles import Role
from netsim.physics.walls import Walls
from netsim.scenario.channels.base import Boundary
from netsim.simulation.particles.duct_steps import steps_across
from netsim.simulation.particles.probes import BRIDGE, launch, probes_of
from netsim.simulation.particles.samples import OUT_OF_REACH, Samples, timetable

_CANDIDATE = 10  # the cost of one candidate in open space, in steps
_STEP_ACROSS = 3  # the cost of one step across a duct


class Flight(NamedTuple):
    """A flight is the journey of one release's molecules past all later samples."""

    samples: int  # that may count it
    steps: float  # an estimate, for one molecule
    # Given the molecules of each trial, this adds their sightings to sums with the shape
    # (trials, slots, listeners, 1 or M).
    spread: Callable[[Integers, Floats, Generator], None]


def flight(
    network: Network, sender: Role, molecule_type: str, time: float, by_sample: bool = False
) -> Flight:
    """Prepare the release that a sender makes at a given time.

    With `by_sample`, each sample gets a column of its own in the sums, and is not weighted.
    """
    prepare = {"free": _in_open_space, "walls": _between_walls, "duct": _in_duct}
    return prepare[str(network.channel.motion)](network, sender, molecule_type, time, by_sample)


def _in_open_space(
    network: Network, sender: Role, molecule_type: str, time: float, by_sample: bool
) -> Flight:
    probes = probes_of(network, molecule_type, by_sample)
    start = launch(network, sender, molecule_type, time)

    def spread(molecules: Integers, sums: Floats, rng: Generator) -> None:
        from netsim.simulation.particles import walk

        if start.bound.any():
            walk.spread(probes, start, molecules, sums.reshape(*sums.shape[:2], -1), rng)

    later, candidates = len(start.bound), start.bound.sum()
    if candidates > 1:
        return Flight(later, later, spread)
    onward = probes.cumulative[start.last_instant - start.instant]
    # On average, a candidate's bridge spans a fifth of the probes, and its later walk the rest.
    stepped = 0.2 * (2 * BRIDGE * onward > 1) + 0.8 * (onward > 1)
    return Flight(later, float(candidates * (_CANDIDATE + stepped * later)), spread)


def _between_walls(
    network: Network, sender: Role, molecule_type: str, time: float, by_sample: bool
) -> Flight:
    walls, medium = _sides(network), network.media[molecule_type]
    place = network.channel.sites.outlet[sender.node.site]
    samples = _samples_after(network, sender, molecule_type, time, by_sample)

    def spread(molecules: Integers, sums: Floats, rng: Generator) -> None:
        from netsim.simulation.particles import between_walls

        flat = sums.reshape(len(sums), -1)
        between_walls.spread(walls, medium, place, samples, molecules, flat, rng)

    followed = np.exp(-medium.degradation * samples.time)
    followed *= _not_washed_out(samples, place, medium.flow, medium.diffusion)
    return Flight(len(samples.time), 1 + float(followed.sum()), spread)


def _in_duct(
    network: Network, sender: Role, molecule_type: str, time: float, by_sample: bool
) -> Flight:
    (_, (_, radius), _), medium = _sides(network), network.media[molecule_type]
    place = network.channel.sites.outlet[sender.node.site]
    samples = _samples_after(network, sender, molecule_type, time, by_sample)

    def spread(molecules: Integers, sums: Floats, rng: Generator) -> None:
        from netsim.simulation.particles import in_duct

        flat, is_section = sums.reshape(len(sums), -1), sender.node.release == "section"
        in_duct.spread(radius, medium, place, is_section, samples, molecules, flat, rng)

    # Shear spreads the pulse in proportion to the time, until Taylor dispersion takes over.
    shear = medium.flow[0] ** 2 * np.minimum(samples.time / 6, radius**2 / medium.diffusion / 48)
    followed = np.exp(-medium.degradation * samples.time)
    followed *= _not_washed_out(samples, place, medium.flow, medium.diffusion, shear)
    work = 1 + _STEP_ACROSS * np.abs(steps_across(radius, medium, samples.time))
    # A molecule is followed up to a sample if it was still there at the one before.
    steps = work @ np.append(1.0, followed)[:-1]
    return Flight(len(samples.time), 1 + float(steps), spread)


def _sides(network: Network) -> Walls:
    """Return the lowest and the highest x, y and z that a molecule can reach."""
    return tuple(map(tuple, cast(Boundary, network.channel.boundary).sides.tolist()))


def _samples_after(
    network: Network, sender: Role, molecule_type: str, time: float, by_sample: bool
) -> Samples:
    """Return the samples that follow a release, for as long as the channel's memory keeps it."""
    schedule, listeners = network.schedule, listeners_of(network, molecule_type)
    taken, pairs = timetable(network, molecule_type), network.world.pairs(listeners, [sender])
    last_slot = schedule.slot_at(sender.node, time) + pairs.lead + pairs.longest
    is_later = schedule.snapped(taken.time - time) > 0
    rows = np.flatnonzero(is_later & (taken.slot <= last_slot[taken.listener]))

    nodes, listener = [role.node for role in listeners], taken.listener[rows]
    centre = np.array([node.position for node in nodes], float)
    reach = np.array([node.length / 2 if node.length else node.radius for node in nodes])
    column, weight = taken.slot[rows] * len(nodes) + listener, taken.weight[rows]
    if by_sample:
        column, weight = column * schedule.samples + taken.sample[rows], np.ones(len(rows))
    return Samples(taken.time[rows] - time, centre[listener], reach[listener], column, weight)


def _not_washed_out(
    samples: Samples,
    place: Floats,
    flow: tuple[float, ...],
    diffusion: float,
    shear: Floats | float = 0.0,
) -> Floats:
    """Estimate, for each sample, the share of a release that could still reach a receiver.

    The pulse is taken as Gaussian, with `shear` added to its diffusion coefficient along the flow.
    """
    if not (speed := np.linalg.norm(flow)) or not len(samples.time):
        return np.ones(len(samples.time))
    last = ((samples.centre - place) @ flow / speed + samples.reach).max()
    gone = last + OUT_OF_REACH * np.sqrt(2 * diffusion * samples.time[-1])
    deviation = np.sqrt(2 * (diffusion + shear) * samples.time)
    return np.asarray(ndtr((gone - speed * samples.time) / deviation))
