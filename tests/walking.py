"""A random walk among absorbing spheres, which shares no code with netsim's solver."""

import numpy as np


def walk(centres, radii, absorption, source, diffusion, degradation, until, molecules, seed):
    """Return the sphere that absorbed each molecule (-1 for none by `until`), and the time.

    A step is exact in free space, and short near a surface. There, its distance from the nearest
    sphere is taken as a Brownian motion with the drift 2D/ρ. The lowest point of its bridge tells
    how far the surface had to push it back, and a push of length ℓ absorbs with rate w/D in ℓ.
    """
    rng = np.random.default_rng(seed)
    centres, radii, absorption = map(np.asarray, (centres, radii, absorption))
    fate, when = np.full(molecules, -1), np.full(molecules, np.inf)
    lives = rng.exponential(1 / degradation, molecules) if degradation else when
    ends = np.minimum(lives, until)
    who, clock = np.arange(molecules), np.zeros(molecules)
    places = np.tile(np.asarray(source, dtype=float), (molecules, 1))
    while len(who):
        gaps = np.array([np.linalg.norm(places - c, axis=1) for c in centres]) - radii[:, None]
        near, gap = gaps.argmin(axis=0), gaps.min(axis=0)
        radius = radii[near]
        spread = np.maximum(gap / 3, radius / 20)
        step = np.minimum(spread**2 / (2 * diffusion), ends[who] - clock)
        variance = 2 * diffusion * step
        offsets = (
            places - centres[near] + np.sqrt(variance)[:, None] * rng.normal(size=places.shape)
        )
        distance = np.linalg.norm(offsets, axis=1)
        after = distance - radius
        dip = np.sqrt((after - gap) ** 2 + 2 * variance * rng.exponential(size=len(who)))
        push = np.maximum((dip - gap - after) / 2, 0)
        with np.errstate(invalid="ignore"):  # no push from a perfect absorber
            absorbed = push * absorption[near] / diffusion > rng.exponential(size=len(who))
        fate[who[absorbed]], when[who[absorbed]] = near[absorbed], (clock + step / 2)[absorbed]
        places = centres[near] + offsets * (1 + push / distance)[:, None]
        clock = clock + step
        going = ~absorbed & (clock < ends[who] * (1 - 1e-12))
        who, clock, places = who[going], clock[going], places[going]
    return fate, when
