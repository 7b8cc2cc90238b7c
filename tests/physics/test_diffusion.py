import by_hand
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from netsim.physics import diffusion as physics

D, R = by_hand.D, by_hand.RADIUS


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@given(st.just(0.0) | decades(-12, -5), decades(-9, -6), decades(-7, 6))
def test_sphere_form_is_stable_at_any_time_and_distance(d, r, t):
    with mpmath.workdps(400):
        true = float(by_hand.sphere(*map(mpmath.mpf, (d, t, r, D)), m=mpmath))
    assert physics.sphere_probability(d, r, t, D) == pytest.approx(true, rel=1e-7, abs=1e-250)


@given(decades(-7, -5.5), decades(-5, 2))
def test_the_uniform_form_follows_its_formula(d, t):
    assert physics.uniform_probability(d, R, t, D) == pytest.approx(
        by_hand.uniform(d, t), rel=1e-11, abs=0
    )


@given(decades(-7, -6), decades(-4, 0))
def test_the_forms_meet_for_a_small_receiver(d, t):
    small = 1e-11
    ratio = physics.sphere_probability(d, small, t, D) / physics.uniform_probability(d, small, t, D)
    assert ratio == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("t", [1e-6, 1e-4, 1e-2])
def test_no_molecule_is_lost(t):
    reach = R + 20 * np.sqrt(D * t)
    shells = np.linspace(0, reach, 4001)
    covered = integrate.simpson(4 * np.pi * shells**2 * physics.sphere_probability(shells, R, t, D))
    assert covered * shells[1] / (4 / 3 * np.pi * R**3) == pytest.approx(1, rel=1e-6)


@given(decades(-5, -2), st.tuples(*[st.floats(-0.01, 0.01)] * 3), st.floats(0, 5000))
def test_a_receiver_that_drifts_along_sees_only_degradation(t, flow, k):
    place = np.array([250e-9, 0, 0]) + np.multiply(flow, t)
    seen = physics.observation_probability(place, R, t, physics.Medium(D, k, flow), False)
    assert seen == pytest.approx(by_hand.uniform(250e-9, t) * np.exp(-k * t), rel=1e-9, abs=0)


def test_nothing_is_seen_until_after_the_release():
    seen = physics.observation_probability(np.zeros(3), R, [-1e-6, 0], physics.Medium(D), True)
    assert seen.tolist() == [0, 0]
