"""The rule "per-node" finds a threshold for each node, and "optimal" warns when it is needed."""

import warnings

import networkx as nx
import numpy as np
import pytest
from cases import TWO_HOPS, no_advice

import netsim
from netsim import topologies

KEYS = {"molecules": 6000, "bit_interval": "400 us"}
DIAMOND = netsim.Scenario.from_graph(topologies.diamond(3, "500 nm", "120 nm"), **KEYS)


@pytest.mark.slow
def test_the_diamond_needs_per_node_thresholds_and_the_default_warns_of_that():
    each = netsim.simulate(DIAMOND, threshold="per-node", trials=40_000)
    assert each.summary.ber[0] <= 1.3e-4
    assert each.summary.threshold_rule[0] == "per-node"
    with pytest.warns(netsim.ModelWarning, match='threshold = "per-node" gives less than half'):
        assert netsim.simulate(DIAMOND, trials=500).summary.ber[0] > 5e-3


@pytest.mark.slow
def test_at_high_counts_a_few_percent_between_thresholds_is_warned_of():
    # On a background of 10,000, the weak first hop's threshold gives false alarms at every relay.
    keys = {"relays": 6, "hop_length": "250 nm", "noise": 2000, "samples": 5, "bits": 20}
    line = netsim.Scenario(molecules=200_000, bit_interval="2 ms", trials=2000, **keys)
    line = line.replace({"nodes.S.molecules": 100_000})
    with pytest.warns(netsim.ModelWarning, match='threshold = "per-node" gives less than half'):
        common = netsim.simulate(line).summary
    each = netsim.simulate(line, threshold="per-node")
    assert each.nodes.threshold.max() < 1.1 * each.nodes.threshold.min()
    assert each.summary.ber_high[0] < common.ber_low[0] / 2


def test_equal_hops_are_not_warned_of():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        netsim.simulate(TWO_HOPS, relays=2, distance="750 nm", threshold="optimal", trials=200)


@pytest.mark.parametrize("engine", ["poisson", pytest.param("rare", marks=pytest.mark.slow)])
def test_unequal_hops_each_get_their_own_links_best(engine):
    line = TWO_HOPS.replace({"nodes.R1.position": ["220 nm", 0, 0]}, bits=20, **KEYS)
    line = line.replace(molecules=20_000 if engine == "rare" else 5000)
    found = netsim.simulate(line, engine=engine, threshold="per-node", trials=250).nodes.threshold
    curves = [
        netsim.theory.threshold_curve(line.replace(relays=0, distance=d, nodes=None)).ber
        for d in (220e-9, 280e-9)
    ]
    rates = [curve[int(level)] for curve, level in zip(curves, found[1:], strict=True)]
    assert sum(rates) < 1.2 * sum(curve.min() for curve in curves)


@no_advice
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_per_node_is_never_worse_than_the_other_rules(seed):
    rng = np.random.default_rng(seed)
    graph = topologies.grid(2, 3, "250 nm")
    for _, node in graph.nodes(data=True):
        node["position"] += rng.uniform(-50e-9, 50e-9, 3)
    graph.remove_edge(*list(graph.edges)[rng.integers(2)])
    graph = graph.subgraph({"S", *nx.descendants(graph, "S")})
    scheme, protocol = [("MM-MH", "FD"), ("2M-MH", "FD-A"), ("SM-MH", "HD"), ("3M-MH", "FD")][seed]
    given = netsim.Scenario.from_graph(graph, scheme=scheme, protocol=protocol, bits=15, **KEYS)
    rows = netsim.sweep(given, threshold=["per-node", "optimal", "closed-form"], jobs=1)
    assert (rows.ber[0] <= rows.ber + 3 * np.hypot(rows.ber_se[0], rows.ber_se)).all()


@no_advice
@pytest.mark.parametrize(
    "keys", [{"protocol": "FD-AF"}, {"nodes.D.threshold": "optimal"}, {"fusion": "or"}]
)
@pytest.mark.slow
def test_per_node_mixes_with_amplifiers_votes_and_the_common_rule(keys):
    given = DIAMOND.replace(keys, bits=10, molecules=3000, trials=3000)
    each, common = (
        netsim.simulate(given, threshold=rule).summary for rule in ("per-node", "optimal")
    )
    assert each.ber[0] <= common.ber[0] + 3 * np.hypot(each.ber_se[0], common.ber_se[0])


@no_advice
@pytest.mark.slow
def test_the_designer_returns_nothing_worse_even_without_effort():
    given = DIAMOND.replace(bits=10, molecules=4000, trials=10_000)
    each = netsim.simulate(given, threshold="per-node").summary
    design = netsim.optimize(given, effort=1000, jobs=1)
    assert design.improved
    assert design.after.ber[0] <= each.ber[0]
