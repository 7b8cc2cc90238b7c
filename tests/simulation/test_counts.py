"""The Poisson channel against the model's sums, and what must leave them unchanged."""

import by_hand
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from cases import LINK, TWO_HOPS, deviation, no_advice, scenario
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import netsim
from netsim.network.budget import PARTS

pytestmark = no_advice
N = 10**13  # a count is then within a few millionths of its mean


@st.composite
def lines(draw):
    relays = draw(st.integers(0, 3))
    names = ["S", *(f"R{i + 1}" for i in range(relays)), "D"]
    offsets = st.sampled_from([0, 0, 20e-6, -33e-6, 45e-6])
    return netsim.Scenario(
        relays=relays,
        distance=250e-9 * (relays + 1),
        molecules=N,
        threshold=N * draw(st.sampled_from([0.002, 0.006, 0.02])),
        scheme=draw(st.sampled_from(["MM-MH", "2M-MH", "3M-MH", "SM-MH"])),
        protocol=draw(st.sampled_from(["FD", "HD", "FD-A-BI-SI", "HD-A-BI", "FD-DFE"])),
        bits=draw(st.integers(1, 5)),
        samples=5,
        bit_interval=draw(st.sampled_from([100e-6, 230e-6])),
        weights=draw(st.sampled_from(["equal", [1, 2, 0, 0.5, 1], [2] * 5])),
        observation=draw(st.sampled_from(["uniform", "sphere"])),
        memory=draw(st.sampled_from([None, None, 0, 2])),
        flow=draw(st.sampled_from([None, [2e-3, -1e-3, 0]])),
        degradation=draw(st.sampled_from([0, 3000])),
        noise=draw(st.sampled_from([0, 1e9])),
        nodes={name: {"clock_offset": draw(offsets)} for name in names},
        seed=draw(st.integers(0, 99)),
        trials=1,
    )


@given(lines())
def test_counts_follow_every_earlier_release(line):
    trace = netsim.simulate(line, trace=True).trace
    names = list(line.nodes)
    place = {
        name: ((250e-9 * depth, 0, 0), line.nodes[name].clock_offset)
        for depth, name in enumerate(names)
    }
    cycle = {"MM-MH": 99, "2M-MH": 2, "3M-MH": 3, "SM-MH": 1}[line.scheme]
    for row in trace.dropna(subset="count").to_dict("records"):
        parent = names.index(row["node"]) - 1
        senders = [name for depth, name in enumerate(names) if depth % cycle == parent % cycle]
        heard = trace[trace.node.isin(senders)]
        releases = [(*place[r.node], r.interval, r.released) for r in heard.itertuples()]
        mean = by_hand.mean_count(line, place[row["node"]], row["interval"], releases)
        assert row["expected"] == pytest.approx(mean, rel=1e-7, abs=1e-3)
        assert abs(row["count"] - mean) <= 5 * np.sqrt(2 * mean) + 1


@pytest.mark.parametrize("protocol", ["FD-A-SI", "HD"])
def test_a_long_message_keeps_its_whole_tail(protocol):
    line = TWO_HOPS.replace(scheme="SM-MH", protocol=protocol, molecules=N, threshold=0.006 * N)
    trace = netsim.simulate(line, bits=1500, trials=1, trace=True).trace.set_index("node")
    own, source = trace.loc["R1"], trace.loc["S"]
    means = sum(
        np.convolve(sender.released, [by_hand.response(d, lag) for lag in range(len(own))])
        for sender, d in ((own, 0), (source, 250e-9))
    )[: len(own)]
    heard = own["count"].notna().to_numpy()
    assert (np.abs(own["count"] - means)[heard] <= 5 * np.sqrt(means[heard])).all()
    assert own.expected[heard].to_numpy() == pytest.approx(means[heard], rel=1e-6, abs=1)


@pytest.mark.parametrize("protocol", ["FD-A-BI-SI", "HD-A-BI"])
def test_counts_in_large_batches_follow_their_expected_means(protocol):
    offsets = {"R1": {"clock_offset": 45e-6}, "R2": {"clock_offset": -33e-6}}
    line = TWO_HOPS.replace(relays=3, distance="1 um", scheme="SM-MH", nodes=offsets, bits=15)
    line = line.replace(protocol=protocol, molecules=N, threshold=0.01 * N, trials=2000)
    trace = netsim.simulate(line, trace=True).trace.dropna(subset="count")
    assert ((trace["count"] - trace.expected).abs() <= 6 * np.sqrt(trace.expected)).all()


def test_counts_have_the_mean_and_variance_of_poisson():
    counts = netsim.simulate(LINK, message="1", trials=40_000, trace=True).trace["count"].dropna()
    mean = 2000 * by_hand.response(250e-9, 0)
    assert deviation(counts.mean(), np.sqrt(mean / 40_000), mean) < 4
    assert deviation(counts.var(), np.sqrt((mean + 2 * mean**2) / 40_000), mean) < 4


def test_each_type_has_its_own_diffusion_and_degradation():
    line = TWO_HOPS.replace(molecule_types={"A2": {"diffusion": 1e-10, "degradation": 900}})
    times = 20e-6 * np.arange(1, 11)
    slow = sum(by_hand.uniform(250e-9, t, diffusion=1e-10) * np.exp(-900 * t) for t in times)
    signals = netsim.link_budget(line).signal / 2000
    assert signals.tolist() == pytest.approx([by_hand.response(250e-9, 0), slow])


def test_a_node_has_its_own_radius_molecules_and_position():
    nodes = {"R1": {"radius": "90 nm", "molecules": 500, "position": ["200 nm", 0, 0]}}
    signals = netsim.link_budget(TWO_HOPS.replace(nodes=nodes)).signal
    by_rule = [8 * 2000 * by_hand.response(200e-9, 0), 500 * by_hand.response(300e-9, 0)]
    assert signals.tolist() == pytest.approx(by_rule)


def test_a_budget_gives_each_sender_the_floor_of_its_share():
    line = TWO_HOPS.replace(relays=2, molecules=None, molecule_budget=20_000)
    assert netsim.simulate(line, trials=1).nodes.molecules.dropna().tolist() == [6666] * 3


def test_the_seed_decides_the_result():
    first, again, other = (netsim.simulate(TWO_HOPS, trials=300, seed=s).nodes for s in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


def test_the_trace_is_of_the_trials_that_were_counted():
    result = netsim.simulate(TWO_HOPS, trials=600, trace=True)
    trace, nodes = result.trace, result.nodes.set_index("node")
    pd.testing.assert_frame_equal(result.nodes, netsim.simulate(TWO_HOPS, trials=600).nodes)
    relay, end = (trace[trace.node == name].dropna(subset="error") for name in ("R1", "D"))
    assert nodes.misses["D"] == (end.error * end.true_bit).sum()
    assert nodes.false_alarms["D"] == (end.error * (1 - end.true_bit)).sum()
    assert nodes.hop_errors["D"] == (end.decision.to_numpy() != relay.decision.to_numpy()).sum()
    assert nodes.ber_se["D"] == pytest.approx(end.groupby("trial").error.mean().sem())
    assert result.by_bit.errors.tolist() == end.groupby("bit").error.sum().tolist()


@pytest.mark.parametrize("scheme", ["MM-MH", "2M-MH", "SM-MH"])
def test_a_line_as_edges_is_the_same_line(scheme):
    keys = {"scheme": scheme, "protocol": "FD-A", "molecules": 4000, "bit_interval": "400 us"}
    line = netsim.Scenario(relays=3, distance="1 um", **keys)
    graph = netsim.Scenario.from_graph(netsim.topologies.line(3, "1 um"), **keys)
    results = (netsim.simulate(s, threshold=20, trials=200).nodes for s in (line, graph))
    pd.testing.assert_frame_equal(*results)


@pytest.mark.slow
@given(st.sampled_from(["tree", "diamond, one type", "two interfering links"]), st.integers(0, 999))
def test_moving_turning_renaming_and_reordering_change_no_expected_count(name, seed):
    rng, given_ = np.random.default_rng(seed), scenario(name)
    keys = {k: v for k, v in given_.to_dict().items() if k not in ("edges", "nodes")}
    keys |= {"threshold": 0, "message": "1011", "trials": 1}
    graph, flow = given_.to_graph(), np.array([1e-3, 5e-4, 0])
    turn, shift = Rotation.from_rotvec(rng.normal(size=3)), rng.normal(0, 1e-5, 3)
    names = dict(zip(graph, map(str, rng.permutation(len(graph))), strict=True))
    other = nx.DiGraph()
    for old in rng.permutation(list(graph)):
        other.add_node(names[old], position=turn.apply(graph.nodes[old]["position"]) + shift)
    other.add_edges_from((names[a], names[b]) for a, b in rng.permutation(list(graph.edges)))

    nx.set_node_attributes(graph, None, "threshold")

    def parts(graph, flow):
        result = netsim.simulate(netsim.Scenario.from_graph(graph, flow=flow, **keys), trace=True)
        return result.trace.set_index(["node", "interval"])[[*PARTS, "threshold"]]

    before = parts(graph, flow).rename(index=names, level="node").sort_index()
    pd.testing.assert_frame_equal(before, parts(other, turn.apply(flow)).sort_index(), rtol=1e-8)
