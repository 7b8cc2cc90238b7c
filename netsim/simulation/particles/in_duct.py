"""The compiled kernel that moves molecules in a duct with laminar flow.

Across the duct, lengths are in units of its radius a, and times in units of a²/D. A molecule takes
Gaussian steps there that reflect off the wall like light, which keeps an even density exactly even.
The flow carries it by the integral of 2v (1 - ρ²) over those steps, by the trapezoidal rule.
Diffusion along the duct is independent of that, and is drawn exactly.

Where the cross-section mixes between two samples, one leap replaces the steps. It draws the
distance from the cumulants of Taylor dispersion (Aris 1956; Chatwin 1970).
"""

import math

from numpy.random import Generator

from netsim.common.arrays import Floats, Integers
from netsim.physics.base import Medium
from netsim.simulation.particles.compiling import compiled
from netsim.simulation.particles.duct_steps import LEAP, steps_across
from netsim.simulation.particles.samples import OUT_OF_REACH, Samples


def spread(
    radius: float,
    medium: Medium,
    place: Floats,
    section: bool,
    samples: Samples,
    molecules: Integers,
    sums: Floats,
    rng: Generator,
) -> None:
    """Add every sighting of the molecules that are released at time 0 to `sums`.

    They start at `place` or, if `section` is true, evenly over the cross-section at its x.
    `molecules` has shape (trials,), and `sums` has shape (trials, columns). The times of the
    samples must be positive.
    """
    if not len(samples.time):
        return
    mixing = radius**2 / medium.diffusion
    # The kernel's x runs downstream from the release.
    centre = (samples.centre - place) / math.copysign(radius, medium.flow[0])
    scaled = samples._replace(
        time=samples.time / mixing, centre=centre, reach=samples.reach / radius
    )
    # The flow never runs upstream, so only diffusion could bring a molecule back from here.
    gone = (centre[:, 0] + scaled.reach).max() + OUT_OF_REACH * math.sqrt(2 * scaled.time[-1])
    peclet = abs(medium.flow[0]) * radius / medium.diffusion
    start = math.nan if section else min(math.hypot(place[1], place[2]) / radius, 1.0)
    steps, decay = steps_across(radius, medium, samples.time), medium.degradation * mixing
    _spread(peclet, decay, start, gone, scaled, steps, molecules, sums, rng)


@compiled
def _spread(
    peclet: float,
    decay: float,
    start: float,
    gone: float,
    samples: Samples,
    steps: Integers,
    molecules: Integers,
    sums: Floats,
    rng: Generator,
) -> None:
    for trial, released in enumerate(molecules):
        for _ in range(released):
            death = rng.standard_exponential() / decay
            x, y, z, before = 0.0, math.sqrt(rng.random()) if math.isnan(start) else start, 0.0, 0.0
            for i, now in enumerate(samples.time):
                if now > death or x > gone:
                    break
                if now > before:
                    carried = 0.0
                    if steps[i] == LEAP:
                        carried, y, z = _leap(y, z, now - before, rng)
                    elif steps[i]:
                        carried, y, z = _walk(y, z, now - before, steps[i], rng)
                    x += peclet * carried + math.sqrt(2 * (now - before)) * rng.standard_normal()
                    before = now
                if abs(x - samples.centre[i, 0]) < samples.reach[i]:
                    sums[trial, samples.column[i]] += samples.weight[i]


@compiled
def _walk(
    y: float, z: float, elapsed: float, steps: int, rng: Generator
) -> tuple[float, float, float]:
    """Return the integral of the relative speed 2 (1 - ρ²) over a walk, and where the walk ends."""
    deviation = math.sqrt(2 * elapsed / steps)
    squares = (y * y + z * z) / 2
    for _ in range(steps):
        y, z = _reflected(
            y, z, deviation * rng.standard_normal(), deviation * rng.standard_normal()
        )
        squares += y * y + z * z
    squares -= (y * y + z * z) / 2
    return 2 * elapsed * (1 - squares / steps), y, z


@compiled
def _reflected(y: float, z: float, dy: float, dz: float) -> tuple[float, float]:
    """Return the end of a straight step that reflects off the unit circle."""
    for _ in range(100):  # only a step that grazes the wall reflects this often
        if (y + dy) ** 2 + (z + dz) ** 2 <= 1:
            return y + dy, z + dz
        length, outward = dy * dy + dz * dz, y * dy + z * dz
        share = (math.sqrt(max(outward**2 + length * (1 - y * y - z * z), 0.0)) - outward) / length
        y, z, dy, dz = y + share * dy, z + share * dz, (1 - share) * dy, (1 - share) * dz
        normal = 2 * (y * dy + z * dz)
        dy, dz = dy - normal * y, dz - normal * z
    return y, z


@compiled
def _leap(y: float, z: float, elapsed: float, rng: Generator) -> tuple[float, float, float]:
    """Draw the result of a walk that is long enough to forget its start.

    Over a time t, the integral has mean t, variance t/24 - 1/360 and third cumulant t/480. Each end
    adds (1 - ρ²)²/8 - 1/24 to it, which accounts for 1/720 of the variance.
    """
    end = rng.random()  # ρ²
    lead = ((1 - y * y - z * z) ** 2 + (1 - end) ** 2) / 8 - 1 / 12
    variance, normal = elapsed / 24 - 1 / 180, rng.standard_normal()
    skew = elapsed / 480 / (6 * variance)
    scatter = math.sqrt(variance - 2 * skew**2) * normal + skew * (normal**2 - 1)
    return elapsed + lead + scatter, math.sqrt(end), 0.0
