"""A setting that has no effect is reported, and one that has an effect is not."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from cases import LINK, TWO_HOPS, advice, no_advice

import netsim
from netsim import topologies
from netsim.campaign import plan

KEYS = {"molecules": 2000, "bit_interval": "400 us"}


@pytest.mark.parametrize(
    ("node", "key", "value", "protocol"),
    [
        ("S", "threshold", 5, "FD"),
        ("S", "weights", "matched", "FD"),
        ("S", "radius", "10 nm", "FD"),
        ("R1", "gain", 5, "FD"),
        ("R1", "threshold", 5, "FD-DFE"),
        ("R1", "threshold", 5, "FD-AF"),
        ("R1", "fusion", "or", "FD"),
        ("D", "gain", 5, "FD-AF"),
        ("D", "molecules", 5, "FD"),
        ("D", "emits", "X", "FD"),
    ],
)
def test_a_key_that_a_node_cannot_use_is_warned_of(node, key, value, protocol):
    given = TWO_HOPS.replace({f"nodes.{node}.{key}": value}, protocol=protocol, threshold=None)
    given.save("s.toml")
    (warning,) = advice(netsim.load("s.toml"))
    assert warning.startswith(f"{key} has no effect at {node}, as ")


DIAMOND = netsim.load("diamond").replace({"nodes.D.fusion": None})
FREE = TWO_HOPS.replace(threshold=None)


@pytest.mark.parametrize(
    ("given", "keys", "message"),
    [
        (FREE, {"clock_offset": "10 us"}, "clock_offset has no effect, as it shifts the clocks"),
        (FREE, {"fusion": "or"}, "fusion has no effect, as only a receiver with several"),
        (FREE, {"weights": "matched", "protocol": "FD-SEQ"}, "weights has no effect, as FD-SEQ"),
        (FREE, {"threshold": 5, "protocol": "FD-DFE"}, "threshold has no effect, as FD-DFE"),
        (FREE, {"gain": 5}, "gain has no effect, as only an amplifying relay"),
        (FREE, {"toss": "averaged"}, "toss has no effect, as only the analytic"),
        (FREE, {"streams.S.start": 3}, "start has no effect at streams.S, as all streams"),
        (FREE, {"nodes.S.protocol": "FD-DFE"}, "protocol has no effect at S, as a source"),
        (LINK, {"message": "101", "p1": 0.2}, "p1 has no effect, as the message"),
        (LINK, {"scheme": "SM-MH", "nodes.S.emits": "a"}, "scheme has no effect, as every sender"),
        (
            LINK,
            {"diffusion": 1e-9, "molecule_types.A1.diffusion": 5e-10},
            "diffusion has no effect, as every molecule type has its own",
        ),
        (
            LINK.replace(threshold=None),
            {"streams.S.threshold": 5, "nodes.D.threshold": 6},
            "threshold has no effect at streams.S, as every node that uses it has its own",
        ),
    ],
)
def test_a_key_without_effect_is_warned_of_with_the_reason(given, keys, message):
    (warning,) = advice(given.replace(keys))
    assert warning.startswith(message)


@pytest.mark.parametrize(
    ("given", "keys"),
    [
        (FREE, {"clock_offset": "10 us", "nodes.S.clock_offset": 0}),
        (FREE, {"message": "101", "p1": 0.2}),
        (DIAMOND, {"fusion": "or"}),
        (LINK, {"engine": "exact", "seed": 3, "trials": 10, "scheme": "SM-MH"}),
        (TWO_HOPS, {"sweep": {"protocol": ["FD", "FD-DFE"]}}),
        (FREE, {"nodes.R1.threshold": 9, "sweep": {"protocol": ["FD", "FD-DFE"]}}),
        (FREE, {"sweep": {"protocol": ["FD", "FD-SEQ"], "weights": ["equal", "matched"]}}),
        (LINK, {"sweep": {"scheme": ["MM-MH", "2M-MH"], "relays": [0, 1]}}),
    ],
)
def test_a_key_that_acts_at_some_node_or_point_is_not_warned_of(given, keys, recwarn):
    plan.checked(given.replace(keys))
    assert not recwarn.list


@pytest.mark.parametrize(
    ("key", "values", "keys"),
    [
        ("clock_offset", [0, "10 us", "20 us"], {}),
        ("seed", [0, 1, 2], {"engine": "exact"}),
        ("observation", ["uniform", "sphere"], {"engine": "particle"}),
        ("distance", ["200 nm", "300 nm"], {"nodes.D.position": ["250 nm", 0, 0]}),
    ],
)
def test_sweeping_a_key_without_effect_is_warned_of_once(key, values, keys):
    with pytest.warns(netsim.ModelWarning, match=f"^{key} has no effect") as caught:
        plan.checked(LINK.replace(keys, sweep={key: values}))
    assert len(caught) == 1


@no_advice
@pytest.mark.parametrize(("share", "overspends"), [(0.5, False), (1, False), (1.2, True)])
def test_a_gain_that_overspends_the_budget_is_warned_of(share, overspends):
    fair = TWO_HOPS.replace(protocol="FD-AF", molecules=None, molecule_budget=6000, trials=500)
    given = fair.replace(gain=share * netsim.simulate(fair).nodes.gain[1])
    per_one = netsim.simulate(given).summary.molecules_per_bit.item() / given.p1
    assert (per_one > 1.05 * 6000) == overspends
    assert any("spends more than the molecule_budget" in s for s in advice(given)) == overspends


def test_optimal_tunes_to_a_nodes_clock_offset():
    link = LINK.replace(threshold=None, molecules=8000, engine="exact")
    late = link.replace({"nodes.D.clock_offset": "80 us"})
    tuned = netsim.simulate(late).summary.ber.item()
    unaware = netsim.simulate(late, threshold=netsim.simulate(link).summary.threshold.item())
    assert tuned < unaware.summary.ber.item()


def test_a_send_hook_that_misses_the_source_is_warned_of_with_a_remedy():
    class Loud(netsim.Strategy):
        def send(self, bit, values):
            return 3 * values * self.node.molecules

    loud = TWO_HOPS.replace(protocol=Loud, message="11", trials=2)
    (warning,) = advice(loud)
    assert 'set "nodes.S.protocol" to Loud' in warning
    for protocol, spent in ((Loud, 6000), ("FD", 2000)):
        result = netsim.simulate(loud.replace({"nodes.S.protocol": protocol}))
        assert result.nodes.molecules_per_bit[0] == spent


@pytest.mark.parametrize(
    ("where", "attributes", "message"),
    [
        (lambda g: g.nodes["D"], {"noise": 5}, "'noise' of a node is ignored.*pass noise="),
        (lambda g: g.nodes["D"], {"difusion": 5}, "pass diffusion="),
        (lambda g: g.edges["S", "D"], {"threshold": 5}, "an edge is ignored; set threshold on a"),
        (lambda g: g.edges["S", "D"], {"distance": 5}, "positions decide that"),
        (lambda g: g.graph, {"radius": 5}, "'radius' of the graph is ignored"),
        (lambda g: g.nodes["D"], {"z": 1e-7}, "attributes of D give two positions"),
        (lambda g: g.nodes["D"], {"pos": (1, 1)}, "attributes of D give two positions"),
    ],
)
def test_a_graph_attribute_that_is_ignored_is_warned_of(where, attributes, message):
    graph = topologies.line(0, "250 nm")
    where(graph).update(attributes, colour="red", weight=2)
    with pytest.warns(netsim.ModelWarning, match=message) as caught:
        netsim.Scenario.from_graph(graph, **KEYS)
    assert [warning.filename for warning in caught] == [__file__]


def test_node_attributes_from_a_table_may_have_missing_values():
    table = pd.DataFrame(
        {"x": [0, 200, 400], "y": 0, "z": [None, 90, None], "threshold": [None, 9, None]},
        index=["S", "R", "D"],
    ).assign(emits=["a", None, None], molecules=pd.array([500, None, None], "Int64"))
    graph = nx.DiGraph([("S", "R"), ("R", "D")])
    nx.set_node_attributes(graph, table.to_dict("index"))
    read = netsim.Scenario.from_graph(graph, "1 nm", **KEYS)
    assert read.nodes["R"].position == pytest.approx((200e-9, 0, 90e-9), abs=1e-15)
    assert [(own.threshold, own.molecules) for own in read.nodes.values()] == [
        (None, 500),
        (9, None),
        (None, None),
    ]
    for _, own in graph.nodes(data=True):
        own["pos"] = np.array([own.pop("x"), own.pop("y")])
    assert netsim.Scenario.from_graph(graph, "1 nm", **KEYS) == read


def test_a_seed_of_none_warns_that_the_default_seed_is_used():
    for call in (lambda: LINK.replace(seed=None), lambda: LINK.replace(sweep={"seed": [None, 1]})):
        with pytest.warns(netsim.ModelWarning, match="default seed 0.*range"):
            call()
    assert netsim.sweep(LINK, seed=range(3), trials=500).errors.nunique() == 3
