"""Importance sampling, against exact values, the reference and plain counting."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cases import CASES, LINK, TWO_HOPS, deviation, named, no_advice, scenario
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import netsim
from netsim.engines import network_of
from netsim.engines.estimates import intervals
from netsim.engines.estimates.weighted import WeightedTally
from netsim.engines.importance.counts import wrong_side

pytestmark = no_advice

MICRONS = netsim.Scenario(
    distance="10 um",
    radius="5 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    samples=5,
    sample_spacing="0.1 s",
    observation="sphere",
    molecules=20000,
    threshold=2795,
)
LINE = netsim.Scenario(relays=2, distance="750 nm", molecules=4000, bit_interval="400 us", bits=12)


class Wary(netsim.Strategy):
    def __init__(self, node):
        super().__init__(node)
        self.last = np.zeros(node.trials)

    def threshold(self, bit):
        return self.node.threshold + 3 * self.last

    def remember(self, bit, decisions):
        self.last = decisions


def row_of(given, **keys):
    return netsim.simulate(given, **keys).summary.iloc[0]


@pytest.mark.parametrize("name", named("rare"))
def test_the_reference_cases_agree(name):
    row, expected = row_of(scenario(name), trials=1000), CASES[name]["expected"]["D"]
    assert deviation(row.ber, row.ber_se, expected["ber"], expected["se"]) < 4
    assert row.ber_se < 0.05 * row.ber


@pytest.mark.parametrize("engine", ["rare", "analytic"])
@pytest.mark.slow
def test_intervals_hold_an_exact_rate_that_only_long_runs_cause(engine):
    truth = 2.2683e-11
    rows = netsim.sweep(MICRONS, engine=engine, trials=250, seed=range(20), jobs=1)
    assert ((rows.ber_low < truth) & (truth < rows.ber_high)).sum() >= 16  # P < 0.3% at 95%
    assert (rows.ber_high < 1.3 * rows.ber_low).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"p1": 0.2, "molecules": 9000, "threshold": 38},
        {"memory": 1, "molecules": 20000, "threshold": 75, "noise": 0.3},
        {"message": "1110101100", "molecules": 12000, "threshold": 60},
        {"nodes.D.clock_offset": "20 us", "molecules": 20000, "threshold": 110},
        {"memory": 0, "molecules": 4000, "threshold": 1},
    ],
    ids=str,
)
def test_links_agree_with_the_exact_engine_bit_by_bit(keys):
    link = LINK.replace({"bits": 10} | keys)
    exact, rare = (netsim.simulate(link, engine=e, trials=2000) for e in ("exact", "rare"))
    assert deviation(rare.summary.ber[0], rare.summary.ber_se[0], exact.summary.ber[0]) < 4
    bounded = rare.by_bit.ber_high < 1
    assert bounded.any()
    assert (deviation(rare.by_bit.ber, rare.by_bit.ber_se, exact.by_bit.ber)[bounded] < 4.5).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        LINE.replace(threshold=16, weights="matched"),
        LINE.replace(threshold=14, protocol=Wary),
        LINE.replace(scheme="2M-MH", protocol="FD-DFE", flow=["1 mm/s", 0, 0], degradation=900),
        LINE.replace({"nodes.R1.clock_offset": "-30 us"}, scheme="SM-MH", protocol="HD-DFE"),
        *(
            scenario(name).replace(bits=12)
            for name in ("diamond, sum", "diamond, and", "tree", "two interfering links")
        ),
        scenario("relay beside a direct link").replace(bits=12, protocol="FD-DFE", molecules=2500),
    ],
)
def test_every_node_agrees_with_plain_counting(given):
    rare = netsim.simulate(given, engine="rare", trials=2000).nodes
    plain = netsim.simulate(given, trials=40_000).nodes
    counted = plain.errors >= 30
    assert counted.any()
    assert (deviation(rare.ber, rare.ber_se, plain.ber, plain.ber_se)[counted] < 4).all()
    np.testing.assert_allclose(rare.molecules_per_bit, plain.molecules_per_bit, rtol=0.02)
    assert rare.errors.isna().all()


def test_the_optimal_threshold_is_the_floor_of_a_curve_too_low_to_count():
    """With a type for each of two equal hops, the best common threshold is the link's own."""
    line = TWO_HOPS.replace(molecules=16000, bit_interval="400 us", bits=20, threshold="optimal")
    curve = netsim.theory.threshold_curve(line.replace(relays=0, distance="250 nm")).ber
    row = row_of(line, engine="rare", trials=500)
    assert curve.min() < 1e-9
    assert curve[int(row.threshold)] < 1.2 * curve.min()


@pytest.mark.slow
def test_it_stops_at_a_precision_and_is_the_same_on_workers_and_from_a_store():
    given = scenario("rare, feedback").replace(bits=15, precision=0.03)
    alone = netsim.simulate(given, store="s.db").summary
    assert alone.stopped[0] == "precision"
    pd.testing.assert_frame_equal(alone, netsim.simulate(given, jobs=2).summary)
    pd.testing.assert_frame_equal(alone, netsim.simulate(given, store="s.db").summary)
    pd.testing.assert_frame_equal(alone, netsim.read_results("s.db"))


@pytest.mark.slow
def test_the_designer_improves_a_rate_too_low_to_count():
    lopsided = {"nodes.R1.position": ["280 nm", 0, 0]}
    given = TWO_HOPS.replace(lopsided, molecules=16000, protocol="FD-DFE", threshold=None, bits=8)
    design = netsim.optimize(given, "positions", engine="rare", effort=8000, trials=500, jobs=1)
    assert design.after.ber[0] < design.before.ber[0] / 3 < 1e-6


class Own(netsim.Strategy):
    def decide(self, bit, counts, threshold):
        return counts[0] > 3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"protocol": "FD-AF"}, "amplifiers"),
        ({"protocol": Own}, "Own at R1 has its own decide"),
        ({"bits": 5000}, "at most bits = "),
        ({"trace": True}, "no counts to trace"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(keys, cause):
    with pytest.raises(netsim.InputError, match=cause):
        netsim.simulate(TWO_HOPS, engine="rare", **keys)


@no_advice
@pytest.mark.parametrize("engine", ["rare", "analytic"])
@pytest.mark.parametrize("noise", [1e10, 9e12])  # the second is past NumPy's sampler
def test_a_huge_mean_has_the_normal_tails(engine, noise):
    """At six deviations, the skew moves each by under 1e-3 of itself, and in opposite ways."""
    quiet = LINK.replace(bits=1, molecules=round(1600 * noise**0.5), observation="sphere")
    signal = netsim.link_budget(quiet).signal.item()
    level = round(noise + signal / 2)
    loud = quiet.replace(noise=noise / quiet.samples, threshold=level, engine=engine)
    false_alarm = stats.norm.sf(level, noise, noise**0.5)
    miss = stats.norm.cdf(level, noise + signal, (noise + signal) ** 0.5)
    row = netsim.simulate(loud).summary.iloc[0]
    assert row.ber_se < 0.1 * row.ber < 1e-9
    assert abs(row.ber - (false_alarm + miss) / 2) < 4 * row.ber_se + 1e-3 * row.ber


def test_too_few_errors_point_to_an_engine_that_works():
    def warned(**keys):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            netsim.simulate(TWO_HOPS.replace(bit_interval="400 us", molecules=9000), **keys)
        return " ".join(str(warning.message) for warning in caught)

    assert 'engine = "rare"' in warned(threshold=38, trials=200)
    assert warned(threshold=38, trials=200, engine="rare") == warned(threshold=20, trials=200) == ""
    amplified = warned(threshold="optimal", trials=200, protocol="FD-AF", molecules=40_000)
    assert "too few errors" in amplified
    assert "rare" not in amplified


def test_one_heavy_trial_takes_the_interval_away():
    def estimate(weights):
        tally = WeightedTally.empty(network_of(LINK), len(weights))
        tally.misses[1] = weights.sum()
        tally.note_spread(1, weights)
        return [bound[1] for bound in tally.estimate(intervals.averaged)[2:]]

    even = np.random.default_rng(0).uniform(0, 1e-8, 1000)
    low, high = estimate(even)
    assert low < 1e-10 < high < 1.2 * low
    assert estimate(np.append(even, 1e-5)) == [0, 1]


@given(st.floats(0.5, 500), st.floats(0.3, 3), st.booleans())
def test_forced_counts_follow_the_conditioned_poisson_law(mean, ratio, sent):
    level, size = np.ceil(mean * ratio), 400
    arrays = (np.full(size, value) for value in (mean, level, sent))
    counts, possible = wrong_side(*arrays, np.random.default_rng(1))
    values = np.arange(level) if sent else np.arange(level, level + 2000)
    weights = stats.poisson.logpmf(values, mean)
    weights = np.exp(weights - weights.max())
    expected = np.average(values, weights=weights)
    se = np.sqrt(np.average((values - expected) ** 2, weights=weights) / size)
    if possible.all():
        assert ((counts >= level) != sent).all()
        assert abs(counts.mean() - expected) <= 4.5 * se
    else:
        assert (stats.poisson.logcdf if sent else stats.poisson.logsf)(level - sent, mean) < -600


@pytest.mark.parametrize("engine", ["rare", "analytic"])
def test_a_rate_whose_squares_underflow_has_no_interval(engine):
    link = netsim.Scenario(
        distance="250 nm", bit_interval="400 us", bits=3, molecules=2_020_000, threshold=12_524
    )
    truth = netsim.simulate(link, engine="exact").summary.ber[0]
    with pytest.warns(netsim.ModelWarning, match="has no interval"):
        row = netsim.simulate(link, engine=engine, trials=2000).summary.iloc[0]
    assert 1e-162 < truth < 1e-160
    assert (row.ber_low, row.ber_high) == (0, 1)
    assert np.isnan(row.ber_se)
    assert row.ber / truth == pytest.approx(1, abs=0.03)  # 5 standard errors of a rate that has one
