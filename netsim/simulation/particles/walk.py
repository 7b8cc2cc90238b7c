"""The compiled kernel, which follows each molecule from one sighting to the next.

A sighting is a molecule's presence in a probe. It is drawn by rejection sampling, without the path
that leads to it. A probe is proposed in proportion to a bound on its probability, along with a
uniform point in its sphere. The point is accepted with the ratio of the true density to the bound,
and only if the Brownian bridge to it passes through no earlier probe. Each first sighting then has
exactly its true probability. Where the bounds add up to more than 1, the molecule is moved through
every sample time instead.
"""

import math

import numpy as np
from numpy.random import Generator

from netsim.common.arrays import Floats, Integers
from netsim.simulation.particles.compiling import compiled
from netsim.simulation.particles.probes import BRIDGE, PEAK, Launch, Probes

Point = tuple[float, float, float]
Sighting = tuple[int, Point]  # a probe, and where in its sphere

_UNSEEN = -1
_MANY = 10**11


@compiled
def spread(
    probes: Probes, launch: Launch, molecules: Integers, sums: Floats, rng: Generator
) -> None:
    """Add every sighting of the molecules of one release to `sums`.

    `molecules` has shape (trials,), and `sums` has shape (trials, slots, columns).
    """
    total = launch.cumulative[-1]
    for trial, released in enumerate(molecules):
        for _ in range(released if total > 1 else _candidates(released, total, rng)):
            if total > 1:
                probe, at = _step_on(probes, launch.place, launch.instant, launch.last_instant, rng)
            else:
                probe, at = _first_sighting(probes, launch, rng)
            while probe != _UNSEEN:
                if probes.slot[probe] <= launch.last_slot:
                    sums[trial, probes.slot[probe], probes.listener[probe]] += probes.weight[probe]
                probe, at = _next_sighting(
                    probes, at, probes.instant[probe], launch.last_instant, rng
                )


@compiled
def _candidates(released: int, chance: float, rng: Generator) -> int:
    """Draw the binomial number of molecules for which a first sighting is proposed.

    NumPy's sampler works with 1 - chance, whose rounding error matters in a huge release. Such a
    release is replaced by a smaller one with the same mean.
    """
    if released > _MANY and released * chance < 1e-6 * _MANY:
        return int(rng.binomial(_MANY, released * chance / _MANY))  # the same law, to 1e-6
    return int(rng.binomial(released, chance))


@compiled
def _first_sighting(probes: Probes, launch: Launch, rng: Generator) -> Sighting:
    """Propose a first sighting for one candidate of a release, and accept or reject it."""
    index = _pick(launch.cumulative, rng.random() * launch.cumulative[-1])
    probe = probes.first[launch.instant + 1] + index
    return _confirm(probes, launch.place, launch.instant, probe, launch.bound[index], rng)


@compiled
def _next_sighting(probes: Probes, at: Point, now: int, last: int, rng: Generator) -> Sighting:
    """Draw the next sighting of a molecule that is at a known point at the instant `now`."""
    total = probes.cumulative[last - now]
    if total > 1:
        return _step_on(probes, at, now, last, rng)
    draw = rng.random()
    if draw >= total:
        return _UNSEEN, at
    lag = _pick(probes.cumulative, draw)
    probe = _any_probe(probes, now + lag, rng)
    if probe == _UNSEEN:
        return _UNSEEN, at
    return _confirm(probes, at, now, probe, probes.bound[lag] / probes.width, rng)


@compiled
def _confirm(
    probes: Probes, start: Point, now: int, probe: int, proposed: float, rng: Generator
) -> Sighting:
    """Accept or reject a probe, proposed with the given probability, as the next sighting."""
    then = probes.instant[probe]
    elapsed = probes.times[then] - probes.times[now]
    at, chance = _point_in(probes, probe, start, elapsed, rng)
    kept = rng.random() * proposed < chance * math.exp(-probes.degradation * elapsed)
    if kept and not _seen_between(probes, start, now, at, then, rng):
        return probe, at
    return _UNSEEN, at


@compiled
def _seen_between(
    probes: Probes, start: Point, now: int, end: Point, then: int, rng: Generator
) -> bool:
    """Draw whether a Brownian bridge passes through any probe.

    It does if a probe that is proposed on it is accepted, and the shorter bridge to that probe
    passes through no other. That is the same question again, so the answer flips with each accepted
    probe.
    """
    seen = False
    while True:
        half = BRIDGE * probes.cumulative[then - now - 1]
        if 2 * half > 1:
            return seen != _step_between(probes, start, now, end, then, rng)
        draw = rng.random()
        if draw >= 2 * half:
            return seen
        # The bound has a term for each end of the bridge.
        lag = min(_pick(probes.cumulative, draw % half / BRIDGE), then - now - 1)
        between = now + lag if draw < half else then - lag
        probe = _any_probe(probes, between, rng)
        if probe == _UNSEEN:
            return seen
        mean, variance = _bridge(probes, start, now, end, then, between)
        end, chance = _point_in(probes, probe, mean, variance, rng)
        proposed = (
            BRIDGE * (probes.bound[between - now] + probes.bound[then - between]) / probes.width
        )
        if rng.random() * proposed >= chance:
            return seen
        seen, then = not seen, between


@compiled
def _step_on(probes: Probes, at: Point, now: int, last: int, rng: Generator) -> Sighting:
    """Draw a molecule's next sighting by moving it through every instant."""
    death = probes.times[now] + rng.standard_exponential() / probes.degradation
    for then in range(now + 1, last + 1):
        if probes.times[then] > death:
            break
        at = _gaussian(at, probes.times[then] - probes.times[then - 1], rng)
        probe = _probe_at(probes, at, then)
        if probe != _UNSEEN:
            return probe, at
    return _UNSEEN, at


@compiled
def _step_between(
    probes: Probes, at: Point, now: int, end: Point, then: int, rng: Generator
) -> bool:
    """Draw whether a bridge passes through any probe, by visiting every instant.

    The bridge is drawn backward from its end, where a sighting is likeliest.
    """
    for between in range(then - 1, now, -1):
        mean, variance = _bridge(probes, at, now, end, between + 1, between)
        end = _gaussian(mean, variance, rng)
        if _probe_at(probes, end, between) != _UNSEEN:
            return True
    return False


@compiled
def _bridge(
    probes: Probes, a: Point, now: int, b: Point, then: int, between: int
) -> tuple[Point, float]:
    """Return the mean and variance of the bridge from `a` to `b` at an instant between them."""
    elapsed = probes.times[between] - probes.times[now]
    share = elapsed / (probes.times[then] - probes.times[now])
    return _moved(a, (b[0] - a[0], b[1] - a[1], b[2] - a[2]), share), elapsed * (1 - share)


@compiled
def _point_in(
    probes: Probes, probe: int, mean: Point, variance: float, rng: Generator
) -> tuple[Point, float]:
    """Draw a uniform point in a probe, and return it with the volume times the density there."""
    while True:
        offset = 2 * rng.random() - 1, 2 * rng.random() - 1, 2 * rng.random() - 1
        if _apart(offset, (0.0, 0.0, 0.0)) < 1:
            break
    at = _moved(_centre(probes, probe), offset, probes.radius[probe])
    peak = PEAK * (probes.radius[probe] / math.sqrt(variance)) ** 3
    return at, peak * math.exp(-_apart(at, mean) / (2 * variance))


@compiled
def _any_probe(probes: Probes, instant: int, rng: Generator) -> int:
    """Choose each probe of an instant with probability 1 / width, and otherwise none."""
    probe = int(probes.first[instant] + int(rng.random() * probes.width))
    return probe if probe < probes.first[instant + 1] else _UNSEEN


@compiled
def _probe_at(probes: Probes, at: Point, instant: int) -> int:
    """Return the probe that holds a point at an instant, if any. Spheres do not overlap."""
    for probe in range(probes.first[instant], probes.first[instant + 1]):
        if _apart(at, _centre(probes, probe)) < probes.radius[probe] ** 2:
            return probe
    return _UNSEEN


@compiled
def _pick(cumulative: Floats, draw: float) -> int:
    return min(int(np.searchsorted(cumulative, draw, side="right")), len(cumulative) - 1)


@compiled
def _centre(probes: Probes, probe: int) -> Point:
    return probes.centre[probe, 0], probes.centre[probe, 1], probes.centre[probe, 2]


@compiled
def _gaussian(mean: Point, variance: float, rng: Generator) -> Point:
    step = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return _moved(mean, step, math.sqrt(variance))


@compiled
def _moved(at: Point, by: Point, scale: float) -> Point:
    return at[0] + scale * by[0], at[1] + scale * by[1], at[2] + scale * by[2]


@compiled
def _apart(a: Point, b: Point) -> float:
    """Return the squared distance between two points."""
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2
