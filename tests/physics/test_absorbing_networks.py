"""Absorbing receivers in a scenario: every engine, and what is refused."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from cases import REFERENCE, advice, deviation, no_advice, scenario
from scipy import special, stats

import netsim
from netsim.physics import absorbing, absorption

LINK = scenario("absorbing link")
GEOMETRIES = json.loads((REFERENCE / "absorbing.json").read_text())


def absorbed(t, d=10e-6, r=5e-6, diffusion=7.94e-11):
    return r / d * special.erfc((d - r) / math.sqrt(4 * diffusion * t)) if t > 0 else 0.0


@pytest.mark.parametrize("case", GEOMETRIES, ids=lambda case: case["name"])
def test_the_impulse_response_is_the_reference(case):
    spheres = {
        f"D{i}": {"position": centre, "radius": radius}
        for i, (centre, radius) in enumerate(zip(case["centres"], case["radii"], strict=True))
    }
    given = LINK.replace(
        {key: case.get(key) for key in ("diffusion", "degradation", "absorption")},
        distance=None,
        nodes={"S": {"position": [0, 0, 0]}, **spheres},
        edges=[("S", name) for name in spheres],
    )
    rows = netsim.impulse_response(given, case["times"])
    shares = rows.pivot(index="receiver", columns="time", values="probability")
    np.testing.assert_allclose(shares, case["absorbed"], atol=2e-6, rtol=0)
    np.testing.assert_allclose(rows.expected, 200 * rows.probability)


def test_samples_fill_the_interval_unless_a_spacing_is_given():
    def spacing(given):
        return given.sample_spacing, netsim.Scenario(**given.to_dict()).sample_spacing

    assert spacing(LINK) == ("spread", "spread")
    assert spacing(LINK.replace(sample_spacing="20 us")) == (2e-5, 2e-5)
    assert spacing(LINK.replace(receiver="passive")) == (2e-5, 2e-5)
    assert spacing(LINK.replace(sample_spacing="spread", receiver="passive")) == ("spread",) * 2


@no_advice
def test_what_arrives_after_the_last_sample_is_not_counted():
    budget = netsim.link_budget(LINK.replace(samples=3, sample_spacing=0.1, message="11"))
    assert budget.signal[0] == pytest.approx(200 * absorbed(0.3))
    assert budget.isi[0] == pytest.approx(200 * (absorbed(0.8) - absorbed(0.5)) / 2)


@pytest.mark.parametrize("message", [None, "1101"])
def test_the_exact_engine_adds_binomials(message):
    shares = np.diff([absorbed(0.5 * lag) for lag in range(5)])
    messages = [list(map(int, message))] if message else list(itertools.product((0, 1), repeat=4))
    errors = 0
    for bits, now in itertools.product(messages, range(4)):
        mass = stats.poisson.pmf(np.arange(99), 1.0)
        for then in np.flatnonzero(bits[: now + 1]):
            mass = np.convolve(mass, stats.binom.pmf(np.arange(61), 60, shares[now - then]))
        errors += mass[:12].sum() if bits[now] else mass[12:].sum()
    given = LINK.replace(
        engine="exact", molecules=60, threshold=12, noise=0.1, bits=4, message=message
    )
    ber = netsim.simulate(given).summary.ber[0]
    assert ber == pytest.approx(errors / len(messages) / 4, rel=1e-8)


def test_particles_agree_with_the_exact_engine_and_choose_its_threshold():
    given = LINK.replace(molecules=80, bits=10, threshold="optimal", noise=0.2)
    given = given.replace({"nodes.D.clock_offset": "60 ms"})
    exact, counted = (
        netsim.simulate(given, engine=e).summary.iloc[0] for e in ("exact", "particle")
    )
    assert counted.threshold == exact.threshold
    assert deviation(counted.ber, counted.ber_se, exact.ber) < 4


def test_a_molecule_that_one_sample_gets_no_other_does():
    keys = {"engine": "particle", "message": "1", "samples": 2, "trials": 4000, "trace": True}
    samples = netsim.simulate(LINK, **keys).samples.pivot(
        index="trial", columns="sample", values="count"
    )
    p = np.diff([absorbed(t) for t in (0, 0.25, 0.5)])
    expected = 200 * (np.diag(p) - np.outer(p, p))
    se = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / 4000)
    assert (deviation(samples.cov().to_numpy(), se, expected) < 4).all()
    assert (deviation(samples.mean(), np.sqrt(np.diag(expected) / 4000), 200 * p) < 4).all()


@no_advice
def test_the_analytic_engine_agrees_with_the_poisson_reference():
    row = netsim.simulate(LINK, engine="analytic", trials=2000).summary.iloc[0]
    assert deviation(row.ber, row.ber_se, 0.001584, 2.78e-5) < 4


def test_poisson_counts_are_warned_of_only_where_much_is_absorbed():
    (warning,) = advice(LINK)
    assert "times fewer errors" in warning
    assert advice(LINK.replace(engine="particle")) == advice(LINK.replace(engine="exact")) == []
    assert advice(LINK.replace(distance="30 um", bit_interval="2 s")) == []


@no_advice
def test_a_sweep_solves_its_geometry_once(monkeypatch):
    solved, solve = [], absorption.solve
    absorbing._solved.cache_clear()
    monkeypatch.setattr(absorption, "solve", lambda *a, **k: solved.append(1) or solve(*a, **k))
    line = scenario("absorbing relays, one type").replace(protocol="HD", trials=5, bits=5)
    netsim.sweep(line, molecules=[100, 200], threshold=[20, 30], jobs=1)
    assert len(solved) == 1


@pytest.mark.slow
def test_absorbing_results_are_the_same_on_workers_and_from_a_store():
    line = scenario("absorbing relays, one type").replace(engine="particle", bits=8, trials=400)
    alone = netsim.sweep(line, molecules=[40, 60], jobs=1, store="s.db")
    pd.testing.assert_frame_equal(alone, netsim.sweep(line, molecules=[40, 60], jobs=2))
    pd.testing.assert_frame_equal(alone, netsim.read_results("s.db"))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"flow": ["1 um/s", 0, 0]}, "not solved in a flow"),
        ({"relays": 1, "distance": "30 um", "scheme": "SM-MH"}, r"R1 releases A1 in or on its own"),
        ({"outlet": ["6 um", 0, 0]}, "S releases A1 in or on the sphere of D.*outlet"),
        ({"relays": 50, "distance": "2 mm", "scheme": "SM-MH"}, "past the limit of 50"),
        ({"response": {"times": [0, 1], "values": [1, 0]}}, "the whole channel"),
    ],
)
def test_what_cannot_be_solved_is_refused(keys, cause):
    with pytest.raises(netsim.InputError, match=cause):
        LINK.replace(keys)


@no_advice
@pytest.mark.parametrize("engine", ["poisson", "particle"])
def test_an_outlet_moves_a_passive_release_too(engine):
    far = scenario("link").replace(distance="300 nm", outlet=["50 nm", 0, 0], engine=engine)
    near = far.replace(distance="250 nm", outlet=None)
    one, other = (netsim.simulate(s, trials=500, bits=10).summary.iloc[0] for s in (far, near))
    assert deviation(one.ber, one.ber_se, other.ber, other.ber_se) < 4


def test_the_default_radius_is_warned_of_at_micrometres():
    assert 'the default "45 nm"' in advice(LINK.replace(radius=None))[0]
