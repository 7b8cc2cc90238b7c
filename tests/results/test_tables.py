"""A sweep's tables of nodes and of bits, and what a notebook shows."""

import pickle
import shutil
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
import release
from cases import LINK, TWO_HOPS, no_advice

import netsim
from netsim.campaign import progress

SMALL = TWO_HOPS.replace(bits=4, trials=50)


@pytest.mark.parametrize("table", ["nodes", "by_bit"])
def test_a_sweeps_table_is_its_points_tables_with_the_swept_keys(table):
    axes = {"noise": [0, 0.5], "nodes.D.threshold": [11, 13]}
    rows = netsim.sweep(SMALL, axes, table=table, store="s.db")
    for (noise, level), part in rows.groupby(list(axes)):
        point = netsim.simulate(SMALL.replace({"nodes.D.threshold": level}, noise=noise))
        pd.testing.assert_frame_equal(
            part.drop(columns=list(axes)).reset_index(drop=True), getattr(point, table)
        )
    assert len(rows.groupby(list(axes))) == 4
    pd.testing.assert_frame_equal(rows, netsim.read_results("s.db", table))
    netsim.write_results(rows, "t.csv")
    pd.testing.assert_frame_equal(rows, netsim.read_results("t.csv"))


def test_a_swept_key_keeps_its_name_beside_a_nodes_own_column():
    rows = netsim.sweep(SMALL, molecules=[1500, 2500], table="nodes")
    assert list(rows.molecules) == [1500] * 3 + [2500] * 3
    assert list(rows.node_molecules.isna()) == [False, False, True] * 2


def test_separate_runs_in_a_store_are_told_apart():
    for bits in (2, 3):
        netsim.simulate(SMALL, bits=bits, store="s.db")
    assert list(netsim.read_results("s.db", "by_bit").bits) == [2, 2, 3, 3, 3]


@no_advice
def test_the_first_releases_store_gets_its_tables_from_a_rerun():
    store = shutil.copy(release.STORED / "0.1.0/campaign.db", "s.db")
    with pytest.raises(netsim.InputError, match="run their sweep on it again"):
        netsim.read_results(store, "nodes")
    release.every_engine(store)
    assert "hop_ber" in netsim.read_results(store, "nodes")
    assert set(netsim.read_results(store).receiver) == {"passive"}


def test_a_line_can_be_swept_at_a_fixed_hop_length():
    rows = netsim.sweep(LINK, hop_length="250 nm", relays=[0, 1, 3], trials=100)
    assert list(rows.distance) == pytest.approx([250e-9, 500e-9, 1e-6])
    assert rows.errors[1] == netsim.simulate(TWO_HOPS, trials=100).summary.errors[0]


def test_a_pickled_result_keeps_its_samples():
    result = netsim.simulate(SMALL, trace=2)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).samples, result.samples)
    with pytest.raises(netsim.InputError, match="trace=True"):
        _ = pickle.loads(pickle.dumps(netsim.simulate(SMALL))).samples


def test_a_notebook_shows_users_text_as_text():
    name = "<script>$x$&"
    graph = netsim.topologies.line(1, "500 nm")
    graph.add_node(name, position=[250e-9, 250e-9, 0])
    graph.add_edge("R1", name)
    given = netsim.Scenario.from_graph(
        graph, molecules=2000, bit_interval=2e-4, threshold=30, bits=4, trials=500
    )
    for shown in (given, netsim.simulate(given), netsim.optimize(given, effort=1000, jobs=1)):
        html = shown._repr_html_()
        assert "&lt;script&gt;$x$&amp;" in html
        assert "<script" not in html


def test_progress_in_a_notebook_needs_no_widgets(monkeypatch):
    shown = []

    def display(content, **options):
        shown.append(content)
        return SimpleNamespace(update=display)

    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    for name in ("IPython", "IPython.display"):
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(display=display))
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    with progress.bar(True, "starting") as show:
        while not shown[1:]:
            show(0.5, "a < b")
    assert shown[1]["text/html"] == '<progress value="0.500"></progress> a &lt; b'
    assert shown[-1] == {"text/plain": ""}
