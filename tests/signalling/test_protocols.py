"""The built-in protocols and fusion rules, checked decision by decision in the trace."""

import math

import numpy as np
import pytest
from by_hand import response, uniform
from cases import LINK, TWO_HOPS, deviation, no_advice, scenario

import netsim
from netsim import topologies
from netsim.signalling.registry import BUILT_IN

HOP = 250e-9


def rows_at(node, scenario, **keys):
    trace = netsim.simulate(scenario, trace=True, **keys).trace
    return trace[trace.node == node].dropna(subset="count").reset_index()


@no_advice
@pytest.mark.parametrize("engine", ["poisson", pytest.param("particle", marks=pytest.mark.slow)])
@pytest.mark.parametrize("protocol", BUILT_IN)
def test_every_protocol_carries_bits_over_a_graph_on_both_engines(protocol, engine):
    graph = topologies.diamond(2, "400 nm", "100 nm")
    diamond = netsim.Scenario.from_graph(graph, molecules=4000, bit_interval="1 ms", bits=10)
    row = netsim.simulate(diamond, protocol=protocol, engine=engine, trials=100).summary.iloc[0]
    assert row.ber < 0.02


@pytest.mark.parametrize("p1", [0.5, 0.2])
def test_decision_feedback_on_one_link_uses_the_likelihood_ratio_threshold(p1):
    rows = rows_at("D", LINK, protocol="FD-DFE", p1=p1, bits=30, trials=1)
    signal = 2000 * response(HOP, 0)
    assert rows.decision.sum() > 1
    for bit, threshold in enumerate(rows.threshold):
        m0 = 2000 * sum(rows.decision[k] * response(HOP, bit - k) for k in range(bit))
        level = (math.log((1 - p1) / p1) + signal) / math.log(1 + signal / m0) if m0 else 1
        assert threshold == pytest.approx(level)


def test_decision_feedback_weighs_later_bits_by_their_prior():
    line = TWO_HOPS.replace(scheme="SM-MH", protocol="HD-DFE", message="00", noise=0.1, p1=0.3)
    m0, signal = 1.0, 2000 * (response(HOP, 0) + response(2 * HOP, 1))
    level = (math.log(0.7 / 0.3) + signal) / math.log(1 + signal / m0)
    assert rows_at("D", line, trials=1).threshold[0] == pytest.approx(level)
    m0 += 0.3 * 2000 * response(2 * HOP, 0)  # in full duplex, S is already sending bit 1
    level = (math.log(0.7 / 0.3) + signal) / math.log(1 + signal / m0)
    assert rows_at("D", line, protocol="FD-DFE", trials=1).threshold[0] == pytest.approx(level)


def test_decision_feedback_adds_the_evidence_of_branches():
    seen = []

    class Watched(BUILT_IN["FD-DFE"]):
        def decide(self, bit, counts, threshold):
            seen.append((counts, super().decide(bit, counts, threshold)))
            return seen[-1][1]

    diamond = scenario("diamond, sum").replace(
        {"nodes.D.protocol": Watched, "nodes.D.threshold": None}, noise=2, bits=1
    )
    netsim.simulate(diamond.replace({"nodes.A.molecules": 1000}), trials=250)
    ((counts, decisions),) = seen
    signals = np.array([1000, 4000]) * response(math.hypot(300e-9, 120e-9), 0)
    evidence = np.log(1 + signals / 20) @ counts - signals.sum()
    assert (decisions == (evidence >= 0)).all()


def test_an_amplifier_releases_its_count_times_the_gain():
    trace = netsim.simulate(TWO_HOPS, protocol="FD-AF", gain=37.3, trials=1, trace=True).trace
    relay = trace[trace.node == "R1"]
    assert relay.released[1:].tolist() == [round(37.3 * count) for count in relay["count"][:-1]]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["MM-MH", "2M-MH", "SM-MH"])
@pytest.mark.parametrize("protocol", ["FD-AF", "HD-AF"])
def test_the_fair_gain_spends_what_decoding_would(scheme, protocol):
    line = TWO_HOPS.replace(relays=2, distance="750 nm", scheme=scheme, protocol=protocol, p1=0.3)
    trace = netsim.simulate(line, bits=20, noise=0.1, trials=3000, trace=True).trace
    spent = trace.groupby(["node", "trial"]).released.sum().groupby("node")
    assert deviation(spent.mean(), spent.sem(), 0.3 * 20 * 2000).drop("D").max() < 4


def test_a_loop_that_runs_away_is_refused():
    with pytest.raises(netsim.InputError, match=r"gain = 500 runs away.*R1.*keep the gain under"):
        netsim.simulate(TWO_HOPS, scheme="SM-MH", protocol="FD-AF", gain=500)


def test_matched_weights_follow_the_pulse_also_in_adaptive_terms():
    pulse = np.array([uniform(HOP, m * 20e-6) for m in range(1, 11)])
    line = TWO_HOPS.replace(scheme="SM-MH", protocol="FD-A-SI", message="110", molecules=10**9)
    matched = rows_at("R1", line, weights="matched", trials=1)
    by_list = rows_at("R1", line, weights=pulse / pulse.mean(), trials=1)
    assert matched.signal[0] == pytest.approx(1e9 * pulse @ pulse / pulse.mean())
    assert matched.expected.tolist() == pytest.approx(by_list.expected.tolist())
    assert (matched.threshold - 12).tolist() == pytest.approx(matched.self_interference.tolist())


@pytest.mark.parametrize(("fusion", "needed"), [("or", 1), ("majority", 3), ("and", 4)])
def test_each_fusion_rule_needs_its_number_of_votes(fusion, needed):
    graph = topologies.diamond(4, "600 nm", "120 nm")
    diamond = netsim.Scenario.from_graph(graph, molecules=2000, bit_interval="400 us", threshold=9)
    rows = rows_at("D", diamond, fusion=fusion, trials=20)
    assert set(rows.votes) == {0, 1, 2, 3, 4}
    assert (rows.decision == (rows.votes >= needed)).all()


def test_backward_isi_covers_every_child():
    graph = topologies.tree(2, 3, "250 nm")
    keys = {"scheme": "2M-MH", "protocol": "FD-A", "bit_interval": "200 us", "threshold": 0}
    tree = netsim.Scenario.from_graph(graph, molecules=2000, message="111", radius="20 nm", **keys)
    added = rows_at("R1", tree, trials=1).threshold[2]
    assert added == pytest.approx(2 * 2000 * response(HOP, 0) * (20 / 45) ** 3)


@pytest.mark.parametrize("engine", ["poisson", "particle"])
@pytest.mark.parametrize(("weight", "threshold"), [(0.1, 1), (0.7, 7), (1 / 3, 10 / 3)])
def test_a_weighted_count_that_ties_with_the_threshold_is_a_one(engine, weight, threshold):
    rows = rows_at("D", LINK, engine=engine, weights=[weight] * 10, threshold=threshold, trials=20)
    molecules = (rows["count"] / weight).round()
    assert (molecules == 10).any()
    assert (rows.decision == (molecules >= 10)).all()


@pytest.mark.parametrize("name", ["link", "diamond, sum"])
def test_decision_feedback_does_not_depend_on_the_scale_of_the_weights(name):
    given = scenario(name).replace(protocol="FD-DFE", molecules=1500, p1=0.2, trials=2000)
    given = given.replace({"nodes.D.threshold": None})
    plain, *scaled = netsim.sweep(given, weights=[[w] * 10 for w in (1, 0.01, 50)]).itertuples()
    assert all(deviation(r.ber, r.ber_se, plain.ber, plain.ber_se) < 4 for r in scaled)


def test_the_link_budget_follows_a_given_gain():
    budget = netsim.link_budget(TWO_HOPS.replace(protocol="FD-AF", gain=30, bits=1))
    assert budget.signal[1] == pytest.approx(30 * 2000 * response(HOP, 0) ** 2)


def test_a_whole_threshold_stays_whole_in_a_long_message():
    line = TWO_HOPS.replace(scheme="SM-MH", protocol="FD-A-SI", memory=0, bits=1500, trials=1)
    rows = rows_at("R1", line)
    assert set(rows.threshold[rows.released == 0]) == {12}
