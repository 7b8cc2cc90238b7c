"""Nodes take all that they know from their plan, and their counts from the real world."""

from pathlib import Path

import by_hand
import numpy as np
import pytest
from cases import CASES, LINK, TWO_HOPS, advice, deviation, named, no_advice, scenario

import netsim
from netsim.campaign import tuning
from netsim.cli import actions
from netsim.results import labels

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


def expected_signal(given):
    return knowledge_at_d(given).expect("parents").current.item()


@pytest.mark.parametrize(
    "keys",
    [
        {"nodes.D.x": "300 nm", "assumed.nodes.D.position": ["250 nm", 0, 0]},
        {"nodes.D.y": "90 nm", "assumed.nodes.D.position": "none"},
        {"nodes.D.position": [3e-7, 0, 0], "assumed.nodes.D.x": "250 nm"},
        {
            "response": {"times": [0, 1e-4, 6e-4], "values": [0, 1e-3, 0]},
            "assumed.response": "none",
        },
    ],
)
def test_a_node_can_assume_its_place_on_the_line_and_plain_diffusion(keys):
    expected = 2000 * by_hand.response(250e-9, 0, 200e-6)
    assert expected_signal(LINK.replace(keys)) == pytest.approx(expected)


def test_an_assumed_response_file_is_found_beside_its_scenario():
    Path("lab").mkdir()
    Path("lab/p.csv").write_text("time,value\n0,0\n1e-4,1e-3\n2e-4,0\n")
    keys = 'distance = 25e-8\nmolecules = 2000\nbit_interval = 2e-4\nassumed.response = "p.csv"'
    Path("lab/s.toml").write_text(keys)
    loaded = netsim.load("lab/s.toml")
    assert expected_signal(loaded) == pytest.approx(2000 * 5e-3)
    assert netsim.Scenario.from_graph(loaded.to_graph()) == loaded


@no_advice
@pytest.mark.parametrize("distance", ["220 nm", "280 nm"])
def test_the_engines_agree_under_a_wrong_plan(distance):
    link = LINK.replace(threshold="closed-form", bits=8, assumed={"distance": distance})
    exact = netsim.simulate(link, engine="exact").summary.ber.item()
    for engine in ("poisson", "rare", "analytic"):
        row = netsim.simulate(link, engine=engine, trials=2000).summary.iloc[0]
        assert deviation(row.ber, row.ber_se, exact) < 4, engine


@no_advice
def test_rare_aims_at_the_errors_of_the_real_channel():
    plan = LINK.replace(threshold="optimal", bits=6, molecules=12_000, bit_interval="800 us")
    wrong = plan.replace(distance="265 nm", assumed={"distance": plan.distance})
    exact = netsim.simulate(wrong, engine="exact").summary.iloc[0]
    row = netsim.simulate(wrong, engine="rare", threshold=exact.threshold).summary.iloc[0]
    assert exact.ber < 1e-7
    assert deviation(row.ber, row.ber_se, exact.ber) < 4
    assert row.ber_se < 0.05 * row.ber


@pytest.mark.slow
@no_advice
@pytest.mark.parametrize(
    "keys", [{}, {"modulation": "4-PPM"}, {"receiver": "absorbing", "molecules": 300}]
)
def test_rare_agrees_with_counting_for_feedback_under_a_wrong_plan(keys):
    wrong = FEEDBACK.replace(keys, bits=6, assumed={"distance": "440 nm"})
    aimed, counted = (
        netsim.simulate(wrong, engine=engine, trials=trials).summary.iloc[0]
        for engine, trials in (("rare", 2000), ("poisson", 20_000))
    )
    assert deviation(aimed.ber, aimed.ber_se, counted.ber, counted.ber_se) < 4


@pytest.mark.slow
def test_workers_give_the_counts_of_one_process():
    wrong = OPEN.replace(assumed={"diffusion": 3e-10}, mobility=1e-13, trials=300)
    one, two = (netsim.sweep(wrong, scatter=[0, 1e-8], jobs=jobs) for jobs in (1, 2))
    assert one.errors.equals(two.errors)


def test_an_amplifier_spends_by_the_gain_of_its_plan():
    plan = TWO_HOPS.replace(protocol="FD-AF", bits=1, p1=0.5)
    wrong = plan.replace(distance="400 nm", assumed={"distance": plan.distance})
    near, far = (by_hand.response(hop, 0, 200e-6) for hop in (200e-9, 250e-9))
    signal = netsim.link_budget(wrong).signal.iloc[-1]
    assert signal == pytest.approx(2000 * near / far * near, rel=1e-5)


def test_the_closed_forms_are_those_of_the_plan():
    wrong = LINK.replace(distance="300 nm", assumed={"distance": LINK.distance})
    for closed_form in netsim.theory.closed_form_threshold, netsim.theory.closed_form_molecules:
        assert closed_form(wrong) == closed_form(LINK) != closed_form(wrong.replace(assumed=None))


TABLE = {"response": {"times": [0, 1e-4, 6e-4], "values": [0, 1e-3, 0]}}


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (
            {"protocol": "FD", "threshold": 12, "assumed.noise": 1},
            "noise has no effect, as no node",
        ),
        ({"assumed.nodes.D.clock_offset": 1e-5}, "only a threshold search"),
        ({"assumed.nodes.S.radius": 1e-8}, "a source listens to nothing"),
        ({"assumed.absorption": 1e-3}, 'receiver is "passive"'),
        ({"assumed.observation": "uniform", "scatter": 1e-9}, "fixed with misplaced"),
        ({"assumed.distance": 3e-7, "nodes.D.x": 2e-7}, "positions of their own"),
        ({"assumed.distance": 3e-7, **TABLE}, "one pulse serves"),
        ({"assumed.diffusion": 1e-9, **TABLE}, "diffusion has no effect, as the response"),
        ({"assumed.response": "none", "diffusion": 5e-10, "flow": [1e-4, 0, 0], **TABLE}, None),
        ({"assumed.response": TABLE["response"], "diffusion": 5e-10, "radius": 5e-8}, None),
        ({"assumed.receiver": "absorbing", "absorption": 1e-3}, None),
        ({"protocol": "FD", "threshold": 12, "weights": "matched", "assumed.diffusion": 1}, None),
    ],
)
def test_only_keys_that_act_in_neither_the_plan_nor_the_world_are_warned_of(keys, warning):
    found = advice(LINK.replace(protocol="FD-DFE", threshold=None).replace(keys))
    idle = [text for text in found if "no effect" in text]
    assert [warning in text for text in idle] == [True] * bool(warning)


def test_check_shows_the_plan_beside_the_world(capsys):
    LINK.replace(threshold=None, distance="300 nm").save("s.toml")
    actions.check("s.toml", ["assumed.distance=250 nm", "assumed.nodes.D.radius=45 nm"], None)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["distance", "300", "nm", "250", "nm"] in rows
    signals = [f"{2000 * by_hand.response(length, 0, 200e-6):.2f}" for length in (300e-9, 250e-9)]
    assert rows[-1][:4] == ["D", "S", *signals]


@no_advice
def test_check_shows_walls_and_their_parts_with_units(capsys):
    LINK.replace(threshold=None, walls={"z": ["-100 nm", "none"]}).save("s.toml")
    actions.check("s.toml", ['assumed.walls={z = ["-80 nm", "none"]}'], None)
    actions.check("s.toml", ['assumed.walls.z=["-80 nm", "none"]'], None)
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "walls z = (-100, none) nm z = (-80, none) nm" in rows
    assert "walls.z (-100, none) nm (-80, none) nm" in rows


def test_labels_tell_the_truth_from_a_thing_that_is_assumed_away():
    link = LINK.replace(protocol="FD-DFE", threshold=None, bits=2, trials=5, receiver="absorbing")
    axes = {"assumed.absorption": ["truth", "none", "2 mm/s"]}
    rows = netsim.sweep(link.replace(absorption="1 mm/s", sweep=axes), jobs=1)
    assert labels.cells(rows, "assumed.absorption") == ["truth", "perfect", "2 mm/s"]


def test_the_designer_refuses_assumptions():
    with pytest.raises(netsim.InputError, match=r"optimize cannot take \[assumed\]"):
        netsim.optimize(OPEN.replace(assumed={"noise": 1}))
