"""The warning that the Poisson model is off states the right factor, and a remedy that works."""

import re
import warnings

import numpy as np
import pytest
from cases import LINK, advice, no_advice
from scipy import stats

import netsim
from netsim.engines import engine_of, network_of
from netsim.engines.estimates.tally import Tally

RELAY = netsim.Scenario(
    receiver="absorbing",
    radius=5e-6,
    diffusion=79.4e-12,
    relays=1,
    distance=60e-6,
    outlet=[7e-6, 0, 0],
    scheme="SM-MH",
    protocol="FD-DFE",
    molecules=3000,
    bit_interval=2,
    bits=20,
)
DEEP = netsim.Scenario(
    distance=350e-9,
    radius=76e-9,
    bit_interval=800e-6,
    molecules=6000,
    bits=20,
    observation="sphere",
    engine="rare",
)
ABSORBER = netsim.Scenario(
    receiver="absorbing",
    radius="5 um",
    distance="10 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    molecules=500,
    threshold=109,
    engine="analytic",
)


def stated_factor(scenario):
    """Return the real error rate over the Poisson one, as the warning states it."""
    (warning,) = (each for each in advice(scenario) if "Poisson approximation" in each)
    factor, direction = re.search(r"([\d,.]+) times (more|fewer)", warning).groups()
    return float(factor.replace(",", "")) ** (1 if direction == "more" else -1)


def messages(run, *arguments, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(*arguments, **keys)
    return [str(warning.message) for warning in caught]


# The real error rates come from counting particles, from a separate convolution over Brownian
# paths, and from a convolution of binomials, in that order.
@pytest.mark.parametrize(
    ("scenario", "factor"),
    [(RELAY, 4.7e-4 / 1.07e-2), (DEEP, 2.4e-11 / 1.41e-12), (ABSORBER, 6.26e-12 / 1.76e-9)],
)
def test_the_stated_factor_is_right_to_within_two(scenario, factor):
    assert 0.5 < stated_factor(scenario) / factor < 2


@pytest.mark.parametrize("seed", range(6))
def test_the_factor_for_one_absorbed_bit_is_that_of_its_binomial_tail(seed):
    rng = np.random.default_rng(seed)
    molecules = int(rng.integers(400, 5000))
    link = ABSORBER.replace(message="1", molecules=molecules)
    share = netsim.impulse_response(link, [1.0]).probability.item()
    threshold = round(molecules * share - rng.uniform(3, 5) * np.sqrt(molecules * share))
    real = stats.binom.cdf(threshold - 1, molecules, share)
    poisson = stats.poisson.cdf(threshold - 1, molecules * share)
    assert stated_factor(link.replace(threshold=threshold)) == pytest.approx(real / poisson, 0.25)


def test_a_threshold_at_which_the_variance_hardly_matters_is_not_warned_of():
    assert advice(ABSORBER.replace(threshold=20)) == []


def test_a_factor_on_errors_that_the_run_cannot_count_is_not_warned_of():
    assert advice(DEEP.replace(engine="poisson")) == []


def test_a_sweep_is_warned_once_and_of_its_worst_point():
    keys = {"molecules": [6000, 8000, 7000], "engine": "exact"}
    (warning,) = messages(netsim.sweep, DEEP, jobs=1, **keys)
    assert warning.startswith(
        "the point molecules = 8000, the worst of 3 with this warning: the Poisson"
    )


@pytest.mark.slow
@no_advice
def test_the_suggested_particle_run_counts_enough_errors():
    looking_ahead = RELAY.replace(lookahead=1)  # which the rare engine refuses
    (warning,) = advice(looking_ahead)
    trials = re.search(r'engine = "particle" with trials = (\S+)', warning)[1]
    errors = netsim.simulate(looking_ahead, engine="particle", trials=trials).summary.errors[0]
    assert errors > 50


def test_the_particle_and_rare_engines_do_not_recommend_each_other():
    deep = DEEP.replace(protocol="FD-DFE", bits=10)
    network = network_of(deep.replace(engine="particle"))
    (few,) = engine_of(network).misgivings(network, Tally.empty(network, trials=100))
    assert "too few errors" in few
    assert "rare" not in few
    (off,) = advice(deep)
    assert "no engine can count them" in off


def test_the_rare_engine_is_recommended_for_absorbing_relays_and_is_not_warned_of():
    deep = RELAY.replace(molecules=15_000)
    (few,) = messages(netsim.simulate, deep, engine="particle", trials=100)
    (off,) = advice(RELAY)
    assert 'engine = "rare"' in few
    assert 'engine = "rare"' in off
    assert messages(netsim.simulate, deep, engine="rare", trials=1000) == []


def test_the_exact_engine_is_recommended_for_one_absorbing_link():
    assert 'engine = "exact"' in advice(ABSORBER)[0]
    (few,) = messages(netsim.simulate, ABSORBER, engine="particle", trials=100)
    assert 'engine = "exact"' in few


@pytest.mark.slow
def test_a_particle_run_recommends_the_rare_engine_where_the_poisson_model_holds():
    link = LINK.replace(molecules=6000, bit_interval="400 us", threshold=None, engine="particle")
    (few,) = messages(netsim.simulate, link, trials=40)
    assert 'engine = "rare"' in few
