import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import netsim
from netsim.campaign.runner import Runner
from netsim.cli import main
from netsim.scenario.files import examples


@pytest.fixture
def cli(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["netsim", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


def test_run_shows_and_writes_what_python_gives(cli):
    code, shown, said = cli("run", "two_hop", "--set", "trials=300", "--out", "r.csv")
    expected = netsim.simulate(netsim.load("two_hop"), trials=300).summary
    row = expected.iloc[0]
    assert (code, said) == (0, "")
    assert f"{row.ber:.2e}  {row.ber_low:.2e} to {row.ber_high:.2e}" in shown
    pd.testing.assert_frame_equal(netsim.read_results("r.csv"), expected)


def test_set_changes_sweeps_and_unsets_keys(cli):
    settings = [
        "molecules=none",
        "molecule_budget=2e3",
        "nodes.D.radius=50 nm",
        "threshold=[9, 12]",
    ]
    assert cli("run", "link", *(f"--set={s}" for s in settings), "--out", "r.json")[0] == 0
    rows = netsim.read_results("r.json")
    assert rows.threshold.tolist() == [9, 12]
    assert rows.molecule_budget.tolist() == [2000] * 2
    assert '"radius": 5e-08' in rows.scenario[0]


@pytest.mark.slow
def test_traces_and_figures_are_written_in_the_requested_formats(cli):
    options = ["--trace", "t.csv", "--trace-trials", "3", "--plot", "t.png"]
    assert cli("run", "two_hop", "--set", "trials=10", *options)[0] == 0
    assert len(pd.read_csv("t.csv")) == 3 * 3 * 51
    assert (
        cli("run", "link", "--set", "threshold=[9,12]", "--store", "s.db", "--plot=s.pdf")[0] == 0
    )
    assert cli("plot", "s.db", "--x", "threshold", "--by", "engine")[0] == 0
    assert cli("check", "tree", "--plot", "n.svg")[0] == 0
    starts = {"t.png": b"\x89PNG", "s.pdf": b"%PDF", "s.png": b"\x89PNG", "n.svg": b"<?xm"}
    assert {name: Path(name).read_bytes()[:4] for name in starts} == starts


@pytest.mark.slow
@pytest.mark.parametrize("name", examples.paths())
def test_every_example_is_listed_printed_and_valid(cli, name):
    assert re.search(f"^{name} +[A-Z]", cli("examples")[1], re.MULTILINE)
    Path("mine.toml").write_text(cli("examples", name)[1], encoding="utf-8")
    code, shown, _ = cli("check", "mine.toml")
    assert (code, "signal" in shown) == (0, True)
    assert netsim.load("mine.toml") == netsim.load(name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.toml"], "cannot read missing.toml"),
        (["run", "two_hops"], "did you mean 'two_hop'"),
        (["run", "link", "--set", "distnce=1", "--out", "r.csv"], "did you mean 'distance'"),
        (["run", "link", "--set", "bits"], "write KEY=VALUE"),
        (["run", "link", "--set", "trials=1e12", "--out", "no/r.csv"], "folder does not exist"),
        (["run", "link", "--set", "trials=1e12", "--plot", "no/r.png"], "folder does not exist"),
        (["run", "link", "--set", "trials=1e12", "--store", "no/s.db"], "folder does not exist"),
        (["run", "link", "--out", "r.xlsx"], "end its name with .csv"),
        (["run", "link", "--out", "r.csv", "--trace", "r.csv"], "named twice"),
        (["run", "link", "--set", "engine=exact", "--trace", "t.csv"], "no counts to trace"),
        (["run", "flow", "--trace", "t.csv"], "for one point"),
        (["run", "link", "--jobs", "0"], "jobs = 0"),
        (["optimize", "four_hops", "--vary", "postions", "--out", "b.toml"], "'positions'"),
        (["plot", "missing.csv"], "cannot read"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, arguments, message, tmp_path):
    code, shown, said = cli(*arguments)
    assert (code, shown, list(tmp_path.iterdir())) == (2, "", [])
    assert message in said


def test_warnings_go_to_standard_error(cli):
    code, shown, said = cli("run", "link", "--set", "distance=250", "--set", "trials=10")
    assert (code, "warning" in shown) == (0, False)
    assert said.startswith("warning: almost no signal")


@pytest.mark.parametrize("name", ["[bold]x[/]", "[/oops]", ":smile:", "$\\bad{$"])
def test_node_names_are_never_read_as_markup(cli, name):
    nodes = {"S": {"position": [0, 0]}, name: {"position": ["250 nm", 0]}}
    netsim.load("link").replace(distance=None, edges=[["S", name]], nodes=nodes).save("s.toml")
    for command in ("run", "check"):
        code, shown, _ = cli(command, "s.toml", "--plot", "p.png")
        assert (code, name in shown) == (0, True)


@pytest.mark.slow
def test_optimize_writes_a_scenario_that_runs(cli):
    options = ["--set", "threshold=20", "--vary", "thresholds", "--effort", "3e4", "--jobs", "1"]
    code, shown, _ = cli("optimize", "link", *options, "--out", "better.toml")
    (after,) = re.findall(r"after +(\S+)", shown)
    assert (code, float(after) < 0.05) == (0, True)
    assert after in cli("run", "better.toml")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "link", "--set", "distance=250", "--set", "trials=10", "--out", "made.csv"],
        ["check", "link", "--plot", "made.svg"],
    ],
)
def test_files_are_written_even_if_the_output_pipe_is_closed(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "netsim", *arguments], stdout=writer, stderr=writer
    )
    os.close(writer)
    assert (done.returncode, Path(arguments[-1]).exists()) == (0, True)


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error_but_files_are_still_written():
    command = [sys.executable, "-m", "netsim", "run", "link", "--out", "r.csv"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, Path("r.csv").exists()) == (1, True)
    assert re.fullmatch("error: cannot write to standard output: No space left.*\n", done.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("entry", ["simulate", "sweep"])
def test_results_are_kept_if_their_file_cannot_be_written_at_the_end(cli, monkeypatch, entry):
    real = Runner.run

    def blocking(*arguments, **options):
        Path("r.csv").mkdir()
        return real(*arguments, **options)

    monkeypatch.setattr(Runner, "run", blocking)
    Path("r-1.csv").write_text("mine")
    threshold = "threshold=[12, 13]" if entry == "sweep" else "threshold=12"
    code, shown, said = cli("run", "link", "--set", threshold, "--out=r.csv", "--plot=p.svg")
    assert (code, Path("r-1.csv").read_text(), Path("p.svg").exists()) == (1, "mine", True)
    assert re.search("cannot write r.csv.*wrote r-2.csv instead", said)
    assert f"{netsim.read_results('r-2.csv').ber[0]:.2e}" in shown


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "netsim", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "optimize" in done.stdout
    assert not re.search(r"\| +(numpy|pandas|pydantic|matplotlib)$", done.stderr, re.MULTILINE)


@pytest.mark.slow
def test_a_plain_run_imports_no_plotting_compiler_or_cluster_library():
    command = [sys.executable, "-X", "importtime", "-m", "netsim", "run", "two_hop"]
    command += ["--jobs", "1"]  # on a busy machine, workers would start by themselves
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +([\w.]+)$", done.stderr, re.MULTILINE))
    assert "simpy" in imported
    assert not imported & {"matplotlib", "numba", "distributed"}
    assert not any(name.startswith(("scipy.interpolate", "scipy.optimize")) for name in imported)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::netsim.ModelWarning")
@pytest.mark.parametrize("table", ["summary", "nodes", "by_bit"])
@pytest.mark.parametrize(
    ("name", "keys", "suffix"),
    [
        ("link", {"engine": "exact"}, ".csv"),
        ("link", {"message": "0011", "memory": 2, "weights": "matched", "engine": "rare"}, ".json"),
        ("absorbing_link", {"absorption": 0.001, "precision": 0.5}, ".parquet"),
        ("two_hop", {"protocol": "HD-AF", "threshold": 12}, ".csv"),
        ("two_way", {"threshold": 20}, ".json"),
    ],
)
def test_the_file_of_one_point_holds_the_table_that_python_returns(cli, name, keys, suffix, table):
    scenario = netsim.load(name).replace(keys)
    scenario.save("mine.toml")
    assert cli("run", "mine.toml", "--table", table, "--out", f"r{suffix}")[0] == 0
    assert netsim.read_results(f"r{suffix}").equals(getattr(netsim.simulate(scenario), table))


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress():
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "netsim", "run", "link", "--set", "trials=1e9", "--jobs", "1"]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(theirs)
        seen = b""
        try:
            while b"left" not in seen:
                seen += os.read(ours, 1000)
        finally:
            run.kill()
            os.close(ours)
    assert re.search(r"BER 2\.\d\de-02 · .* left", seen.decode(errors="ignore"))


def test_a_response_is_shown_written_and_drawn(cli):
    code, shown, _ = cli("response", "absorbing_link", "--out", "r.csv", "--plot", "r.pdf")
    assert code == 0
    assert re.search(r"S +D +52\.\d ms +57\.5", shown)  # (5 µm)² / 6D, and 200 × 0.2874
    assert netsim.read_results("r.csv").expected.is_monotonic_increasing
    assert b"Type3" not in Path("r.pdf").read_bytes()


def test_a_sweeps_nodes_can_be_written(cli):
    settings = "--set", "molecules=[1000, 2000]", "--set", "trials=50"
    assert cli("run", "link", *settings, "--table", "nodes", "--out", "n.csv")[0] == 0
    assert list(netsim.read_results("n.csv").node) == ["S", "D"] * 2


def test_strategy_options_are_parsed_as_numbers_booleans_or_text(cli):
    class Noting(netsim.Strategy):
        def __init__(self, node, **options):
            super().__init__(node)
            given.update(options)

    given = {}
    netsim.register("noting", Noting)
    settings = "protocol=noting", "trials=1", "options.a=2", "options.b=True", "options.c=fast"
    assert cli("run", "link", *(f"--set={setting}" for setting in settings))[0] == 0
    assert given == {"a": 2, "b": True, "c": "fast"}
