"""The compiled kernel that moves molecules between reflecting planes.

Reflected Brownian motion is free motion folded back at the planes, so a step of any length is
exact. The three axes are independent, so an axis is moved only when those before it are in range of
the receiver. A molecule that is far from all receivers skips the samples that it cannot reach.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Medium
from netsim.physics.walls import Walls
from netsim.simulation.particles.compiling import compiled
from netsim.simulation.particles.samples import OUT_OF_REACH, Samples

_WORTH_SKIPPING = 8  # samples, below which the search costs more than the steps


class _Axis(NamedTuple):
    """This describes one axis, in units of √(2D), in which the variance equals the time."""

    start: float
    speed: float
    low: float
    high: float
    centre: Floats
    first: float  # all receivers lie between `first` and `last`
    last: float


def spread(
    walls: Walls,
    medium: Medium,
    place: Floats,
    samples: Samples,
    molecules: Integers,
    sums: Floats,
    rng: Generator,
) -> None:
    """Add every sighting of the molecules that are released at `place` at time 0 to `sums`.

    `molecules` has shape (trials,), and `sums` has shape (trials, columns). The times of the
    samples must be positive, and the flow must be 0 on each axis that has a wall.
    """
    if not len(samples.time):
        return
    unit = math.sqrt(2 * medium.diffusion)
    radius, axes = samples.reach / unit, []
    for i, (low, high) in enumerate(walls):
        centre = samples.centre[:, i] / unit
        ends = (centre - radius).min(), (centre + radius).max()
        speed = medium.flow[i] / unit
        axes.append(_Axis(place[i] / unit, speed, low / unit, high / unit, centre, *ends))
    # On the axis with the fastest flow, or else the widest, a molecule is least often in range.
    x, y, z = sorted(axes, key=lambda axis: (abs(axis.speed), axis.high - axis.low), reverse=True)
    far = OUT_OF_REACH * math.sqrt(_WORTH_SKIPPING * samples.time[-1] / len(samples.time))
    scaled = samples._replace(centre=np.empty((0, 3)), reach=radius)
    _spread(x, y, z, scaled, far, float(medium.degradation), molecules, sums, rng)


@compiled
def _spread(
    x: _Axis,
    y: _Axis,
    z: _Axis,
    samples: Samples,
    far: float,
    degradation: float,
    molecules: Integers,
    sums: Floats,
    rng: Generator,
) -> None:
    for trial, released in enumerate(molecules):
        for _ in range(released):
            death = rng.standard_exponential() / degradation
            # Each axis has its unfolded position, and the time at which that was last drawn.
            on_x, on_y, on_z = (x.start, 0.0), (y.start, 0.0), (z.start, 0.0)
            i = 0
            while i < len(samples.time) and samples.time[i] < death:
                now, room = samples.time[i], samples.reach[i] ** 2
                on_x = _advanced(x, on_x, now, rng)
                at = _folded(x, on_x[0])
                room -= (at - x.centre[i]) ** 2
                if room > 0:
                    on_y = _advanced(y, on_y, now, rng)
                    room -= (_folded(y, on_y[0]) - y.centre[i]) ** 2
                    if room > 0:
                        on_z = _advanced(z, on_z, now, rng)
                        if room > (_folded(z, on_z[0]) - z.centre[i]) ** 2:
                            sums[trial, samples.column[i]] += samples.weight[i]
                i += 1
                if at < x.first - far or at > x.last + far:
                    i = max(i, int(np.searchsorted(samples.time, now + _time_away(x, at))))


@compiled
def _advanced(
    axis: _Axis, state: tuple[float, float], now: float, rng: Generator
) -> tuple[float, float]:
    at, elapsed = state[0], now - state[1]
    if elapsed > 0:
        at += axis.speed * elapsed + math.sqrt(elapsed) * rng.standard_normal()
    return at, now


@compiled
def _folded(axis: _Axis, at: float) -> float:
    period = 2 * (axis.high - axis.low)
    if period < math.inf:
        at -= axis.low
        return axis.low + abs(at - period * float(np.rint(at * (1 / period))))
    return min(max(at, 2 * axis.low - at), 2 * axis.high - at)


@compiled
def _time_away(axis: _Axis, at: float) -> float:
    """Return a time within which a molecule reaches a receiver with probability below 1e-9."""
    gap = max(axis.first - at, at - axis.last)
    approach = axis.speed if at < axis.first else -axis.speed
    if 2 * approach * gap < math.log(1e-9):  # the chance of ever returning against the flow
        return math.inf
    # The time solves approach × t + OUT_OF_REACH × √t = gap.
    root = math.sqrt(OUT_OF_REACH**2 + 4 * max(approach, 0.0) * gap)
    return (2 * gap / (OUT_OF_REACH + root)) ** 2
