"""A plain simulation of Brownian motion, in which every molecule takes every step."""

import numpy as np


def stepped_counts(scenario, origin, spheres, molecules, trials, rng):
    """Count one release at time 0 in each sphere, which is given as (time, centre, radius).

    The array has shape (trials, spheres).
    """
    places = np.tile(origin, (trials, molecules, 1)).astype(float)
    rate = scenario.degradation
    lifetimes = rng.exponential(1 / rate, (trials, molecules)) if rate else np.inf
    counts, now = np.zeros((trials, len(spheres))), 0.0
    for index in np.argsort([time for time, _, _ in spheres]):
        time, centre, radius = spheres[index]
        if step := time - now:
            places += np.multiply(scenario.flow, step)
            places += np.sqrt(2 * scenario.diffusion * step) * rng.standard_normal(places.shape)
        gaps, now = places - centre, time
        inside = np.einsum("tmx,tmx->tm", gaps, gaps) < radius**2
        counts[:, index] = (inside & (lifetimes > time)).sum(axis=1)
    return counts
