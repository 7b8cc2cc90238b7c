"""The tails of many responses, written as mixtures of the same few exponentials."""

from typing import NamedTuple

import numpy as np

from netsim.common.arrays import Floats, Integers

# The error allowed in each response, relative to that response. A plain sum of 10,000 terms may
# be rounded by as much.
TOLERANCE = 1e-12
_STARTS = (2, 4, 8, 16, 32)  # a tail that starts later is smoother
_CANDIDATES = 150  # rates to choose from
_INDEPENDENT = 1e-12  # the relative pivot of the QR factorisation below which a rate is dropped
_ROUNDING = 4 * float(np.finfo(float).eps)


class Tails(NamedTuple):
    """From the lag `start` on, a row's response is its mixture times the shapes at that lag."""

    start: int
    rates: Floats  # (rank,): the decay rates, per step
    mixtures: Floats  # (rank, rows)

    def shapes(self, lags: Integers) -> Floats:
        """Return the value of each exponential at each lag, with shape (rank, lags)."""
        return np.asarray(np.exp(-np.outer(self.rates, lags - self.start)))


def factored(table: Floats, first_lag: Integers) -> Tails | None:
    """Return the fitted tails that start earliest, or None if the table is too rough to fit."""
    first = int(first_lag[0])
    if (first_lag == first).all():
        for start in _STARTS:
            is_long = first <= start < (first + table.shape[1]) / 2
            if is_long and (tails := _fit(table[:, start - first :].T, start)):
                return tails
    return None


def _fit(values: Floats, start: int) -> Tails | None:
    """Fit exponentials to `values`, of shape (ages, rows), or return None if they miss any.

    The tolerance is relative, and holds for each entry. Since amounts are not negative, it also
    holds for their sums: a tiny sum keeps its digits, a 0 stays 0, and no sum turns negative.
    """
    from scipy.linalg import qr, solve_triangular  # slow to import, and only large jobs get here

    heard = values[:, values.any(axis=0)]
    if not heard.size:
        return Tails(start, np.empty(0), np.empty((0, values.shape[1])))
    if not (heard > 1e-250).all():  # exponentials cannot fit a response that is cut off
        return None

    # Diffusion has every rate from that of the last lags upward; degradation and flow add to all.
    ages, envelope = np.arange(len(values)), heard.max(axis=1)
    slowest = np.log(envelope[-2] / envelope[-1]) - 3 / len(ages)
    rates = slowest + np.geomspace(1 / len(ages), 20 / start, _CANDIDATES)
    # Each age is scaled, so that late ones and those at which some row is weak count as much.
    relative = heard / envelope[:, None]
    log_scale = np.log(envelope) + np.log((relative / relative.max(axis=0)).min(axis=1)) / 2
    logs = -np.outer(ages, rates) - log_scale[:, None]
    log_peaks = logs.max(axis=0)
    basis, triangle, order = qr(np.exp(logs - log_peaks), mode="economic", pivoting=True)
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > _INDEPENDENT * abs(triangle[0, 0]))
    chosen = order[:rank]

    tails = Tails(start, rates[chosen], np.zeros((rank, values.shape[1])))
    with np.errstate(over="ignore", invalid="ignore"):  # what overflows fails the check
        shapes, error = tails.shapes(start + ages).T, values
        for _ in range(2):  # the second round fits what the first left by rounding
            projected = basis[:, :rank].T @ (error * np.exp(-log_scale)[:, None])
            step = solve_triangular(triangle[:rank, :rank], projected, check_finite=False)
            tails.mixtures[:] += step * np.exp(-log_peaks[chosen, None])
            error = values - shapes @ tails.mixtures
        # The rounding error depends on the size of the terms, however much they cancel.
        bound = np.abs(error) + _ROUNDING * (shapes @ np.abs(tails.mixtures))
        return tails if (bound <= TOLERANCE * values).all() else None
