import math

import networkx as nx
import pytest
from cases import scenario

import netsim
from netsim import topologies

KEYS = {"molecules": 2000, "bit_interval": "400 us"}


def built(edges, **nodes):
    """Return a scenario on these edges. Undescribed nodes stand on a line, 250 nm apart."""
    pairs = [tuple(edge) for edge in edges.split()]
    names = dict.fromkeys(name for pair in pairs for name in pair)
    placed = {name: {"position": [250e-9 * i, 0, 0]} for i, name in enumerate(names)}
    for name, own in nodes.items():
        placed[name] = own and placed.get(name, {}) | own
    return netsim.Scenario(edges=pairs, nodes={k: v for k, v in placed.items() if v}, **KEYS)


@pytest.mark.parametrize(
    ("edges", "nodes", "message"),
    [
        ("SA AB BA BD", {}, "cycle, A → B → A"),
        ("SS", {}, "cycle, S → S"),
        ("SD", {"X": {"position": [1, 1]}}, "isolated: no edge joins X"),
        ("SA AD", {"A": {"position": None}}, "position is missing for A"),
        ("SA AD", {"D": {"position": [260e-9, 0]}}, "A and D overlap"),
        ("SA AD", {"A": None}, "unknown node 'A'"),
        ("SA AD", {"A": {"protocol": "HD"}}, "full duplex at D and half duplex at A"),
        ("SA AB SB BD", {n: {"protocol": "HD"} for n in "ABD"}, "relay B would listen to S while"),
    ],
)
def test_a_bad_graph_is_refused_by_the_names_of_its_nodes(edges, nodes, message):
    with pytest.raises(netsim.InputError, match=message):
        built(edges, **nodes)


def test_a_graph_may_have_any_labels_and_either_position_attribute():
    graph = nx.DiGraph([((0, 1), 7), (7, frozenset())])
    nx.set_node_attributes(graph, {(0, 1): (0, 0), 7: (0.25, 0), frozenset(): (0.5, 0, 0.1)}, "pos")
    graph.nodes[7].update(threshold=9, colour="red")
    read = netsim.Scenario.from_graph(graph, scale="1 um", **KEYS)
    nodes = netsim.simulate(read, threshold=12, trials=1).nodes
    assert nodes.node.tolist() == ["(0, 1)", "7", "frozenset()"]
    assert nodes.threshold[1:].tolist() == [9, 12]
    assert nodes.z.tolist() == pytest.approx([0, 0, 1e-7])


def test_a_misspelt_attribute_is_not_ignored():
    graph = topologies.line(1, "500 nm")
    graph.nodes["R1"]["treshold"] = 3
    with pytest.raises(netsim.InputError, match="did you mean 'threshold'"):
        netsim.Scenario.from_graph(graph, **KEYS)


def test_labels_that_read_alike_are_refused():
    graph = nx.DiGraph([(1, "1")])
    nx.set_node_attributes(graph, {1: (0, 0), "1": (1, 0)}, "pos")
    with pytest.raises(netsim.InputError, match="read alike"):
        netsim.Scenario.from_graph(graph, **KEYS)


def test_a_scenario_is_equal_after_a_round_trip_through_its_graph():
    diamond = scenario("diamond, or")
    keys = {k: v for k, v in diamond.to_dict().items() if k not in ("edges", "nodes")}
    assert netsim.Scenario.from_graph(diamond.to_graph(), **keys) == diamond


@pytest.mark.parametrize(
    ("graph", "nodes", "edges", "hop"),
    [
        (topologies.line(3, "1 um"), 5, 4, 250e-9),
        (topologies.diamond(5, "800 nm", "300 nm"), 7, 10, 500e-9),
        (topologies.tree(3, 2, "400 nm"), 13, 12, 400e-9),
        (topologies.grid(3, 4, "250 nm"), 12, 17, 250e-9),
    ],
)
def test_a_builder_gives_the_expected_nodes_edges_and_hop_length(graph, nodes, edges, hop):
    at = nx.get_node_attributes(netsim.Scenario.from_graph(graph, **KEYS).to_graph(), "position")
    assert len(at) == nodes
    assert [math.dist(at[a], at[b]) for a, b in graph.edges] == pytest.approx([hop] * edges)


def test_routing_prefers_short_hops_and_passes_through_no_destination():
    graph = nx.Graph()
    places = {"s": (0, 0), "a": (1, 0.1), "d": (2, 0), "b": (2, 1), "e": (3, 0.5), "far": (0, 9)}
    graph.add_nodes_from((name, {"pos": place}) for name, place in places.items())
    routed = topologies.route(graph, "s", ["d", "e"])
    assert set(routed.edges) == {("s", "a"), ("a", "d"), ("a", "b"), ("b", "e")}
    graph.add_edges_from([("s", "far"), ("far", "d")])
    assert list(topologies.route(graph, "s", "d")) == ["s", "far", "d"]
    with pytest.raises(netsim.InputError, match="no path leads from 's' to 'e'"):
        topologies.route(graph, "s", "e")


def test_a_position_is_not_scaled_twice():
    graph = nx.DiGraph([("S", "D")])
    nx.set_node_attributes(graph, {"S": (0, 0), "D": ("300 nm", 0)}, "pos")
    with pytest.raises(netsim.InputError, match="D's position has a unit, and scale"):
        netsim.Scenario.from_graph(graph, scale="1 nm", **KEYS)


def test_edges_may_be_a_networkx_edge_view():
    graph = topologies.diamond(2, "500 nm", "120 nm")
    expected = netsim.Scenario.from_graph(graph, **KEYS)
    for edges in (
        graph.edges,
        graph.edges(),
        set(graph.edges),
        nx.to_pandas_edgelist(graph).values,
    ):
        assert netsim.Scenario(edges=edges, nodes=graph.nodes, **KEYS) == expected
        assert expected.replace(edges=edges) == expected
    with pytest.raises(netsim.InputError, match="do not say who sends"):
        expected.replace(edges=graph.to_undirected().edges)


@pytest.mark.parametrize(("known", "typed"), [("R\u00a01", "R 1"), ("R 1", "R\u00a01 ")])
def test_a_name_is_found_whatever_its_spaces(known, typed):
    graph = nx.relabel_nodes(topologies.line(1, "500 nm"), {"R1": known})
    line = netsim.Scenario.from_graph(graph, threshold=12, trials=1, **KEYS)
    changed = line.replace({f"nodes.{typed}.threshold": 7}, edges=[("S", typed), (typed, "D")])
    assert netsim.simulate(changed).nodes.set_index("node").threshold[known] == 7
    assert len(netsim.sweep(line, {f"nodes.{typed}.threshold": [7, "closed-form"]})) == 2
    for path in ("s.toml", "s.json"):
        changed.save(path)
        assert netsim.load(path) == changed


def test_a_source_is_a_point():
    near = {"radius": "5 um", "distance": "8 um", **KEYS}
    assert netsim.Scenario(**near).distance == 8e-6
    with pytest.raises(netsim.InputError, match=r"S and D overlap.*D's radius is 5e-06 m"):
        netsim.Scenario(**near | {"distance": "4 um"})
    with pytest.raises(netsim.InputError, match=r"R1 and D overlap.*add up to 1e-05 m"):
        netsim.Scenario(**near | {"distance": "16 um", "relays": 1})


@pytest.mark.parametrize("name", ["response", "options", "nodes", "streams"])
def test_a_node_may_have_the_name_of_a_table(name):
    graph = nx.relabel_nodes(topologies.line(1, "500 nm"), {"R1": name})
    line = netsim.Scenario.from_graph(graph, threshold=12, **KEYS)
    assert line.replace({f"nodes.{name}.threshold": 7}).nodes[name].threshold == 7
    assert line.replace(nodes={name: {"threshold": 8}}).nodes[name].threshold == 8


def from_graphml(defaults, nodes, edges=(), edge_defaults=()):
    """Return the graph that networkx reads from a file whose attributes have these defaults."""
    declared = [("node", *each) for each in ({"x": None} | defaults).items()]
    declared += [("edge", *each) for each in dict(edge_defaults).items()]
    text = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for place, key, value in declared:
        text += f'<key id="{key}" for="{place}" attr.name="{key}" attr.type="string">'
        text += "</key>" if value is None else f"<default>{value}</default></key>"
    text += '<graph edgedefault="directed">'
    for name, own in nodes.items():
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in own.items())
        text += f'<node id="{name}">{data}</node>'
    text += "".join(f'<edge source="{a}" target="{b}"/>' for a, b in edges)
    return nx.parse_graphml(text + "</graph></graphml>")


def test_a_default_radius_in_graphml_is_used():
    graph = from_graphml({"radius": "25 nm", "y": 0}, {"S": {"x": 0}, "D": {"x": 300}}, ["SD"])
    keys = {"molecules": 4000, "bit_interval": "400 us", "engine": "exact"}
    read = netsim.Scenario.from_graph(graph, "1 nm", **keys)
    typed = netsim.Scenario(distance="300 nm", radius="25 nm", **keys)
    rates = [netsim.simulate(each).summary.ber.item() for each in (read, typed)]
    assert rates == pytest.approx([0.104, 0.104], rel=0.01)


def test_a_default_yields_to_a_nodes_own_value_and_to_a_keyword():
    defaults = {"x": 0, "y": 0, "molecules": 3000, "threshold": 9, "emits": "a"}
    nodes = {"S": {}, "R": {"x": 250, "molecules": 500}, "D": {"x": 500}}
    graph = from_graphml(defaults, nodes, ["SR", "RD"])
    read = netsim.Scenario.from_graph(graph, "1 nm", bit_interval="400 us", threshold=11)
    used = netsim.simulate(read, trials=1).nodes
    assert used.molecules[:2].tolist() == [3000, 500]
    assert used.emits[:2].tolist() == ["a", "a"]
    assert used.threshold[1:].tolist() == [11, 11]


@pytest.mark.parametrize(
    ("of_nodes", "of_edges", "message"),
    [({"noise": 1}, {}, "'noise' of a node"), ({}, {"threshold": 5}, "'threshold' of an edge")],
)
def test_a_default_that_is_not_read_is_warned_of(of_nodes, of_edges, message):
    graph = from_graphml({"y": 0} | of_nodes, {"S": {"x": 0}, "D": {"x": 250}}, ["SD"], of_edges)
    with pytest.warns(netsim.ModelWarning, match=message):
        netsim.Scenario.from_graph(graph, "1 nm", **KEYS)


def test_route_reads_defaults_and_hands_them_on():
    nodes = {"S": {"x": 0}, "R": {"x": 200}, "D": {"x": 400}}
    field = from_graphml({"y": 0, "radius": "120 nm"}, nodes)
    routed = topologies.route(field, "S", "D", scale="1 nm")
    assert list(routed) == ["S", "D"]  # as R would overlap D
    assert netsim.Scenario.from_graph(routed, "1 nm", **KEYS).radius == pytest.approx(120e-9)
    assert "R" in topologies.route(field, "S", "D", scale="1 nm", radius="45 nm")
