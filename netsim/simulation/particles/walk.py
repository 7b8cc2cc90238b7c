"""Molecules followed from one sighting to the next, in compiled code.

A sighting is drawn without the path that leads to it. Propose a slot in proportion to a bound on
its probability, and a point in its sphere. Keep that point with the true density over the bound,
and only if the Brownian bridge to it passes through no earlier slot. Each first sighting then
has exactly its true probability. Where the bounds add up to more than 1, take every step instead.
"""

import math

import numpy as np
from numpy.random import Generator

from netsim.common.arrays import Floats, Integers
from netsim.simulation.particles.compiling import compiled
from netsim.simulation.particles.slots import BRIDGE, PEAK, Launch, Slots

Point = tuple[float, float, float]
Sighting = tuple[int, Point]  # a slot, and where in its sphere

_UNSEEN = -1
_MANY = 10**11


@compiled
def spread(slots: Slots, launch: Launch, molecules: Integers, sums: Floats, rng: Generator) -> None:
    """Add every sighting of one release, (trials,), to `sums`, (trials, intervals, nodes)."""
    total = launch.cumulative[-1]
    for trial, released in enumerate(molecules):
        for _ in range(released if total > 1 else _candidates(released, total, rng)):
            if total > 1:
                slot, at = _step_on(slots, launch.place, launch.instant, launch.last_instant, rng)
            else:
                slot, at = _first_sighting(slots, launch, rng)
            while slot != _UNSEEN:
                if slots.interval[slot] <= launch.last_interval:
                    sums[trial, slots.interval[slot], slots.listener[slot]] += slots.weight[slot]
                slot, at = _next_sighting(slots, at, slots.instant[slot], launch.last_instant, rng)


@compiled
def _candidates(released: int, chance: float, rng: Generator) -> int:
    """Binomial. That sampler works with 1 - chance, whose rounding so many molecules magnify."""
    if released > _MANY and released * chance < 1e-6 * _MANY:
        return int(rng.binomial(_MANY, released * chance / _MANY))  # as Poisson, to 1e-6
    return int(rng.binomial(released, chance))


@compiled
def _first_sighting(slots: Slots, launch: Launch, rng: Generator) -> Sighting:
    """Of a candidate from a release."""
    index = _pick(launch.cumulative, rng.random() * launch.cumulative[-1])
    slot = slots.first[launch.instant + 1] + index
    return _confirm(slots, launch.place, launch.instant, slot, launch.bound[index], rng)


@compiled
def _next_sighting(slots: Slots, at: Point, now: int, last: int, rng: Generator) -> Sighting:
    total = slots.cumulative[last - now]
    if total > 1:
        return _step_on(slots, at, now, last, rng)
    draw = rng.random()
    if draw >= total:
        return _UNSEEN, at
    lag = _pick(slots.cumulative, draw)
    slot = _any_slot(slots, now + lag, rng)
    if slot == _UNSEEN:
        return _UNSEEN, at
    return _confirm(slots, at, now, slot, slots.bound[lag] / slots.width, rng)


@compiled
def _confirm(
    slots: Slots, start: Point, now: int, slot: int, proposed: float, rng: Generator
) -> Sighting:
    """A slot that was proposed with this probability, if it proves the molecule's next."""
    then = slots.instant[slot]
    elapsed = slots.times[then] - slots.times[now]
    at, chance = _point_in(slots, slot, start, elapsed, rng)
    kept = rng.random() * proposed < chance * math.exp(-slots.degradation * elapsed)
    if kept and not _seen_between(slots, start, now, at, then, rng):
        return slot, at
    return _UNSEEN, at


@compiled
def _seen_between(
    slots: Slots, start: Point, now: int, end: Point, then: int, rng: Generator
) -> bool:
    """Whether a Brownian bridge passes through a slot.

    It does if a slot proposed on it is kept and is its first, which asks the same question of a
    shorter bridge. So the answer flips with each slot that is kept.
    """
    seen = False
    while True:
        half = BRIDGE * slots.cumulative[then - now - 1]
        if 2 * half > 1:
            return seen != _step_between(slots, start, now, end, then, rng)
        draw = rng.random()
        if draw >= 2 * half:
            return seen
        # The bound has a term for each end of the bridge.
        lag = min(_pick(slots.cumulative, draw % half / BRIDGE), then - now - 1)
        between = now + lag if draw < half else then - lag
        slot = _any_slot(slots, between, rng)
        if slot == _UNSEEN:
            return seen
        mean, variance = _bridge(slots, start, now, end, then, between)
        end, chance = _point_in(slots, slot, mean, variance, rng)
        proposed = BRIDGE * (slots.bound[between - now] + slots.bound[then - between]) / slots.width
        if rng.random() * proposed >= chance:
            return seen
        seen, then = not seen, between


@compiled
def _step_on(slots: Slots, at: Point, now: int, last: int, rng: Generator) -> Sighting:
    """`_next_sighting`, by taking every step."""
    death = slots.times[now] + rng.standard_exponential() / slots.degradation
    for then in range(now + 1, last + 1):
        if slots.times[then] > death:
            break
        at = _gaussian(at, slots.times[then] - slots.times[then - 1], rng)
        slot = _slot_at(slots, at, then)
        if slot != _UNSEEN:
            return slot, at
    return _UNSEEN, at


@compiled
def _step_between(slots: Slots, at: Point, now: int, end: Point, then: int, rng: Generator) -> bool:
    """`_seen_between`, by taking every step. From the end, where a sighting is likeliest."""
    for between in range(then - 1, now, -1):
        mean, variance = _bridge(slots, at, now, end, between + 1, between)
        end = _gaussian(mean, variance, rng)
        if _slot_at(slots, end, between) != _UNSEEN:
            return True
    return False


@compiled
def _bridge(
    slots: Slots, a: Point, now: int, b: Point, then: int, between: int
) -> tuple[Point, float]:
    """The mean and variance of a bridge from `a` to `b`, at an instant between."""
    elapsed = slots.times[between] - slots.times[now]
    share = elapsed / (slots.times[then] - slots.times[now])
    return _moved(a, (b[0] - a[0], b[1] - a[1], b[2] - a[2]), share), elapsed * (1 - share)


@compiled
def _point_in(
    slots: Slots, slot: int, mean: Point, variance: float, rng: Generator
) -> tuple[Point, float]:
    """A uniform point in a slot's sphere, and the volume times a Gaussian's density there."""
    while True:
        offset = 2 * rng.random() - 1, 2 * rng.random() - 1, 2 * rng.random() - 1
        if _apart(offset, (0.0, 0.0, 0.0)) < 1:
            break
    at = _moved(_centre(slots, slot), offset, slots.radius[slot])
    peak = PEAK * (slots.radius[slot] / math.sqrt(variance)) ** 3
    return at, peak * math.exp(-_apart(at, mean) / (2 * variance))


@compiled
def _any_slot(slots: Slots, instant: int, rng: Generator) -> int:
    """Each slot of an instant with probability 1 / width, and otherwise none."""
    slot = int(slots.first[instant] + int(rng.random() * slots.width))
    return slot if slot < slots.first[instant + 1] else _UNSEEN


@compiled
def _slot_at(slots: Slots, at: Point, instant: int) -> int:
    """Spheres do not overlap, so there is at most one."""
    for slot in range(slots.first[instant], slots.first[instant + 1]):
        if _apart(at, _centre(slots, slot)) < slots.radius[slot] ** 2:
            return slot
    return _UNSEEN


@compiled
def _pick(cumulative: Floats, draw: float) -> int:
    return min(int(np.searchsorted(cumulative, draw, side="right")), len(cumulative) - 1)


@compiled
def _centre(slots: Slots, slot: int) -> Point:
    return slots.centre[slot, 0], slots.centre[slot, 1], slots.centre[slot, 2]


@compiled
def _gaussian(mean: Point, variance: float, rng: Generator) -> Point:
    step = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return _moved(mean, step, math.sqrt(variance))


@compiled
def _moved(at: Point, by: Point, scale: float) -> Point:
    return at[0] + scale * by[0], at[1] + scale * by[1], at[2] + scale * by[2]


@compiled
def _apart(a: Point, b: Point) -> float:
    """The squared distance."""
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2
