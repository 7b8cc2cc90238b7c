"""The share of a release that is in a segment of the duct, over time and without degradation.

Lengths are in radii, and times are τ = D t / a². Diffusion along the duct is independent of that
across it, so a molecule is at

    x = 2 Pe τ S + √(2τ) N,

where S is its mean speed (see `speeds`) and N is a standard normal variable. The share behind an
edge at x is one integral over the quantiles of S, and a segment lies between two edges.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from netsim.common.arrays import Bits, Floats
from netsim.physics.duct.speeds import MAX_SCORE, speed_quantile

_LOG_TAUS = np.arange(-70.0, 71.0, 2.0)  # the table's first times
_TOLERANCE = 1e-4  # of the table's interpolation, relative to the share at that time
_FLOOR = 1e-9  # for shares below this, errors count as absolute
_NOISE = 1e-14  # a smaller share is the rounding error of a difference
_HALVINGS = 36
_BLUR = 7.5  # how many standard deviations of diffusion along the duct can cross an edge
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(64)


class Segment(NamedTuple):
    """A receiver as seen from a release at x = 0, with the flow towards positive x."""

    low: float
    high: float
    peclet: float
    start: float | None  # ρ²/a² of a point release, or None for a release over the section


@dataclass(frozen=True)
class Pulse:
    """A table of the share, which is a power of τ between neighbouring entries."""

    log_taus: Floats
    shares: Floats

    def __call__(self, tau: Floats) -> Floats:
        """Return the share at each time, which is 0 up to the release."""
        log_tau = np.log(np.maximum(tau, np.finfo(float).tiny))
        logs = np.interp(log_tau, self.log_taus, np.log1p(self.shares / _FLOOR))
        return np.where(tau > 0, np.minimum(_FLOOR * np.expm1(logs), 1), 0.0)


@lru_cache(maxsize=4096)
def pulse(segment: Segment) -> Pulse:
    """Tabulate the pulse at all times, halving each step until it can be interpolated.

    The table is kept by geometry, which the points of a sweep over other values share.
    """
    log_taus, behind = _LOG_TAUS, _behind(segment, np.exp(_LOG_TAUS))
    for _ in range(_HALVINGS):
        coarse = np.flatnonzero(_too_coarse(log_taus, behind))
        if not len(coarse):
            break
        middles = (log_taus[coarse] + log_taus[coarse + 1]) / 2
        log_taus = np.insert(log_taus, coarse + 1, middles)
        behind = np.insert(behind, coarse + 1, _behind(segment, np.exp(middles)), axis=1)
    return Pulse(log_taus, _between(behind))


def _between(behind: Floats) -> Floats:
    shares = behind[1] - behind[0]
    return np.where(shares > _NOISE, shares, 0.0)


def _too_coarse(log_taus: Floats, behind: Floats) -> Bits:
    """Mark the steps over which the pulse bends too much, or in which it could pass unseen."""
    shares, steps = _between(behind), np.diff(log_taus)
    slopes = np.diff(np.log1p(shares / _FLOOR)) / steps
    bends = np.pad(2 * np.abs(np.diff(slopes)) / (steps[:-1] + steps[1:]), 1)
    errors = np.maximum(bends[:-1], bends[1:]) * steps**2 / 8
    # The faint ends of a pulse need less care, and would otherwise take most of the entries.
    allowed = _TOLERANCE + _FLOOR / (np.maximum(shares[:-1], shares[1:]) + _FLOOR)
    return np.asarray((errors > allowed) | (np.abs(np.diff(behind)).max(axis=0) > 0.1))


def _behind(segment: Segment, tau: Floats) -> Floats:
    """Return the shares (2, times) that are behind the segment's low and its high edge."""
    edges = np.array([segment.low, segment.high])[:, None, None]
    tau = tau[:, None]
    spread = np.sqrt(2 * tau)
    if not segment.peclet:
        return np.asarray(ndtr(edges / spread)[..., 0])

    def lead(score: Floats) -> Floats:
        """Return how far the flow alone has carried a molecule past the edges, in spreads."""
        carried = 2 * segment.peclet * tau * speed_quantile(tau, score, segment.start)
        return np.asarray((carried - edges) / spread)

    # Bisect for the scores below which all molecules are behind an edge, and above which none is.
    bounds, step = np.zeros((2, len(tau), 2)), MAX_SCORE
    for _ in range(_HALVINGS):
        step /= 2
        bounds += np.where(lead(bounds) < [-_BLUR, _BLUR], step, -step)
    first, last = bounds[..., :1], bounds[..., 1:]

    scores = (first + last) / 2 + (last - first) / 2 * _POINTS
    weights = _WEIGHTS * np.exp(-(scores**2) / 2)
    blurred = np.average(ndtr(-lead(scores)), axis=-1, weights=weights, keepdims=True)
    behind = ndtr(first) + (ndtr(last) - ndtr(first)) * blurred
    return np.asarray((behind[..., 0] - ndtr(-MAX_SCORE)) / (1 - 2 * ndtr(-MAX_SCORE)))
