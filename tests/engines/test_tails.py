import mpmath
import numpy as np
import pytest

from netsim.engines.probability import tails


def smaller_tail(threshold, mean):
    """A Poisson tail is the integral of a gamma density, here from the mean outward."""
    with mpmath.workdps(40):
        a, x = mpmath.mpf(threshold), mpmath.mpf(mean)
        step = mpmath.sqrt(a) * (1 if x > a else -1)
        points = [x + k * step for k in (0, 0.1, 0.5, 1, 2, 4, 8, 16)]
        area = mpmath.quad(lambda t: mpmath.exp((a - 1) * mpmath.log(t / x) - (t - x)), points)
        return float(abs(area) * mpmath.exp((a - 1) * mpmath.log(x) - x - mpmath.loggamma(a)))


@pytest.mark.parametrize("threshold", [1e4, 2e5, 2e5 + 1, 1e7, 1e10, 1e15])
@pytest.mark.parametrize("deviations", [-30, -6, -4.6, -3.9, 1, 4.6, 30])
def test_both_tails_are_right_at_any_count(threshold, deviations):
    mean = threshold + deviations * threshold**0.5
    small = smaller_tail(threshold, mean)
    expected = (small, 1 - small) if deviations < 0 else (1 - small, small)
    found = tails.reaching(threshold, mean), tails.below(threshold, mean)
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_large_and_small_thresholds_broadcast_with_means_that_are_far_off():
    thresholds, means = np.array([[-1], [0], [1], [1e9]]), [0, 1e30]
    assert tails.reaching(thresholds, means).tolist() == [[1, 1], [1, 1], [0, 1], [0, 1]]
    assert tails.below(thresholds, means).tolist() == [[0, 0], [0, 0], [1, 0], [1, 0]]
