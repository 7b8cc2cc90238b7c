import itertools
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from cases import LINK, REFERENCE, TWO_HOPS

import netsim
from netsim.campaign.store import Origin, Store


def run(scenario=LINK, **keys):
    return netsim.sweep(scenario, **{"store": "s.db", "jobs": 1, "trials": 500} | keys)


def test_a_rerun_computes_nothing(computed):
    first = run(TWO_HOPS, threshold=[10, "optimal"])
    assert None in computed
    computed.clear()
    pd.testing.assert_frame_equal(run(TWO_HOPS, threshold=[10, "optimal"]), first)
    assert computed == []


def test_more_trials_and_more_points_add_to_what_is_there(computed):
    run(threshold=[10])
    computed.clear()
    rows = run(threshold=[11, 10], trials=1000)
    assert sum(computed) == 1500
    pd.testing.assert_frame_equal(rows, run(threshold=[11, 10], trials=1000, store=None))
    pd.testing.assert_frame_equal(rows, netsim.read_results("s.db"))


def test_spelling_order_and_labels_make_no_new_point(computed):
    errors = run().errors.item()
    computed.clear()
    same = netsim.Scenario(
        threshold=12.0,
        bit_interval="0.2 ms",
        molecule_budget="2e3",
        distance=2.5e-7,
        scheme="mm-mh",
    )
    assert run(same, cases=[{"label": "new"}]).errors.item() == errors
    assert computed == []


def test_a_new_version_of_one_engine_recomputes_its_batches_alone(computed, monkeypatch):
    run(engine=["poisson", "analytic"])
    computed.clear()
    monkeypatch.setattr("netsim.engines.analytic.Analytic.version", -1)
    run(engine=["poisson", "analytic"])
    assert sum(computed) == 500


def foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE mine (x)")


def newer(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")


def scrambled(path, table="work"):
    with closing(sqlite3.connect(path)) as db:
        (blob,) = db.execute(f"SELECT data FROM {table}").fetchone()
    path.write_bytes(path.read_bytes().replace(blob, blob[:20] + b"\0\1\2" + blob[23:]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("notes"), "not a netsim store"),
        (foreign, "not a netsim store"),
        (newer, "newer format 99"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
    ],
)
def test_a_bad_store_is_refused_and_left_untouched(spoil, message, tmp_path):
    run()
    spoil(path := tmp_path / "s.db")
    before = path.read_bytes()
    with pytest.raises(netsim.InputError, match=message):
        run(seed=1)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_damaged_batch_is_reported_when_it_is_met_and_not_before():
    run()
    scrambled(Path("s.db"))
    pd.testing.assert_frame_equal(run(seed=1), run(seed=1, store=None))
    with pytest.raises(netsim.InputError, match="damaged"):
        run()


def test_damaged_rows_are_reported():
    run()
    scrambled(Path("s.db"), "results")
    with pytest.raises(netsim.InputError, match="damaged"):
        netsim.read_results("s.db")


def test_a_damaged_index_never_gives_another_batch():
    with closing(Store("s.db")) as store:
        store.add_work("point-a", 0, 1, "of a")
        store.add_work("point-b", 0, 1, "of b")
    before, _, after = Path("s.db").read_bytes().rpartition(b"point-b")  # the index comes last
    Path("s.db").write_bytes(before + b"point-c" + after)
    with closing(Store("s.db")) as store, pytest.raises(netsim.InputError, match="damaged"):
        store.work("point-c", 0, 1)


def test_ctrl_c_at_any_line_of_a_commit_loses_nothing():
    for line in itertools.count():
        store, lines = Store(path := f"{line}.db"), itertools.count()
        store.add_rows(0, Origin("scenario", "point", 1, {}), [{"ber": 0.5}])

        def interrupt(frame, event, argument, lines=lines, line=line):
            if event == "line" and next(lines) == line:
                raise KeyboardInterrupt
            return interrupt

        before = sys.gettrace()
        try:
            sys.settrace(interrupt)
            store.commit()
            break
        except KeyboardInterrupt:
            store.close()
        finally:
            sys.settrace(before)
        with closing(Store(path, writable=False)) as again:
            assert again.points(with_details=False) == [([{"ber": 0.5}], None)]
    store.close()
    assert line > 10


def test_reading_a_store_keeps_the_locks_of_this_process():
    run()
    write = "import sqlite3; sqlite3.connect('s.db', timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect("s.db", isolation_level=None)) as db:
        db.execute("BEGIN IMMEDIATE")
        netsim.read_results("s.db")
        other = subprocess.run([sys.executable, "-c", write], capture_output=True, text=True)
    assert "database is locked" in other.stderr


@pytest.mark.parametrize("name", ["a?b#c.db", "100%25 µ.db"])
def test_a_store_may_have_any_name(name):
    pd.testing.assert_frame_equal(run(store=name), netsim.read_results(name))


def test_a_failing_point_is_named_and_the_others_are_kept(computed):
    class Fussy(netsim.Strategy):
        def threshold(self, bit):
            return 12 + 0 / (self.node.threshold - 2)

    with pytest.warns(netsim.ModelWarning, match="the point threshold = 2.0 failed: node D: Fussy"):
        rows = run(protocol=Fussy, threshold=[1, 2, 3])
    assert rows.stopped.tolist() == ["trials", "failed", "trials"]
    assert rows.ber.isna().tolist() == rows.error.notna().tolist() == [False, True, False]
    computed.clear()
    assert run(protocol=Fussy, threshold=[1, 3]).ber.tolist() == rows.ber.dropna().tolist()
    assert computed == [250, 250]  # the replay of one batch for each point


def test_a_store_of_format_1_opens_whole():
    shutil.copy(REFERENCE.parent / "stored" / "format_1.db", "s.db")
    rows = netsim.read_results(REFERENCE.parent / "stored" / "format_1.csv")
    pd.testing.assert_frame_equal(netsim.read_results("s.db")[rows.columns], rows)
    assert rows.threshold_rule.tolist() == ["fixed", "optimal"]
    run(seed=7)
    assert len(netsim.read_results("s.db")) == 3


def test_a_quick_rerun_does_not_replace_a_longer_one():
    longer = run(trials=2000)
    assert run(trials=10).trials.item() == 10
    pd.testing.assert_frame_equal(netsim.read_results("s.db"), longer)
