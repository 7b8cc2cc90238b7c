"""Nodes that serve several streams."""

import math
import re

import by_hand
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import simpy
from cases import LINK, TWO_HOPS, advice, deviation, no_advice, scenario
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim import topologies

TWO_WAY = scenario("two-way, taking turns")
SINK = scenario("two sensors, one sink")
MERGING = netsim.Scenario(
    nodes=SINK.to_dict()["nodes"],
    edges=[("U", "R"), ("V", "R"), ("R", "D")],
    molecules=4000,
    bit_interval="400 us",
    threshold=18,
    bits=10,
)


def following(hint, given):
    """The scenario with the period and starts that a message names."""
    return given | {
        key: int(x) for key, x in re.findall(r"(period|streams\.\w+\.start) = (\d+)", hint)
    }


def test_merging_sources_become_a_stream_each():
    spelled = {name: {"edges": [(name, "R"), ("R", "D")]} for name in "UV"}
    implied, named = (
        netsim.simulate(s, trials=300)
        for s in (MERGING, MERGING.replace(edges=None, streams=spelled))
    )
    assert list(implied.summary.stream) == ["U", "V"]
    assert list(implied.summary.destination) == ["D", "D"]
    assert implied.nodes.emits.nunique() == 4
    pd.testing.assert_frame_equal(implied.nodes, named.nodes)


def test_one_stream_draws_what_plain_edges_do():
    named = TWO_HOPS.replace(streams={"only": {"edges": [("S", "R1"), ("R1", "D")]}}, trials=300)
    row, plain = (netsim.simulate(s, trials=300).summary.iloc[0] for s in (named, TWO_HOPS))
    assert (row.stream, plain.stream, row.errors) == ("only", "S", plain.errors)


def test_each_node_is_one_process(monkeypatch):
    started, process = [], simpy.Process.__init__
    monkeypatch.setattr(simpy.Process, "__init__", lambda *a: started.append(1) or process(*a))
    netsim.simulate(TWO_WAY, trials=1)
    assert len(started) == 3 + 1  # and the channel


def test_bits_leave_on_schedule_and_every_count_hears_every_stream():
    given = TWO_WAY.replace(
        {"streams.west.start": 4}, period=3, bits=5, scheme="SM-MH", message="11011"
    )
    result = netsim.simulate(given, trials=1, trace=True)
    trace, at = result.trace, dict(given.to_graph().nodes(data="position"))
    sent = trace[trace.released > 0]
    assert list(sent.interval[sent.node == "B"]) == [4, 7, 13, 16]
    assert set((sent.interval[(sent.node == "R") & (sent.stream == "west")] - 5) % 3) == {0}
    releases = [(at[row.node], 0, row.interval, row.released) for row in sent.itertuples()]
    for row in trace.dropna(subset="count").itertuples():
        expected = by_hand.mean_count(given, (at[row.node], 0), row.interval, releases)
        assert row.expected == pytest.approx(expected, rel=1e-9)
    assert list(result.summary.delay) == pytest.approx([800e-6] * 2)
    assert list(result.summary.bit_rate) == pytest.approx([1 / 1200e-6] * 2)


@no_advice
def test_a_threshold_knows_its_nodes_releases_in_all_streams():
    given = TWO_WAY.replace(
        {"streams.west.molecules": 1500}, scheme="SM-MH", protocol="FD-A-SI", bits=6
    )
    relay = netsim.simulate(given, trials=1, trace=True).trace.query("node == 'R'")
    own = [((0, 0, 0), 0, row.interval, row.released) for row in relay.itertuples()]
    assert set(relay.released) == {0, 1500, 4000}
    for row in relay.dropna(subset="count").itertuples():
        echo = by_hand.mean_count(given, ((0, 0, 0), 0), row.interval, own)
        assert row.threshold == pytest.approx(20 + echo)
        assert row.self_interference == pytest.approx(echo, abs=1e-9)


@no_advice
@pytest.mark.parametrize("engine", ["poisson", "particle"])
def test_two_streams_that_read_one_count_see_one_number(engine):
    given = MERGING.replace({"streams.V.weights": [2] * 10}, scheme="2M-MH", engine=engine)
    trace = netsim.simulate(given, trials=20, trace=True).trace.query("node == 'R'")
    counts = trace.pivot(index=["trial", "interval"], columns="stream", values="count").dropna()
    assert counts.U.std() > 0
    np.testing.assert_allclose(counts.V, 2 * counts.U)


def test_a_setting_comes_from_the_narrowest_table():
    changes = {
        "streams.east.threshold": 21,
        "streams.west.threshold": 22,
        "nodes.R.threshold": 23,
        "streams.west.nodes.R.threshold": 24,
    }
    nodes = netsim.simulate(TWO_WAY.replace(changes, threshold=None), trials=1).nodes.dropna(
        subset="threshold"
    )
    found = dict(zip(nodes.stream + "/" + nodes.node, nodes.threshold, strict=True))
    assert found == {"east/B": 21, "west/A": 22, "east/R": 23, "west/R": 24}
    budget = TWO_WAY.replace(molecules=None, molecule_budget=10_003)
    assert set(netsim.simulate(budget, trials=1).nodes.molecules.dropna()) == {2500}


def test_streams_that_mix_are_warned_of_with_a_schedule_that_separates_them():
    mixed = MERGING.replace(scheme="2M-MH")
    (warning,) = advice(mixed)
    assert "R counts both U and V on A1 in interval 0" in warning
    parted = mixed.replace(following(warning, {}))
    assert advice(parted) == advice(MERGING) == []
    assert netsim.simulate(parted, threshold="per-node", trials=300).summary.ber.max() < 0.03


def test_a_refused_half_duplex_schedule_names_one_that_works():
    with pytest.raises(
        netsim.InputError, match=r"relay \w would listen to \w while sending, in interval \d"
    ) as error:
        TWO_WAY.replace(protocol="HD")
    working = TWO_WAY.replace(following(str(error.value), {"protocol": "HD"}))
    trace = netsim.simulate(working, message="1111", bits=None, trials=1, trace=True).trace
    busy = trace.groupby(["node", "interval"]).agg(
        sends=("released", "max"), hears=("count", "count")
    )
    assert not (busy.sends * busy.hears).any()


@pytest.mark.slow
@no_advice
@pytest.mark.parametrize(
    "given",
    [
        TWO_WAY.replace(bits=10, scheme="SM-MH", period=4, molecules=3000),
        SINK.replace({"streams.left.weights": "matched"}, bits=10),
        TWO_WAY.replace(bits=10, receiver="absorbing", protocol="FD-DFE", molecules=300),
    ],
)
def test_importance_sampling_agrees_with_counting(given):
    rare = netsim.simulate(given, engine="rare", trials=3000).summary
    plain = netsim.simulate(given, trials=20_000).summary
    assert (deviation(rare.ber, rare.ber_se, plain.ber, plain.ber_se) < 4).all()


@no_advice
@pytest.mark.parametrize("keys", [{}, {"receiver": "absorbing", "molecules": 300}])
def test_particles_have_the_expected_mean_in_every_stream(keys):
    given = TWO_WAY.replace(keys, engine="particle", bits=4)
    trace = netsim.simulate(given, trials=400, trace=True).trace.dropna(subset="count")
    excess = (trace["count"] - trace.expected).groupby([trace.stream, trace.node, trace.interval])
    assert len(excess) == 16
    assert (deviation(excess.mean(), excess.sem(), 0) < 4.5).all()


@pytest.mark.slow
def test_streams_give_the_same_results_on_workers_and_from_a_store():
    axes = {"streams.right.start": [1, 3], "bits": 8, "trials": 600}
    alone = netsim.sweep(SINK, axes, jobs=1, store="s.db")
    pd.testing.assert_frame_equal(alone, netsim.sweep(SINK, axes, jobs=2))
    pd.testing.assert_frame_equal(alone, netsim.read_results("s.db"))


@pytest.mark.slow
def test_the_designer_sets_each_role_and_moves_a_shared_relay_once():
    given = TWO_WAY.replace({"nodes.R.position": ["170 nm", 0, 0]}, bits=8, trials=3000)
    design = netsim.optimize(given, effort=40_000, jobs=1)
    assert design.after.ber.mean() < design.before.ber.mean() / 3
    assert design.scenario.nodes["R"].position[0] > 180e-9
    assert design.scenario.nodes["B"].position == given.nodes["B"].position
    again = netsim.simulate(design.scenario)
    assert again.nodes.molecules.sum() == 16_000
    assert list(again.summary.errors) == list(design.after.errors)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"streams.east.edges": [("A", "R"), ("B", "R")]}, "streams.east has the sources A, B"),
        ({"streams.east.edges": [("A", "R"), ("R", "A")]}, "streams.east has a cycle"),
        ({"streams.eest.start": 1}, "streams.eest has no edges.*east, west"),
        ({"streams.east.nodes.Q.threshold": 1}, "no such node is in it"),
        ({"streams.east.radius": 1e-8}, r"put it under \[nodes.NAME\]"),
        ({"start": 1}, r"put it under \[streams.NAME\]"),
        ({"edges": [("A", "R")]}, "both edges and streams"),
        ({"engine": "analytic"}, "serves several streams"),
    ],
)
def test_invalid_streams_are_refused_with_their_cause(changes, cause):
    with pytest.raises(netsim.InputError, match=cause):
        netsim.simulate(TWO_WAY.replace(changes))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 5))
@pytest.mark.slow
def test_any_route_is_clear_of_overlaps_and_has_a_schedule_that_works(seed, sources):
    field = nx.empty_graph(40)
    ends = {i: (0.2 * i, 0) for i in range(sources)} | {39: (0.5, 1)}
    for label, place in enumerate(np.random.default_rng(seed).uniform(0, 1, (40, 2))):
        field.nodes[label]["pos"] = ends.get(label, tuple(place))
    routed = topologies.route(field, range(sources), 39, scale="1 um")
    keys = {"scheme": "SM-MH", "protocol": "HD", "molecules": 4000, "bit_interval": "400 us"}
    routes = netsim.Scenario.from_graph(routed, "1 um", bits=4, threshold=9, **keys)
    assert not [warning for warning in advice(routes) if "told apart" in warning]
    assert len(routes.streams) == sources * (sources > 1)
    relays = [routed.nodes[label]["pos"] for label in routed if routed.in_degree(label)]
    assert all(math.dist(a, b) > 0.09 - 1e-9 for a in relays for b in relays if a is not b)


@pytest.mark.parametrize("form", ["graphml", "gml"])
@pytest.mark.parametrize(
    "original",
    [
        TWO_WAY.replace({"streams.west.nodes.R.threshold": 22, "nodes.R.weights": [1, 2] * 5}),
        MERGING.replace({"streams.V.start": 1, "nodes.U.outlet": [1e-8, 0, 0]}, period=2),
        TWO_HOPS.replace({"nodes.R1.position": [2e-7, 0, 1e-8], "nodes.D.protocol": "FD-DFE"}),
        LINK.replace(hop_length="200 nm"),
    ],
)
def test_a_graph_file_comes_back_as_the_same_scenario(original, form):
    getattr(nx, f"write_{form}")(original.to_graph(), "g")
    assert netsim.Scenario.from_graph(getattr(nx, f"read_{form}")("g")) == original


def test_a_graphs_positions_still_read_and_write_as_one_attribute():
    graph = TWO_HOPS.to_graph().copy()
    assert nx.get_node_attributes(graph, "position")["R1"] == (250e-9, 0, 0)
    graph.nodes["R1"]["position"] = ("200 nm", 0, 0)
    moved = netsim.Scenario.from_graph(graph, molecules=5, bit_interval=1e-3)
    assert (moved.nodes["R1"].position, moved.threshold) == ((2e-7, 0, 0), "optimal")


def test_another_tools_attribute_with_a_new_keys_name_is_no_error():
    graph = topologies.line(1, "500 nm")
    graph.nodes["R1"]["options"] = "shape=box"
    with pytest.warns(netsim.ModelWarning, match="'options' of a node is ignored"):
        netsim.Scenario.from_graph(graph, molecules=5, bit_interval=1e-3)


def test_copies_of_a_graph_keep_their_positions():
    graph = TWO_HOPS.to_graph()
    for other in (nx.DiGraph(graph), nx.relabel_nodes(graph, {"S": 0}), graph.to_undirected()):
        assert other.nodes(data="position")["R1"] == (250e-9, 0, 0)


def test_a_source_does_not_relay_where_its_sphere_would_overlap():
    field = nx.Graph()
    field.add_nodes_from(
        (n, {"pos": (x, 0)}) for n, x in zip("ARND", (0, 250, 430, 500), strict=True)
    )
    routed = topologies.route(field, ["A", "N"], "D", scale="1 nm")
    assert set(routed.edges) == {("A", "R"), ("R", "D"), ("N", "D")}


@no_advice
def test_a_shared_absorber_may_send_one_of_two_types_that_it_counts():
    changes = {"streams.east.edges": [("A", "R"), ("R", "B"), ("A", "B")], "outlet": [0, 0, 8e-8]}
    keys = {"receiver": "absorbing", "protocol": "FD-A-SI", "molecules": 300, "period": 4}
    trace = netsim.simulate(
        TWO_WAY.replace(changes, **keys), message="111", trials=1, trace=True
    ).trace
    end = trace.query("node == 'B'").dropna(subset="count")
    assert end.self_interference.max() > 0.1
    np.testing.assert_allclose(end.threshold, 20 + end.self_interference)


def test_more_molecule_types_than_nodes_are_warned_of():
    sensors = netsim.load("sensors").replace(scheme="MM-MH")
    (said,) = advice(sensors)
    assert "the 13 nodes use 16 molecule types" in said  # eight streams of two hops
    assert not advice(sensors.replace(scheme="3M-MH"))
    assert not advice(sensors.replace({f"nodes.R{i}.emits": f"of R{i}" for i in range(1, 5)}))
