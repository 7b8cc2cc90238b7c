"""Nothing that a user sets is dropped in silence."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from cases import LINK, TWO_HOPS, advice

import netsim
from netsim import topologies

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
def test_a_key_that_a_node_cannot_use(node, key, value, protocol):
    TWO_HOPS.replace({f"nodes.{node}.{key}": value}, protocol=protocol).save("s.toml")
    (said,) = advice(netsim.load("s.toml"))
    assert said.startswith(f"{key} has no effect at {node}, as ")


def test_a_network_wide_send_says_how_to_reach_the_source():
    class Loud(netsim.Strategy):
        def send(self, bit, values):
            return 3 * values * self.node.molecules

    loud = TWO_HOPS.replace(protocol=Loud, message="11", trials=2)
    (said,) = advice(loud)
    assert 'set "nodes.S.protocol" to Loud' in said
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
def test_an_attribute_that_is_not_read(where, attributes, message):
    graph = topologies.line(0, "250 nm")
    where(graph).update(attributes, colour="red", weight=2)
    with pytest.warns(netsim.ModelWarning, match=message) as caught:
        netsim.Scenario.from_graph(graph, **KEYS)
    assert [warning.filename for warning in caught] == [__file__]


def test_coordinates_and_gaps_from_a_table():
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


def test_no_seed_is_not_fresh_randomness():
    for call in (lambda: LINK.replace(seed=None), lambda: LINK.replace(sweep={"seed": [None, 1]})):
        with pytest.warns(netsim.ModelWarning, match="default seed 0.*range"):
            call()
    assert netsim.sweep(LINK, seed=range(3), trials=500).errors.nunique() == 3
