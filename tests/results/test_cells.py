"""Traces, budgets, responses and labels show molecule types, slots and waits."""

from pathlib import Path

import by_hand
import numpy as np
import pandas as pd
import pytest
from cases import no_advice, scenario

import netsim
from netsim.network.budget import PARTS
from netsim.plots import grouping
from netsim.results import labels

pytestmark = no_advice

HOP, SPACING = 250e-9, 20e-6
LINK = netsim.Scenario(distance=HOP, molecules=4000, slot_interval=200e-6, bits=8)
LINE = LINK.replace(relays=1, distance=2 * HOP, scheme="SM-MH")
POSITIONS = {"S": 0, "R1": HOP, "D": 2 * HOP}
PART_OF = {
    "R1": {"S": "isi", "R1": "self_interference"},
    "D": {"R1": "isi", "S": "forward_isi"},
}


def traced(given, trials=1):
    return netsim.simulate(given, trials=trials, trace=True)


def heard(distance, elapsed, samples=10):
    """Return what one molecule adds to a slot that starts `elapsed` after its release."""
    form = by_hand.uniform if distance else by_hand.sphere
    times = (elapsed + m * SPACING for m in range(1, samples + 1))
    return sum(form(distance, time) for time in times if time > 1e-12)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "4-PPM"},
        {"modulation": "MCSK", "threshold": 15, "wait": 250e-6},
        {"modulation": "4-CSK", "threshold": [6, 16, 27], "protocol": "FD-A"},
        {"modulation": "2-MoSK", "code": "repetition(2)", "protocol": "HD-DFE", "bits": 4},
        {"modulation": "4-D-MoSK", "threshold": 15, "protocol": "FD-AF", "gain": 2},
        {"threshold": 15, "wait": 70e-6},
    ],
    ids=str,
)
def test_the_parts_of_a_trace_are_those_of_a_plain_loop_over_its_releases(keys):
    trace = traced(LINE.replace(noise=0.1, **keys)).trace
    releases = list(trace[trace.released > 0].itertuples())
    for row in trace[trace["count"].notna()].itertuples():
        parts = dict.fromkeys(PARTS, 0.0) | {"other": 10 * 0.1}
        for sent in (each for each in releases if each.type == row.type):
            part = PART_OF[row.node][sent.node]
            if part == "isi" and (sent.interval, sent.slot) == (row.interval, row.slot):
                part = "signal"
            distance = abs(POSITIONS[row.node] - POSITIONS[sent.node])
            parts[part] += sent.released * heard(distance, row.time - sent.time)
        assert {part: getattr(row, part) for part in PARTS} == pytest.approx(parts, abs=1e-6)
        assert row.expected == pytest.approx(sum(parts.values()))


def test_the_samples_of_a_cell_add_up_to_its_count_and_follow_its_start():
    result = traced(LINE.replace(modulation="MCSK", threshold=15, wait=250e-6), trials=2)
    cell = ["trial", "node", "interval", "slot", "type"]
    counted = result.trace.dropna(subset="count").set_index(cell).sort_index()
    samples = result.samples.groupby(cell)
    assert samples["count"].sum().tolist() == counted["count"].tolist()
    assert samples.true_symbol.first().tolist() == counted.true_symbol.tolist()
    np.testing.assert_allclose(samples.time.min(), counted.time + SPACING)
    assert set(zip(result.samples.type, result.samples.molecule_type, strict=True)) == {
        (0, "A1a"),
        (1, "A1b"),
    }
    assert counted.time[0, "D"].min() == pytest.approx(2 * 200e-6 + 2 * 250e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"threshold": 100},
        {"modulation": "8-PPM"},
        {"modulation": "4-MoSK"},
        {"code": "Hamming(15,11)", "threshold": 100},
    ],
    ids=str,
)
def test_the_decoded_bits_spell_the_message_without_its_padding(keys):
    given = LINK.replace(molecules=20_000, bits=None, message=b"HELLO", **keys)
    trace = traced(given).trace
    bits = "".join(trace.query("node == 'D' and trial == 0").decoded.dropna())
    assert len(bits) == 40
    assert int(bits, 2).to_bytes(5) == b"HELLO"


def test_the_errors_of_a_trace_are_those_of_the_summary():
    result = traced(LINK.replace(modulation="4-PPM", molecules=300), trials=50)
    decided = result.trace.dropna(subset="decision")
    assert decided.error.mean() == pytest.approx(result.summary.ser[0])
    wrong = decided.decision.astype(int) ^ decided.true_symbol.astype(int)
    assert np.bitwise_count(wrong).sum() == result.summary.errors[0] > 0


def test_a_threshold_has_its_adaptive_term_and_explains_each_decision():
    given = LINE.replace(modulation="4-D-MoSK", protocol="FD-A-SI", threshold=18)
    cells = traced(given, trials=20).trace.query("node == 'R1'").dropna(subset="count")
    np.testing.assert_allclose(cells.threshold, 18 + cells.self_interference)
    reached = (cells["count"] >= cells.threshold).map({True: "1", False: "0"})
    assert "".join(reached) == "".join(cells.decoded.dropna())


def test_votes_on_symbols_explain_each_decision():
    given = scenario("diamond, sum").replace(
        modulation="2-PPM", fusion="and", threshold=None, samples="all", molecules=200, bits=8
    )
    decided = traced(given, trials=20).trace.query("node == 'D'").dropna(subset="decision")
    assert set(decided.votes) == {0, 1, 2}
    assert (decided.decision == (decided.votes == 2)).all()


def test_the_limit_on_a_trace_counts_cells():
    with pytest.raises(netsim.InputError, match="at 1,024 rows each"):
        traced(LINK.replace(modulation="256-PPM", bits=16), trials=5000)


def test_the_link_budget_of_each_slot_is_that_of_a_hand_calculation():
    rows = netsim.link_budget(LINK.replace(modulation="2-PPM", bits=2))
    h = [4000 * heard(HOP, lag * 200e-6) for lag in range(4)]
    assert rows.slot.tolist() == [0, 1]
    np.testing.assert_allclose(rows.signal, h[0])
    # Each earlier slot is used half of the time, and the two symbols are averaged.
    np.testing.assert_allclose(rows.isi, [(h[1] + h[2]) / 4, (h[1] + sum(h[1:])) / 4])


def test_the_link_budget_has_no_signal_in_a_cell_that_no_symbol_uses():
    rows = netsim.link_budget(LINK.replace(modulation="MCSK", threshold=15))
    used = rows[rows.signal > 0]
    assert list(zip(used.molecule_type, used.slot, strict=True)) == [("A1a", 0), ("A1b", 1)]


def test_each_type_has_its_own_impulse_response():
    given = LINK.replace({"modulation": "2-MoSK", "molecule_types.A1b.diffusion": 1e-10})
    rows = netsim.impulse_response(given, [1e-4]).set_index("molecule_type")
    by_type = {
        "A1a": by_hand.uniform(HOP, 1e-4),
        "A1b": by_hand.uniform(HOP, 1e-4, diffusion=1e-10),
    }
    assert rows.probability.to_dict() == pytest.approx(by_type)


def test_the_response_is_marked_at_the_samples_of_a_receiver_that_waits():
    times, marks = netsim.plot_response(LINK.replace(wait=50e-6, samples=2)).lines[1].get_data()
    assert times[:4] == pytest.approx([70, 90, 270, 290])
    assert marks[0] == pytest.approx(4000 * by_hand.uniform(HOP, 70e-6))


def test_a_drawn_trace_has_a_panel_for_each_type_with_its_counts():
    trace = traced(LINK.replace(modulation="MCSK", threshold=15)).trace
    for index, ax in enumerate(axes := netsim.plot_trace(trace)):
        ones = trace.query(f"node == 'D' and type == {index} and level == 1")
        expected = np.column_stack([ones.time * 1e3 + 0.1, ones["count"]])
        dots = next(each for each in ax.collections if type(each).__name__ == "PathCollection")
        np.testing.assert_allclose(dots.get_offsets(), expected)
    assert len(axes) == 2


@pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet"])
def test_the_new_columns_survive_a_file(suffix, tmp_path):
    given = LINK.replace(modulation="4-CSK", code="Hamming(7,4)", threshold=[6, 16, 27])
    result = traced(given.replace(bits=40))
    tables = result.summary, result.nodes, result.trace, result.samples
    for table in (*tables, netsim.link_budget(given), netsim.impulse_response(given)):
        netsim.write_results(table, path := tmp_path / f"table{suffix}")
        pd.testing.assert_frame_equal(netsim.read_results(path), table)


def curves(rows, x):
    return list(grouping.curves(rows, x, [], is_joined=True))


def test_settings_that_follow_from_others_split_no_curve():
    given = LINK.replace(slot_interval=None, bit_interval=400e-6, protocol="FD-DFE", trials=2)
    rows = netsim.sweep(given, modulation=["OOK", "2-PPM", "4-PPM", "8-PPM"], jobs=1)
    assert curves(rows, "modulation") == []
    rows = netsim.sweep(given.replace(wait="auto"), distance=[1e-7, 1.5e-7, 1e-6], jobs=1)
    assert rows.wait.nunique() == 2
    assert curves(rows, "distance") == []


def test_rows_are_labelled_by_the_keys_that_were_swept():
    given = LINK.replace(modulation="4-CSK", threshold=[6, 16, 27], trials=2)
    rows = netsim.sweep(given, slot_interval=[2e-4, 4e-4], jobs=1)
    assert labels.distinguishing(rows) == ["slot_interval"]
    rows = netsim.sweep(given, threshold=[[6, 16, 27], [7, 17, 28]], jobs=1)
    assert labels.distinguishing(rows) == ["thresholds"]
    assert labels.of_results(rows)["thresholds"] == ["6, 16, 27", "7, 17, 28"]
    rows = netsim.sweep(given, wait=[0, "auto"], distance=[1e-6, 2e-6], jobs=1)
    assert curves(rows, "distance")[0] == "wait"
    assert set(labels.as_set(rows).wait) == {0, "auto"}


def test_rows_of_an_older_store_mix_with_new_ones(tmp_path):
    store = tmp_path / "old.db"
    store.write_bytes((Path(__file__).parents[1] / "stored" / "format_1.db").read_bytes())
    old = netsim.read_results(store)
    new = netsim.sweep(LINK.replace(trials=2), modulation=["4-PPM"], store=store, jobs=1)
    rows = netsim.read_results(store)
    assert [name for name in rows if name in new] == list(new)
    earlier = rows[rows.modulation == "OOK"]
    assert earlier.ber.tolist() == old.ber.tolist()
    assert earlier.slot_interval.tolist() == old.bit_interval.tolist()
    assert labels.of_results(rows)["SER"].count("–") == len(old)
