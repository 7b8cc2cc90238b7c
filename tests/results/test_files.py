"""Results on disk."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import LINK, TWO_HOPS
from hypothesis import given
from hypothesis import strategies as st

import netsim

AWKWARD = ["=1+1", "+A1", "-x", "@x", "007", "1e5", "3-4", "MARCH1", "true", "NA", "'q", 'µ, "a";']

every_format = pytest.mark.parametrize("suffix", [".csv", ".json", ".parquet"])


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


@every_format
def test_every_format_gives_the_same_frame(kept, suffix):
    netsim.write_results(kept[0], f"r{suffix}")
    pd.testing.assert_frame_equal(netsim.read_results(f"r{suffix}"), kept[0], check_exact=True)


def test_a_store_gives_the_frame_that_the_sweep_returned(kept):
    pd.testing.assert_frame_equal(netsim.read_results(kept[1]), kept[0], check_exact=True)


@pytest.mark.parametrize(
    ("delimiter", "mark", "encoding"),
    [(";", ",", "cp1252"), ("\t", ",", "utf-16"), (",", ".", "utf-8-sig"), (",", ",", "utf-8")],
)
def test_a_csv_saved_again_by_a_spreadsheet_gives_the_same_frame(kept, delimiter, mark, encoding):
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
    def half_written(labels, pieces, path):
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
        ("node,ber\nR,0.1\nD,0.2\nTotal,0.3\n", "line 4 .* if a total"),
        ('// mine\n[{"ber": 0.1}]', "not valid JSON"),
        ('[{"ber": "n/a"}]', "ber has a value of the wrong kind"),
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


def again(table, suffix):
    netsim.write_results(table, f"r{suffix}")
    return netsim.read_results(f"r{suffix}")


@pytest.fixture(scope="module")
def tables():
    # Names that look like numbers, a gap and a truth value.
    nodes = {name: {"position": [i * 250e-9, 0]} for i, name in enumerate(["1", "NA", "true"])}
    line = LINK.replace(distance=None, edges=[["1", "NA"], ["NA", "true"]], nodes=nodes, bits=5)
    counted = netsim.simulate(line, trials=3, trace=True)
    theory = netsim.simulate(LINK, engine="exact")
    return [
        *(counted.nodes, counted.by_bit, counted.trace, theory.nodes, theory.by_bit),
        counted.trace.dropna(subset="decision").reset_index(drop=True),
        netsim.link_budget(line),
        netsim.theory.threshold_curve(LINK),
    ]


@every_format
def test_every_table_comes_back_in_its_types(tables, suffix):
    for table in tables:
        pd.testing.assert_frame_equal(again(table, suffix), table, check_exact=True)


def test_types_survive_a_spreadsheet_that_writes_whole_floats_as_integers(tables):
    for table in tables:
        netsim.write_results(table, "r.csv")
        text = re.sub(r"\.0\b", "", Path("r.csv").read_text())
        Path("r.csv").write_text(text.replace(",", ";").replace(".", ","))
        pd.testing.assert_frame_equal(netsim.read_results("r.csv"), table, check_exact=True)


@every_format
def test_users_own_columns_keep_their_types(kept, suffix):
    table = kept[0][["destination", "ber"]][:2].assign(
        run=[1, 2], snr=[0.5, np.nan], good=[True, False], code=["007", "12"], time=["am", "pm"]
    )
    pd.testing.assert_frame_equal(again(table, suffix), table, check_exact=True)


@every_format
@given(st.lists(st.floats(), min_size=1, max_size=4))
def test_any_float_is_read_back_exactly(suffix, numbers):
    table = pd.DataFrame({"ber": 0.5, "threshold": numbers, "mine": numbers})
    pd.testing.assert_frame_equal(again(table, suffix), table, check_exact=True)


def test_json_is_standard_even_with_infinity():
    netsim.write_results(pd.DataFrame({"ber": 0.5, "gain": [np.inf, -np.inf, np.nan]}), "r.json")
    rows = json.loads(Path("r.json").read_text(), parse_constant=pytest.fail)
    assert [row["gain"] for row in rows] == ["Infinity", "-Infinity", None]


@every_format
@pytest.mark.parametrize("name", ["12:30", "run:1", "a::b", "50% [x] #1?", "a:b/r"])
def test_special_characters_in_a_file_name_have_no_meaning(kept, name, suffix):
    Path("a:b").mkdir()
    netsim.write_results(kept[0], name + suffix)
    pd.testing.assert_frame_equal(netsim.read_results(name + suffix), kept[0])


ROWS = pd.DataFrame(
    {
        "relays": [1, 1, 2],
        "protocol": ["FD", "HD", "FD"],
        "ber": [0.5, 0.25, 1.0],
        "errors": [1, 2, 4],
    }
)
BY_RELAYS = ROWS.groupby("relays")


@every_format
@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (BY_RELAYS[["ber"]].min(), {"relays": [1, 2], "ber": [0.25, 1]}),
        (BY_RELAYS.ber.min(), {"relays": [1, 2], "ber": [0.25, 1]}),
        (BY_RELAYS.size(), {"relays": [1, 2], "value": [2, 1]}),
        (BY_RELAYS.agg({"relays": "size"}), {"relays_index": [1, 2], "relays": [2, 1]}),
        (
            BY_RELAYS.agg({"ber": ["min", "max"]}),
            {"relays": [1, 2], "ber_min": [0.25, 1], "ber_max": [0.5, 1]},
        ),
        (
            ROWS.pivot_table("errors", "relays", "protocol", "sum", fill_value=0),
            {"relays": [1, 2], "FD": [1, 4], "HD": [2, 0]},
        ),
        (
            ROWS.pivot_table("errors", "protocol", "relays", "sum", fill_value=0),
            {"protocol": ["FD", "HD"], "1": [1, 2], "2": [4, 0]},
        ),
        (
            ROWS.groupby(pd.cut(ROWS.errors, [0, 2, 4]), observed=True).ber.max(),
            {"errors": ["(0, 2]", "(2, 4]"], "ber": [0.5, 1]},
        ),
        (ROWS[["ber"]].agg(["min", "max"]), {"index": ["min", "max"], "ber": [0.25, 1]}),
        (ROWS.set_index(["relays", "protocol"]), ROWS.to_dict("list")),
        (ROWS.set_index("relays", drop=False), ROWS.to_dict("list")),
        (ROWS.iloc[[2, 0, 0]][["ber"]], {"ber": [1, 0.5, 0.5]}),
    ],
)
def test_an_index_is_written_unless_it_only_numbers_the_rows(table, expected, suffix):
    netsim.write_results(table, f"r{suffix}")
    found = getattr(pd, f"read_{suffix[1:]}")(f"r{suffix}").rename(columns=str)
    assert list(found.to_dict("list").items()) == list(expected.items())


@every_format
def test_an_averaged_integer_column_keeps_its_fractions(suffix):
    means = BY_RELAYS[["ber", "errors"]].mean()
    pd.testing.assert_frame_equal(again(means, suffix), means.reset_index())


def test_a_pivot_table_with_margins_can_be_written_as_parquet():
    netsim.write_results(
        ROWS.pivot_table("errors", "relays", aggfunc="sum", margins=True), "r.parquet"
    )
    assert pd.read_parquet("r.parquet").to_numpy().tolist() == [["1", 3], ["2", 4], ["All", 7]]


def test_two_columns_with_one_name_are_refused():
    with pytest.raises(netsim.InputError, match="two columns named 'ber'"):
        netsim.write_results(pd.concat([ROWS.ber, ROWS.ber], axis=1), "r.csv")


@pytest.mark.slow
def test_a_csv_cut_anywhere_in_its_last_row_is_refused(kept):
    netsim.write_results(kept[0][:2], "r.csv")
    text = Path("r.csv").read_text().removesuffix("\n")
    for end in range(text.rindex("\n") + 2, len(text)):
        Path("cut.csv").write_text(text[:end])
        with pytest.raises(netsim.InputError, match=r"line 3 .*cut short"):
            netsim.read_results("cut.csv")


def test_a_csv_needs_no_last_line_end(kept):
    netsim.write_results(kept[0], "r.csv")
    Path("r.csv").write_bytes(Path("r.csv").read_bytes().rstrip())
    pd.testing.assert_frame_equal(netsim.read_results("r.csv"), kept[0], check_exact=True)


def test_a_last_cell_that_cannot_be_checked_is_read_with_a_warning():
    Path("r.csv").write_text("bit,ber\n0,0.25\n1,1.5")  # of 1.5e-07
    with pytest.warns(netsim.ModelWarning, match="line 3 .* ber = '1.5' may be cut short"):
        assert netsim.read_results("r.csv").ber.tolist() == [0.25, 1.5]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"[run 2]\nNODES.Rx.GAIN,BER\n2,0.5\n", {"nodes.Rx.gain": [2], "ber": [0.5]}),
        (b"ber\n0.5\n", {"ber": [0.5]}),
        (b"node,ber\nR,0.1\nSum,0.3\n", {"node": ["R", "Sum"], "ber": [0.1, 0.3]}),
        (b"\xef\xbb\xbflabel,ber\n\xc3\xbc 5 \xb5m,1\n", {"label": ["ü 5 µm"], "ber": [1]}),
    ],
)
def test_an_edited_csv_is_read(data, expected):
    Path("r.csv").write_bytes(data)
    assert netsim.read_results("r.csv").to_dict("list") == expected


def test_another_code_page_is_warned_of():
    Path("r.csv").write_text("label,ber\nопыт,0.5\n", encoding="cp1251")
    with pytest.warns(netsim.ModelWarning, match="may be garbled; save it as UTF-8"):
        assert netsim.read_results("r.csv").ber.item() == 0.5


def test_a_carriage_return_and_a_single_precision_number_stay_one_cell_each():
    table = pd.DataFrame({"label": ["a\rb", "c"], "ber": pd.Series([0.1, None], dtype="float32")})
    netsim.write_results(table, "r.csv")
    assert Path("r.csv").read_bytes().replace(b"\r\n", b"\n") == b'label,ber\n"a\rb",0.1\nc,\n'
    assert len(netsim.read_results("r.csv")) == 2
