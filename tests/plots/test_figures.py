import matplotlib.pyplot as plt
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
    drawn = {"-": [], "o": [], "v": []}
    for line in (line for line in ax.lines if line.get_linestyle() != ":"):
        drawn[line.get_marker() if line.get_marker() in drawn else "-"] += list(line.get_ydata())
    simulated = rows[rows.engine == "poisson"]
    assert drawn["-"] == rows.ber[rows.engine == "exact"].tolist()
    assert drawn["o"] == simulated.ber[simulated.errors > 0].tolist()
    assert drawn["v"] == simulated.ber_high[simulated.errors == 0].tolist() != []
    assert ax.get_yscale() == "log"
    assert legend(ax)[:2] == ["bit_interval = 200 µs", "bit_interval = 1 ms"]


def test_axes_are_in_readable_units(rows):
    ax = netsim.plot(rows, "bit_interval")
    assert ax.get_xlabel() == "Bit interval (ms)"
    assert list(ax.lines[0].get_xdata()) == pytest.approx([0.2, 1])


def test_an_unknown_column_is_named(rows):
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
    assert legend(ax) == ["emits A1", "emits A2"]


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
