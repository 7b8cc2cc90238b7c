import itertools

import by_hand
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cases import LINK, TWO_HOPS

import netsim


@pytest.fixture(scope="module")
def rows():
    axes = {
        "engine": ["exact", "poisson"],
        "bit_interval": ["200 us", "1 ms"],
        "threshold": [20, 45],
    }
    return netsim.sweep(LINK, molecules=10_000, trials=200, **axes)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_theory_is_a_line_simulation_a_marker_and_no_errors_a_bound(rows):
    _, ax = plt.subplots()
    assert netsim.plot(rows, "threshold", ax=ax) is ax
    simulated = rows[rows.engine == "poisson"]

    def drawn(*markers):
        return sorted(
            y for line in ax.lines if line.get_marker() in markers for y in line.get_ydata()
        )

    assert drawn("None") == sorted(rows.ber[rows.engine == "exact"])
    # A point without errors has its marker at the foot of the axes, and only a bar to its bound.
    assert [y for y in drawn("_") if y > 1e-100] == sorted(simulated.ber_high[simulated.ber == 0])
    assert drawn("v") == [0] * (simulated.errors == 0).sum() != []
    assert drawn("o", "s") == sorted(simulated.ber)
    assert ax.get_yscale() == "log"
    assert legend(ax)[:2] == ["bit interval = 200 µs", "bit interval = 1 ms"]


def test_axes_are_in_readable_units(rows):
    ax = netsim.plot(rows, "bit_interval")
    assert ax.get_xlabel() == "Bit interval (ms)"
    assert list(ax.lines[0].get_xdata()) == pytest.approx([0.2, 1])


def test_a_misspelt_column_is_refused_with_a_suggestion(rows):
    with pytest.raises(netsim.InputError, match="did you mean 'threshold'"):
        netsim.plot(rows, "treshold")


def test_a_trace_has_a_panel_for_each_receiver_with_its_errors_marked():
    trace = netsim.simulate(TWO_HOPS, threshold=16, trials=1, trace=True).trace
    panels = netsim.plot_trace(trace)
    assert [ax.get_ylabel() for ax in panels] == ["Count at R1", "Count at D"]
    wrong = trace[(trace.node == "D") & (trace.error == 1)]
    assert panels[1].collections[-1].get_offsets()[:, 1].tolist() == wrong["count"].tolist() != []


@pytest.mark.parametrize(("name", "kind"), [("four_hops", "rectilinear"), ("tree", "3d")])
def test_a_network_shows_its_nodes_and_types(name, kind):
    scenario = netsim.load(name)
    ax = netsim.plot_network(scenario)
    assert ax.name == kind
    assert {text.get_text() for text in ax.texts} - {""} == set(scenario.to_graph())
    assert legend(ax) == ["emits A1", "emits A2", "destination"]


@pytest.mark.parametrize(
    ("key", "axis", "ticks"),
    [
        ("memory", [0, 5, "all"], ["0", "5", "all"]),
        ("flow", [[0, 0], [2e-3, 0]], ["(0, 0, 0) µm/s", "(2, 0, 0) mm/s"]),
    ],
)
def test_words_and_vectors_are_categories(key, axis, ticks):
    ax = netsim.plot(netsim.sweep(LINK, {key: axis}, trials=20), key)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ticks


def test_rows_that_cannot_be_placed_are_warned_of():
    rows = netsim.sweep(LINK, protocol=["FD", "FD-DFE"], trials=20)
    with pytest.warns(netsim.ModelWarning, match="1 rows have no threshold"):
        netsim.plot(rows, "threshold")


def test_curves_differ_without_colour_and_the_legend_shows_them_as_drawn():
    rows = netsim.sweep(LINK, molecules=[1000, 1500], samples=range(3, 9), trials=20)
    ax = netsim.plot(rows, "molecules")
    samples = ax.get_legend().legend_handles
    assert len({sample.get_marker() for sample in samples}) == 6
    assert len({str(sample._unscaled_dash_pattern) for sample in samples}) == 6
    for sample in samples:
        own = [line for line in ax.lines if line.get_color() == sample.get_color()]
        assert sample.get_marker() in {line.get_marker() for line in own}
        assert sample._unscaled_dash_pattern in [line._unscaled_dash_pattern for line in own]
    assert ax.figure.get_figwidth() == 3.5


@pytest.mark.parametrize("most", [25_000, 90_000, 5_000_000])
def test_the_labels_of_a_logarithmic_axis_do_not_collide(most):
    molecules = np.geomspace(1000, most, 12).round().tolist()
    ax = netsim.plot(pd.DataFrame({"molecules": molecules, "ber": 0.1}))
    ax.figure.draw_without_rendering()
    low, high = ax.get_xlim()
    shown = [t for t in ax.get_xticklabels(which="both") if low <= t.get_position()[0] <= high]
    boxes = [text.get_window_extent() for text in shown if text.get_text()]
    assert ax.get_xscale() == "log"
    assert len(boxes) >= 3
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_equal_upper_bounds_stand_side_by_side():
    clean = LINK.replace(molecules=40_000, bit_interval="1 ms", trials=20)
    ax = netsim.plot(netsim.sweep(clean, threshold=[150, 160], seed=range(3)), "threshold")
    ax.figure.draw_without_rendering()
    heads = [line for line in ax.lines if line.get_marker() == "v"]
    places = sorted(
        x for line in heads for x, _ in line.get_transform().transform(line.get_xydata())
    )
    assert len(places) == 6
    assert np.diff(places).min() > heads[0].get_markersize() * ax.figure.dpi / 72


def test_a_trace_draws_each_count_over_its_own_interval():
    trace = netsim.simulate(LINK, message="101", trials=1, trace=True).trace
    (ax,) = netsim.plot_trace(trace)
    ends = ax.lines[0].get_xdata()[np.isfinite(ax.lines[0].get_ydata())]
    assert list(ends) == pytest.approx([0, 200, 200, 400, 400, 600])
    assert list(ax.collections[-3].get_offsets()[:, 0]) == pytest.approx([100, 500])


def test_streams_get_a_schedule_and_a_panel_for_each_role():
    two_way = netsim.load("two_way").replace(threshold=20, trials=1)
    ax = netsim.plot_network(two_way)
    assert legend(ax) == ["east", "west", "destination"]
    cells = {text.get_position(): text.get_text() for text in ax.figure.axes[1].texts}
    assert cells == {(0, 0): "A\nA1", (1, 0): "R\nA2", (1, 1): "B\nA1", (2, 1): "R\nA2"}
    panels = netsim.plot_trace(netsim.simulate(two_way, trace=True).trace, nodes="R")
    assert [ax.get_ylabel() for ax in panels] == ["Count at east/R", "Count at west/R"]


def test_a_response_has_its_samples_and_interval_edges():
    ax = netsim.plot_response(LINK, np.linspace(0, 500e-6, 50))
    _, samples, *edges = ax.lines
    assert list(samples.get_xdata()) == pytest.approx(20 * np.arange(1, 26))
    assert samples.get_ydata()[0] == pytest.approx(2000 * by_hand.uniform(250e-9, 20e-6))
    assert [edge.get_xdata()[0] for edge in edges] == pytest.approx([200, 400])


def test_curves_with_no_x_value_in_common_are_drawn_separately():
    cases = [
        {"label": name, "molecules": axis}
        for name, axis in (("a", [900, 1100]), ("b", [1000, 1200]))
    ]
    assert legend(netsim.plot(netsim.sweep(LINK, cases=cases, engine="exact"))) == ["a", "b"]
    longer = netsim.sweep(LINK, hop_length="250 nm", relays=range(3), trials=20)
    assert netsim.plot(longer, "relays").get_legend() is None
