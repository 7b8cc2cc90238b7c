"""Nodes take all that they know from their plan, and their counts from the real world."""

import by_hand
import numpy as np
import pytest
from cases import CASES, LINK, TWO_HOPS, deviation, named, no_advice, scenario

import netsim
from netsim.campaign import tuning

FEEDBACK = TWO_HOPS.replace(protocol="FD-DFE", threshold=None, bits=10, trials=300)
OPEN = TWO_HOPS.replace(threshold="optimal", bits=5, trials=50)


def knowledge_at_d(given):
    seen = []

    class Watched(netsim.Strategy):
        def threshold(self, bit):
            seen.append(self.node)
            return 12

    netsim.simulate(given, protocol=Watched, trials=1, bits=2)
    return seen[-1]


@pytest.mark.parametrize("name", named("assumed"))
def test_the_reference_cases_agree(name):
    row = netsim.simulate(scenario(name), trials=4000).summary.iloc[0]
    expected = CASES[name]["expected"]["D"]
    assert deviation(row.ber, row.ber_se, expected["ber"], expected["se"]) < 4


@no_advice
@pytest.mark.parametrize(
    "keys",
    [{}, {"engine": "rare"}, {"modulation": "4-PPM"}, {"protocol": "FD-A", "threshold": "optimal"}],
)
def test_assuming_the_truth_draws_the_same_counts(keys):
    plain = FEEDBACK.replace(keys)
    truth = plain.replace(assumed={"hop_length": "250 nm", "flow": "none", "nodes.D.radius": 45e-9})
    assert netsim.simulate(truth).nodes.equals(netsim.simulate(plain).nodes)


def test_a_node_expects_the_assumed_pulse_and_noise_and_counts_the_real_ones():
    wrong = LINK.replace(noise=0.1, assumed={"distance": "300 nm", "noise": 0.3})
    node = knowledge_at_d(wrong)
    assert node.expect("parents").current.item() == pytest.approx(
        2000 * by_hand.response(300e-9, 0, 200e-6)
    )
    assert node.noise.item() == pytest.approx(3.0)
    budget = netsim.link_budget(wrong.replace(threshold=None)).iloc[0]
    assert budget.signal == pytest.approx(2000 * by_hand.response(250e-9, 0, 200e-6))
    assert budget.other == pytest.approx(1.0)


@no_advice
def test_an_assumed_key_replaces_that_of_every_node_and_type():
    world = LINK.replace({"nodes.D.radius": "30 nm", "molecule_types.A1.diffusion": 1e-10})
    node = knowledge_at_d(world.replace(assumed={"radius": "45 nm", "diffusion": 4.365e-10}))
    expected = 2000 * by_hand.response(250e-9, 0, 200e-6)
    assert node.expect("parents").current.item() == pytest.approx(expected)


@no_advice
@pytest.mark.parametrize("trace", [False, 1])
@pytest.mark.parametrize(
    "keys",
    [{}, {"threshold": "per-node"}, {"threshold": "closed-form"}, {"protocol": "FD-AF"}],
)
def test_thresholds_and_gains_are_those_of_the_plan(keys, trace):
    plan = OPEN.replace(keys)
    wrong = plan.replace(distance="400 nm", assumed={"distance": plan.distance})
    chosen = [netsim.simulate(each, trace=trace).nodes for each in (plan, wrong)]
    assert chosen[0][["threshold", "gain"]].equals(chosen[1][["threshold", "gain"]])
    assert not chosen[0].ber.equals(chosen[1].ber)


@no_advice
def test_an_automatic_wait_is_that_of_the_plan():
    plan = LINK.replace(distance="2 um", flow=["2 mm/s", 0, 0], wait="auto", trials=1)
    wrong = plan.replace(flow=["1 mm/s", 0, 0], assumed={"flow": plan.flow})
    waits = [netsim.simulate(each).summary.wait.item() for each in (plan, wrong)]
    assert waits[0] == waits[1] != netsim.simulate(wrong, assumed=None).summary.wait.item()


def test_exact_gives_the_real_rate_at_the_threshold_of_the_plan():
    link = LINK.replace(threshold="optimal", bits=6, distance="250 nm", engine="exact")
    row = netsim.simulate(link, assumed={"distance": "280 nm"}).summary.iloc[0]
    assert row.threshold == netsim.theory.best_threshold(link.replace(distance="280 nm"))
    assert row.ber == pytest.approx(by_hand.link_errors(6, 0.5, row.threshold, 0).mean())


def test_a_plan_is_searched_once_for_a_sweep_and_for_its_store(monkeypatch):
    searched, choose = [], tuning.choose
    monkeypatch.setattr(tuning, "choose", lambda n, **k: searched.append(n) or choose(n, **k))
    wrong = OPEN.replace(assumed={"distance": "500 nm"})
    rows = netsim.sweep(wrong, distance=["450 nm", "500 nm", "550 nm"], jobs=1, store="s.db")
    netsim.sweep(wrong, distance=["480 nm"], jobs=1, store="s.db")
    assert len(searched) == 1
    assert rows.threshold.nunique() == 1
    assert rows["assumed.distance"].tolist() == [500e-9] * 3


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_assumptions_are_swept_saved_and_loaded_like_other_keys(suffix):
    flowing = FEEDBACK.replace(flow=["1 mm/s", 0, 0], assumed={"nodes": {"R1": {"radius": "5e-8"}}})
    swept = flowing.replace(sweep={"assumed.flow": [None, "none", ["2 mm/s", 0, 0]]})
    swept.save(f"s.{suffix}")
    assert netsim.load(f"s.{suffix}") == swept
    flows = [point.assumed.get("flow") for _, point in swept.points()]
    assert flows == [None, (0, 0, 0), (2e-3, 0, 0)]
    rows = netsim.sweep(swept, jobs=1)
    assert rows["assumed.flow"].isna().tolist() == [True, False, False]
    assert np.allclose(rows["assumed.nodes.R1.radius"], 5e-8)
    assert not rows[["errors", "ber_se"]].duplicated().any()


def test_an_assumed_length_withdraws_the_other_kind():
    wrong = FEEDBACK.replace(assumed={"distance": "600 nm"})
    assert wrong.replace({"assumed.hop_length": "300 nm"}).assumed == {"hop_length": 3e-7}
    assert wrong.replace({"assumed.distance": None}) == FEEDBACK


@pytest.mark.parametrize(
    ("assumed", "message"),
    [
        ({"molecules": 5}, "assumed.molecules = 5: this key cannot be assumed; only the physical"),
        ({"sample_spacing": 1e-5}, "cannot be assumed"),
        ({"difusion": 1e-9}, "did you mean 'diffusion'"),
        ({"diffusion": -1}, "assumed.diffusion = -1: must be above 0"),
        ({"distance": "50 nm"}, r"\[assumed\] describes is not valid: .* overlap"),
        ({"nodes": {"R7": {"radius": "1 nm"}}}, "not valid: nodes.R7"),
    ],
)
def test_a_bad_assumption_is_refused_with_its_cause(assumed, message):
    with pytest.raises(netsim.InputError, match=message):
        FEEDBACK.replace(assumed=assumed)
