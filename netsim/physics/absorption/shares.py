"""Absorption rates, tabulated so that any window of time can be integrated exactly.

Time is cut into cells. In each, the rate is a non-negative polynomial in 1/√t. In that variable
the t^(-3/2) tail is a constant, so the last cell reaches to infinity.
"""

from collections.abc import Iterable
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from netsim.common.arrays import Floats, Integers

FOREVER = 1e200  # seconds
LIFETIMES = 700  # after this many lifetimes, what is left of a degrading release underflows
_STEP = 0.125  # the width of a cell, in log time
_DEGREE = 5
_NODES = (1 + np.polynomial.legendre.leggauss(_DEGREE + 1)[0]) / 2


def cell_edges(first: float, last: float, degradation: float) -> Floats:
    """Return the edges of the cells of time.

    The rates must be negligible before `first` and, but for degradation, fall as t^(-3/2) after
    `last`.
    """
    decay = np.empty(0)
    if degradation * FOREVER**0.25 > 1:  # no cell may span more than a lifetime
        decay = np.arange(1 / _STEP, LIFETIMES + 1) / degradation
        last = decay[0] * np.exp(-_STEP / 2)
    steps = np.arange(np.floor(np.log(first) / _STEP), np.log(last) / _STEP)
    return np.concatenate([np.exp(_STEP * steps), decay, [FOREVER]])


def cell_times(edges: Floats) -> Floats:
    """Return the times at which `Absorbed` needs the rates, with shape (cells, Gauss nodes)."""
    start, end = edges[:-1, None], edges[1:, None]
    return np.asarray((start**-0.5 - _NODES * _span(start, end)) ** -2)


def _span(start: Floats, end: Floats) -> Floats:
    """Return 1/√start - 1/√end, computed without cancellation."""
    a, b = np.sqrt(start), np.sqrt(end)
    return np.asarray((end - start) / (a * b * (a + b)))


def _integrals(density: Floats) -> tuple[Floats, Floats]:
    """Integrate the polynomial that has the given values at the Gauss nodes of each cell.

    Return the coefficients of u, u², … in its integral from 0 to u, and the amount that was added
    to the cell to keep its rate from being negative.
    """
    powers = range(_DEGREE + 1)
    bernstein = np.array(
        [[comb(_DEGREE, p) * comb(p, k) * (-1.0) ** (p - k) for p in powers] for k in powers]
    )
    weights = density @ np.linalg.inv(bernstein @ np.vander(_NODES, increasing=True).T)
    # A polynomial is non-negative if its Bernstein coefficients are.
    kept = np.maximum(weights, 0)
    return kept @ bernstein / np.arange(1, _DEGREE + 2), (kept - weights).mean(axis=-1)


class Absorbed:
    """This table gives the share of a release at each source that each sphere absorbs.

    `errors` estimates, for each sphere and source, the largest error of the share at any time.
    """

    def __init__(self, edges: Floats, rates: Iterable[Floats]) -> None:
        """Build the table from each sphere's rates at `cell_times`, with sources on axis 0."""
        self._edges = edges
        self._widths = _span(edges[:-1], edges[1:])
        stretch = 2 * cell_times(edges) ** 1.5 * self._widths[:, None]
        integrals, added = zip(*(_integrals(rate * stretch) for rate in rates), strict=True)
        terms = np.stack([np.moveaxis(integral, -1, 0) for integral in integrals], axis=1)
        # Where nearly all is absorbed, errors within the tolerance could take the total past 1.
        totals = terms.sum(axis=(0, 3))
        excess = np.maximum(totals.sum(axis=0) * (1 + 1e-12), 1)
        terms /= excess[:, None]
        # Both repairs count as errors, so that neither can hide one.
        self.errors: Floats = np.sum(added, axis=-1) + totals * (excess - 1)
        cells = terms.sum(axis=0)
        self._terms = terms.reshape(len(terms), -1)
        self._before, self._after = np.zeros(cells.shape), np.zeros(cells.shape)
        self._before[..., 1:] = cells[..., :-1].cumsum(axis=-1)
        self._after[..., :-1] = cells[..., :0:-1].cumsum(axis=-1)[..., ::-1]

    def by(self, sphere: ArrayLike, source: ArrayLike, time: ArrayLike) -> Floats:
        """Return the share that has been absorbed by `time`. The arguments broadcast."""
        _, cell, within = self._locate(time)
        entry = self._row(sphere, source) + cell
        return np.asarray(self._before.take(entry) + self._opening(entry, within))

    def between(
        self, sphere: ArrayLike, source: ArrayLike, start: ArrayLike, end: ArrayLike
    ) -> Floats:
        """Return the share absorbed in a time window, accurately however narrow or late it is."""
        start, first, within = self._locate(start)
        end, last, reach = self._locate(np.maximum(start, end))
        row = self._row(sphere, source)
        head, tail = row + first, row + last
        width = _span(start, np.minimum(end, self._edges[first + 1])) / self._widths[first]
        share = self._part(head, within, width) + self._opening(tail, reach * (last > first))
        # The whole cells in between are a difference of cumulative sums. To limit cancellation,
        # those are taken from whichever end of the table gives the smaller ones.
        before, after = self._before.take(tail), self._after.take(head)
        whole = np.where(
            before < after,
            before - self._before.take(head + (last > first)),
            after - self._after.take(tail - (last > first)),
        )
        return np.asarray(share + whole)

    def _row(self, sphere: ArrayLike, source: ArrayLike) -> Integers:
        index = (np.asarray(sphere), np.asarray(source), np.asarray(0))
        return np.asarray(np.ravel_multi_index(index, self._before.shape))

    def _locate(self, time: ArrayLike) -> tuple[Floats, Integers, Floats]:
        """Return the time clipped to the table, its cell, and its relative position in the cell."""
        held = np.clip(np.asarray(time, dtype=float), self._edges[0], FOREVER)
        cell = np.searchsorted(self._edges[1:-1], held, side="right")
        return held, cell, _span(self._edges[cell], held) / self._widths[cell]

    def _opening(self, entry: Integers, width: Floats) -> Floats:
        """Return the integral over the first `width` of a cell."""
        value = np.zeros(entry.shape)
        for term in self._terms[::-1]:
            value += term.take(entry)
            value *= width
        return np.maximum(value, 0)

    def _part(self, entry: Integers, start: Floats, width: Floats) -> Floats:
        """Return the integral over part of a cell, by Horner's rule for a divided difference."""
        end = start + width
        value, slope = np.zeros((2, *np.broadcast_shapes(entry.shape, end.shape)))
        for term in self._terms[::-1]:
            value *= start
            value += term.take(entry)
            slope *= end
            slope += value
        return np.asarray(np.maximum(slope * width, 0))
