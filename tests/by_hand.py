"""The model's formulas as plain loops, sharing no code with netsim's physics or schedule."""

import itertools
import math

import numpy as np
from scipy import stats

D, RADIUS = 4.365e-10, 45e-9


def uniform(d, t, r=RADIUS, diffusion=D):
    volume = 4 / 3 * math.pi * r**3
    return volume * (4 * math.pi * diffusion * t) ** -1.5 * math.exp(-d * d / (4 * diffusion * t))


def sphere(d, t, r=RADIUS, diffusion=D, m=math):
    """Return the probability of being in the sphere. Pass `m = mpmath` for any precision."""
    s = 2 * m.sqrt(diffusion * t)
    if d == 0:
        return m.erf(r / s) - 2 * r / (s * m.sqrt(m.pi)) * m.exp(-(r**2) / s**2)
    shell = m.exp(-((d + r) ** 2) / s**2) - m.exp(-((d - r) ** 2) / s**2)
    return (m.erf((r - d) / s) + m.erf((r + d) / s)) / 2 + s / (2 * m.sqrt(m.pi) * d) * shell


def response(d, lag, interval=200e-6, samples=10):
    """Return what one molecule adds to a count `lag` intervals later, without flow."""
    form = sphere if d == 0 else uniform
    return sum(form(d, lag * interval + m * 20e-6) for m in range(1, samples + 1))


def mean_count(scenario, receiver, interval, releases):
    """Return the mean count of a receiver in an interval, summed over all releases.

    `receiver` is (position, clock offset), and a release is (position, offset, interval, count).
    """
    here, late = receiver
    weights = [1] * scenario.samples if scenario.weights == "equal" else scenario.weights
    total = scenario.noise * sum(weights)
    for there, offset, then, molecules in releases:
        if scenario.memory is not None and interval - then > scenario.memory:
            continue
        for m, weight in enumerate(weights, 1):
            t = (interval - then) * scenario.bit_interval + m * scenario.sample_spacing
            t += late - offset
            if t > 1e-12:
                drifted = [x + v * t for x, v in zip(there, scenario.flow, strict=True)]
                form = sphere if here == there or scenario.observation == "sphere" else uniform
                p = form(math.dist(here, drifted), t) * math.exp(-scenario.degradation * t)
                total += weight * molecules * p
    return total


def link_errors(bits, p1=0.5, threshold=12, noise=0.0, molecules=2000):
    """Return the error probability of each bit on a 250 nm link, by enumerating all messages."""
    heard = [molecules * response(250e-9, lag) for lag in range(bits)]
    by_bit = np.zeros(bits)
    for message in itertools.product((0, 1), repeat=bits):
        means = np.convolve(message, heard)[:bits] + 10 * noise
        count, below = stats.poisson(means), math.ceil(threshold) - 1
        chance = math.prod(p1 if bit else 1 - p1 for bit in message)
        by_bit += chance * np.where(message, count.cdf(below), count.sf(below))
    return by_bit
