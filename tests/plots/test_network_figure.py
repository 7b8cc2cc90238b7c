import itertools

import matplotlib.pyplot as plt
import pytest
from cases import LINK, TWO_HOPS
from matplotlib.patches import Circle, FancyArrowPatch

import netsim


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def patches(ax, kind):
    return [patch for patch in ax.patches if isinstance(patch, kind)]


def gathering(rows, columns):
    grid = netsim.topologies.grid(rows, columns, "300 nm").to_undirected()
    routes = netsim.topologies.route(grid, [node for node in grid if node != "D"], "D")
    keys = {"molecules": 4000, "bit_interval": "400 us", "threshold": 12, "bits": 2}
    return netsim.Scenario.from_graph(routes, **keys)


def test_a_hop_is_drawn_once_and_is_wider_for_more_streams():
    ax = netsim.plot_network(gathering(1, 5))
    widths = [arrow.get_linewidth() for arrow in patches(ax, FancyArrowPatch)]
    assert len(widths) == len(set(widths)) == 4
    assert {"1 stream", "4 streams"} <= set(legend(ax))


def test_sixty_nodes_have_names_that_do_not_collide_and_a_marked_sink():
    ax = netsim.plot_network(gathering(6, 10))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 60
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    (sink,) = (circle for circle in patches(ax, Circle) if circle.get_linewidth() > 1)
    assert sink.center == pytest.approx((2.7, 1.5))


def test_the_weakest_hop_is_named_and_darkest():
    starved = TWO_HOPS.replace(**{"nodes.R1.molecules": 300}, threshold=12, trials=100)
    ax = netsim.plot_network(starved, netsim.simulate(starved))
    assert legend(ax)[0].startswith("weakest: R1 → D, BER 0.")
    first, second = (sum(arrow.get_edgecolor()[:3]) for arrow in patches(ax, FancyArrowPatch))
    assert second < first


def test_no_hop_is_called_the_weakest_if_none_had_errors():
    clean = LINK.replace(molecules=40_000, bit_interval="1 ms", threshold=150, trials=5)
    ax = netsim.plot_network(clean, netsim.simulate(clean).nodes, ax=plt.subplots()[1])
    assert legend(ax) == ["no errors", "destination"]


def test_the_result_of_another_network_is_refused():
    result = netsim.simulate(LINK, trials=5)
    for other in (TWO_HOPS, LINK.replace(distance="300 nm")):
        with pytest.raises(netsim.InputError, match="pass the scenario that was simulated"):
            netsim.plot_network(other, result)
    with pytest.raises(netsim.InputError, match="give the scenario first"):
        netsim.plot_network(result)


def test_a_modulation_with_several_types_shows_them_all():
    ax = netsim.plot_network(TWO_HOPS.replace(modulation="2-MoSK", threshold=None))
    assert legend(ax)[0] == "emits A1a, A1b"
