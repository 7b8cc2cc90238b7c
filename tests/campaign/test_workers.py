"""The counts are the same whoever runs them, and whatever happens on the way."""

import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import pytest
from cases import LINK, TWO_HOPS

import netsim

STUDY = TWO_HOPS.replace(
    precision=0.03, max_trials=6000, sweep={"threshold": [8, "optimal", 16], "seed": [0, 1]}
)
LONG = TWO_HOPS.replace(trials=12_000, sweep={"threshold": range(6, 18)})
# This is `python -m netsim`, except that it restores the handler of SIGINT. A shell that runs
# pytest in the background ignores that signal, and child processes inherit the setting.
INTERRUPTIBLE = """
import runpy, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("netsim", run_name="__main__", alter_sys=True)
"""


@pytest.fixture(scope="module")
def study():
    return netsim.sweep(STUDY, jobs=1)


@pytest.fixture(scope="module")
def long():
    return netsim.sweep(LONG, jobs=1)


def test_each_row_says_why_it_stopped():
    rows = netsim.sweep(
        LINK, molecules=[2000, 10**6], threshold=5000, precision=0.1, max_trials=700
    )
    assert rows[["stopped", "trials"]].to_numpy().tolist() == [
        ["precision", 250],
        ["max_trials", 700],
    ]


@pytest.mark.slow
def test_local_processes_give_the_same_counts(study):
    pd.testing.assert_frame_equal(netsim.sweep(STUDY, jobs=3), study)


@pytest.mark.slow
def test_any_executor_gives_the_same_counts(study):
    with ThreadPoolExecutor(5) as threads:
        pd.testing.assert_frame_equal(netsim.sweep(STUDY, executor=threads), study)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as spawned:
        pd.testing.assert_frame_equal(netsim.sweep(STUDY, executor=spawned), study)


@pytest.mark.slow
def test_the_order_of_points_does_not_change_their_counts(study):
    rows = netsim.sweep(STUDY, seed=[1, 0], threshold=[16, "optimal", 8], jobs=1)
    pd.testing.assert_frame_equal(
        rows.set_index("scenario").loc[study.scenario], study.set_index("scenario")
    )


@pytest.mark.slow
def test_an_unguarded_script_spreads_one_point_and_its_own_strategy_over_workers():
    Path("script.py").write_text(
        "import glob, os, time, netsim\n"
        "PARENT = os.getpid()\n"
        "class Noted(netsim.Strategy):\n"
        "    def threshold(self, bit):\n"
        "        open(f'pid-{os.getpid()}', 'w').close()\n"
        # The first worker to start would otherwise do all the work on a busy machine.
        "        if os.getpid() != PARENT and len(glob.glob('pid-*')) < 3:\n"
        "            time.sleep(0.1)\n"
        "        return 12\n"
        "netsim.register('noted', Noted)\n"
        "link = netsim.load('link').replace(protocol='noted', trials=100_000)\n"
        "for jobs in (2, 1):\n"
        "    print(netsim.simulate(link, jobs=jobs).summary.errors[0])\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    spread, alone = done.stdout.split()
    assert (spread, done.stderr) == (alone, "")
    assert len(list(Path().glob("pid-*"))) == 3


def started(*options):
    LONG.save("long.toml")
    command = [sys.executable, "-c", INTERRUPTIBLE, "run", "long.toml", "--store", "s.db", *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def stored(table):
    with suppress(sqlite3.Error), closing(sqlite3.connect("file:s.db?mode=ro", uri=True)) as db:
        return db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
    return 0


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_run_that_is_stopped_resumes_to_the_same_counts(name, long):
    run = started("--jobs", "1")
    wait_for(lambda: stored("results"))
    run.send_signal(getattr(signal, name))
    shown, said = run.communicate()
    assert 0 < len(netsim.read_results("s.db")) < len(long)
    if name == "SIGINT":
        assert (run.returncode, f"{long.ber[0]:.2e}" in shown) == (130, True)
        assert "run the same command again to resume" in said
    pd.testing.assert_frame_equal(netsim.sweep(LONG, store="s.db", jobs=1), long)


@pytest.mark.slow
def test_two_runs_share_a_store(long):
    runs = [started("--jobs", "1", "--out", f"{name}.csv") for name in "ab"]
    assert [(run.communicate()[1], run.returncode) for run in runs] == [("", 0)] * 2
    for path in ("a.csv", "b.csv", "s.db"):
        rows = netsim.read_results(path).sort_values("threshold", ignore_index=True)
        pd.testing.assert_frame_equal(rows, long)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_counts(long):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "silence_logs": 60}
    with (
        distributed.LocalCluster(
            host="127.0.0.1", dashboard_address="127.0.0.1:0", **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, pid = client.run(os.getpid).popitem()
        run = started("--scheduler", cluster.scheduler_address, "--out", "r.csv")
        wait_for(lambda: stored("work") and client.processing()[victim])
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        assert stored("results") < len(long)
        said = run.communicate()[1]
    assert run.returncode == 0, said
    pd.testing.assert_frame_equal(netsim.read_results("r.csv"), long)
