"""Results on disk."""

import csv
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from cases import LINK, TWO_HOPS

import netsim

AWKWARD = ["=1+1", "+A1", "-x", "@x", "007", "1e5", "3-4", "MARCH1", "true", "NA", "'q", 'µ, "a";']


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    store = tmp_path_factory.mktemp("results") / "kept.db"
    cases = [{"label": label, "seed": seed} for seed, label in enumerate(AWKWARD)]
    cases += [
        {"label": "exact", "engine": "exact", "relays": 0, "distance": "250 nm"},
        {"label": "odd", "message": "0010", "weights": [0.5] * 10, "nodes.R1.emits": "=x"},
        {"label": "rich", "seed": 2**63 - 1, "flow": [1e-3, 0], "precision": 0.5, "memory": 3},
    ]
    return netsim.sweep(TWO_HOPS.replace(trials=30), cases=cases, store=store), store


@pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet"])
def test_every_format_gives_the_same_frame(kept, suffix):
    netsim.write_results(kept[0], f"r{suffix}")
    pd.testing.assert_frame_equal(netsim.read_results(f"r{suffix}"), kept[0], check_exact=True)


def test_so_does_the_store(kept):
    pd.testing.assert_frame_equal(netsim.read_results(kept[1]), kept[0], check_exact=True)


@pytest.mark.parametrize(
    ("delimiter", "mark", "encoding"),
    [(";", ",", "cp1252"), ("\t", ",", "utf-16"), (",", ".", "utf-8-sig"), (",", ",", "utf-8")],
)
def test_so_does_a_csv_that_a_spreadsheet_saved_again(kept, delimiter, mark, encoding):
    netsim.write_results(kept[0], "r.csv")
    rows = csv.reader(Path("r.csv").read_text("utf-8-sig").splitlines())
    number = re.compile(r"-?\d+(\.\d+)?(e-?\d+)?")
    with Path("again.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [c.replace(".", mark).upper() if number.fullmatch(c) else c for c in row]
            for row in rows
        )
    pd.testing.assert_frame_equal(netsim.read_results("again.csv"), kept[0], check_exact=True)


def test_users_text_stays_text_in_a_spreadsheet(kept):
    netsim.write_results(kept[0], "r.csv")
    rows = list(csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines()))
    assert [row["label"] for row in rows[:11]] == [f"'{label}" for label in AWKWARD[:11]]
    assert rows[-2]["message"] == "'0010"


def test_a_row_has_what_it_takes_to_run_it_again(kept):
    row = kept[0].iloc[-1]
    again = netsim.simulate(netsim.Scenario(**json.loads(row.scenario))).summary.iloc[0]
    assert (again.errors, again.trials, row.version) == (row.errors, row.trials, netsim.__version__)


def test_a_failed_write_leaves_the_old_file(monkeypatch, tmp_path):
    def half_written(table, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Path("r.csv").write_text("old")
    monkeypatch.setattr("netsim.results.spreadsheet.write", half_written)
    with pytest.raises(netsim.InputError, match="No space left"):
        netsim.write_results(netsim.simulate(LINK, trials=2).summary, "r.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no header with the column 'ber'"),
        ("ber,trials\n0.1,5\n0.2\n", "line 3 .* cut short"),
        ("Destination,BER\nD,0.1\nE,0.1\n,0.2\n", "line 4 has no destination"),
        ("ber;trials\n0.1;5\n0,2;5\n", "both marks"),
        ("ber,trials\n12%,5\n", "not a plain number"),
        ('[{"ber": 0.1}', "not valid JSON"),
        ("PAR1 and no more", "damaged Parquet"),
    ],
)
def test_a_bad_file_is_refused(text, message):
    Path("r.csv").write_text(text)
    with pytest.raises(netsim.InputError, match=message):
        netsim.read_results("r.csv")
