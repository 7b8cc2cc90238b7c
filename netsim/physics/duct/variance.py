"""The variance of a weighted sum of samples, for one molecule in a duct.

Let pᵢ be the chance that a molecule which never degrades is in the segment at sample i, and sᵢ
the chance that it has survived until then. For i < j, the samples have the covariance

    sⱼ (cᵢⱼ + (1 - sᵢ) pᵢ pⱼ),  with  cᵢⱼ = pᵢ (P(j | i) - pⱼ) = (1 - pᵢ) (pⱼ - P(j | not i)).

Only the conditional probabilities are unknown. They come from a random walk with a fixed seed, by
following a cohort of the walkers that are inside at sample i, or outside if those are fewer. The
walk is only across the duct, since diffusion along it has a formula. Lengths are in radii, and
times are τ = D t / a².
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from netsim.common.arrays import Floats, Integers
from netsim.physics.duct.pulse import Segment, pulse

_WALKERS = 16384
_FOLLOWED = 3 / 64  # about this share of them is followed from a sample
_COHORTS = 48  # from at most so many samples
_MANY = 50  # Past so many samples there are fewer walkers, to keep the cost the same,
_FEWEST = 2048  # but never fewer than these.
_STEP = 0.01  # the longest step of the walk
_MIXED = 0.25  # after this time, a walker has forgotten where in the section it was


@lru_cache(maxsize=1024)
def sum_variance(
    segment: Segment, degradation: float, start: float, spacing: float, weights: tuple[float, ...]
) -> float:
    """Return the variance of the weighted samples at `start + spacing`, `start + 2 spacing`, …"""
    taus = start + spacing * np.arange(1, len(weights) + 1)
    taus, w = taus[taus > 0], np.array(weights)[taus > 0]
    inside, alive = pulse(segment)(taus), np.exp(-degradation * taus)
    means = w * alive * inside
    later = means.sum() - np.cumsum(means)
    alone = w @ means - means @ means
    together = (w * (1 - alive) * inside) @ later + _covariances(segment, taus, w, alive, inside)
    return max(float(alone + 2 * together), 0.0)


def _covariances(segment: Segment, taus: Floats, w: Floats, alive: Floats, inside: Floats) -> float:
    """Return the sum of wᵢ wⱼ sⱼ cᵢⱼ over i < j."""
    factors = _thinned(w * np.where(inside <= 0.5, inside, inside - 1), alive)
    if not factors[:-1].any():
        return 0.0
    rng = np.random.default_rng(0)
    walkers = max(_WALKERS * _MANY // max(len(taus), _MANY), _FEWEST)
    levels, masses = _released(segment.start, walkers)
    along = rng.standard_normal(walkers)

    # For each member of a cohort: its walker, its x less what the flow did, since when, its weight.
    members = np.empty(0, np.int64)
    offsets, since, worth = np.empty((3, 0))
    total = 0.0
    for i, (tau, travel) in enumerate(zip(taus, _walk(levels, taus, rng), strict=True)):
        carried = 2 * segment.peclet * travel
        centres, spreads = offsets + carried[members], np.sqrt(2 * (tau - since))
        again = ndtr((segment.high - centres) / spreads) - ndtr((segment.low - centres) / spreads)
        total += w[i] * alive[i] * (worth @ (again - inside[i]))
        if factors[i]:
            chosen, x = _cohort(segment, carried + np.sqrt(2 * tau) * along, inside[i] <= 0.5)
            members = np.append(members, chosen)
            offsets = np.append(offsets, x - carried[chosen])
            since = np.append(since, np.full(len(chosen), tau))
            worth = np.append(worth, factors[i] * masses[chosen] / masses[chosen].sum())
    return total


def _thinned(factors: Floats, alive: Floats) -> Floats:
    """Let a few samples stand for many, by systematic sampling in proportion to their effect."""
    effects = np.abs(factors) * alive
    if np.count_nonzero(effects) <= _COHORTS:
        return factors
    unit = effects.sum() / _COHORTS
    picks = np.diff(np.round(np.cumsum(effects) / unit), prepend=0)
    return np.asarray(picks * unit * factors / np.where(picks > 0, effects, 1))


def _cohort(segment: Segment, x: Floats, inside: bool) -> tuple[Integers, Floats]:
    """Choose walkers that are inside the segment, or else outside, and return them with their x.

    If too few are inside, the nearest others are mirrored into it at its edges.
    """
    length, size = segment.high - segment.low, int(_FOLLOWED * len(x))
    gaps = np.maximum(segment.low - x, x - segment.high)
    enough = max(np.partition(gaps, size)[size], 0)
    chosen = np.flatnonzero(gaps <= enough if inside else gaps > 0)
    chosen = chosen[:: max(1, len(chosen) // size)]
    if not inside:
        return chosen, x[chosen]
    return chosen, segment.high - np.abs((x[chosen] - segment.low) % (2 * length) - length)


def _released(start: float | None, walkers: int) -> tuple[Floats, Floats]:
    """Return each walker's ρ²/a² and its mass. They crowd at the wall, where the tail is made."""
    if start is not None:
        return np.full(walkers, start), np.ones(walkers)
    even = (np.arange(walkers) + 0.5) / walkers
    return 1 - even**2, even


def _walk(levels: Floats, taus: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield each walker's integral of 1 - ρ²/a² up to each time."""
    travel = np.zeros(len(levels))
    for tau, span in zip(taus, np.diff(taus, prepend=0), strict=True):
        if span > _MIXED:
            # Taylor's dispersion. The level is remembered for about 1/16 at each end of the leap.
            before, levels = levels, rng.random(len(levels))
            noise = np.sqrt((span - 1 / 8) / 96) * rng.standard_normal(len(levels))
            travel = travel + span / 2 + (1 - before - levels) / 16 + noise
        else:
            steps = int(max(span / _STEP, 16 * span / tau)) + 2
            for _ in range(steps):
                before, levels = levels, _stepped(levels, span / steps, rng)
                travel = travel + span / steps * (1 - (before + levels) / 2)
        yield travel


def _stepped(levels: Floats, span: float, rng: np.random.Generator) -> Floats:
    """Diffuse in the cross-section, and mirror at the wall."""
    outwards, sideways = np.sqrt(2 * span) * rng.standard_normal((2, len(levels)))
    radii = np.sqrt((np.sqrt(levels) + outwards) ** 2 + sideways**2)
    return np.asarray(np.minimum(radii, 2 - radii) ** 2)
