"""The tails of many responses, written as mixtures of a few common shapes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netsim.arrays import Floats, Integers

# The error allowed in each response, relative to that response. A plain sum of 10,000 terms may
# be rounded by as much.
TOLERANCE = 1e-12
SPAN = 6  # steps that share their shapes
LARGEST_TABLE = 2**19  # entries; factoring takes many copies
_STARTS = (2, 4, 8, 16, 32)  # a tail that starts later is smoother, and needs fewer shapes
_DOUBLE, _SINGLE = (4 * float(np.finfo(kind).eps) for kind in (np.float64, np.float32))
_SINGLE_RANGE = 1e-20, 1e10  # responses whose terms neither underflow nor overflow in it


class Tails(NamedTuple):
    """Responses from an age of `start` up to `stop`, after a wait of less than `SPAN` more steps.

    A row's response at lag age + wait is its mixture for that wait, times the shapes at that age.
    The last shapes are so faint that single precision is enough for them, at half the cost.
    """

    start: int
    stop: int
    shapes: Floats  # (stop, rank); 0 before `start`
    mixtures: tuple[Floats, NDArray[Any]]  # (SPAN, rows, shapes): the strong, and the faint

    @property
    def rank(self) -> int:
        return int(self.shapes.shape[1])

    @property
    def cost(self) -> float:
        """The number of releases that take as long to sum as the shapes do."""
        return float(self.rank - self.mixtures[1].shape[2] / 2)


def factored(table: Floats, first_lag: Integers) -> Tails | None:
    """The tails that leave least to sum, or None if the table is too rough to halve that."""
    stop = int(first_lag.min()) + table.shape[1] - SPAN + 1  # no row lacks a lag before here
    best, most = None, stop // 2
    for start in _STARTS:
        if first_lag.max() <= start < most:
            lags = np.arange(start, stop) + np.arange(SPAN)[:, None, None]
            values = np.take_along_axis(table[None], lags - first_lag[:, None], axis=2)
            if tails := _fit(values, start, most - start):
                best, most = tails, start + tails.rank - 1
    return best


def _fit(values: Floats, start: int, most: int) -> Tails | None:
    """At most `most` shapes that give all of `values`, (SPAN, rows, ages), within the tolerance.

    The check is relative, and entry by entry. Since amounts are not negative, it carries over to
    their sums: a tiny sum keeps its digits, a 0 stays 0, and none turns negative.
    """
    # Scaled, so that weak rows and late ages count for as much as the others.
    sizes = np.abs(values)
    by_age = sizes.max(axis=(0, 1))
    scaled = values / np.where(by_age > 0, by_age, 1)
    by_row = np.abs(scaled).max(axis=2, keepdims=True)
    scaled /= np.where(by_row > 0, by_row, 1)
    triangle = np.linalg.qr(scaled.reshape(-1, len(by_age)), mode="r")
    _, strengths, directions = np.linalg.svd(triangle, full_matrices=False)

    least = max(1, int(np.count_nonzero(strengths > TOLERANCE * strengths[0])))
    for rank in range(least, min(least + 2, most, len(strengths)) + 1):
        basis = directions[:rank].T
        mixtures, shapes = by_row * (scaled @ basis), by_age[:, None] * basis
        spare = TOLERANCE * sizes - np.abs(mixtures @ shapes.T - values)
        # Rounding goes by the size of the terms, however much they cancel.
        spare -= _DOUBLE * (np.abs(mixtures) @ np.abs(shapes.T))
        if (spare >= 0).all():
            strong = _strong(mixtures, shapes, spare) if _fits_single(sizes) else rank
            parts = mixtures[..., :strong].copy(), mixtures[..., strong:].astype(np.float32)
            return Tails(start, start + len(shapes), np.pad(shapes, ((start, 0), (0, 0))), parts)
    return None


def _strong(mixtures: Floats, shapes: Floats, spare: Floats) -> int:
    """How many shapes need double precision, if the rest may be rounded by `spare`."""
    for shape in reversed(range(shapes.shape[1])):
        spare = spare - _SINGLE * np.abs(mixtures[..., shape, None] * shapes[:, shape])
        if (spare < 0).any():
            return shape + 1
    return 0


def _fits_single(sizes: Floats) -> bool:
    low, high = _SINGLE_RANGE
    return bool((((low < sizes) & (sizes < high)) | (sizes == 0)).all())
