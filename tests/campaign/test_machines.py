"""Runs work on machines that lack system commands or a cache, and leave no workers behind."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

NOTED = """
import os, netsim
class Noted(netsim.Strategy):
    def threshold(self, bit):
        open(f'{os.getpid()}.pid', 'w').close()
        return 12
netsim.simulate(netsim.load('link'), protocol=Noted, trials=TRIALS, jobs=2)
"""


def python(script, **environment):
    command, environment = [sys.executable, "-c", script], os.environ | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


@pytest.mark.slow
def test_workers_are_stopped_without_any_system_command():
    done = python(NOTED.replace("TRIALS", "1000"), PATH="")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_workers_do_not_outlive_a_killed_run():
    deadline = time.monotonic() + 120
    with subprocess.Popen([sys.executable, "-c", NOTED.replace("TRIALS", "10**9")]) as run:
        try:
            while not (pids := {int(file.stem) for file in Path().glob("*.pid")} - {run.pid}):
                assert time.monotonic() < deadline
                time.sleep(0.05)
            worker = psutil.Process(pids.pop())
        finally:
            run.kill()
    try:
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    except psutil.NoSuchProcess:
        pass


@pytest.mark.slow
def test_the_particle_engine_loads_where_no_cache_can_be_written():
    done = python(
        "import tempfile\n"
        "def refuse(*arguments, **options): raise PermissionError\n"
        "tempfile.TemporaryFile = refuse\n"  # how Numba tries each folder
        "from netsim.simulation.particles import walk\n"
        "print(walk._pick(walk.np.array([0.2, 0.5, 1.0]), 0.3))"
    )
    assert (done.stdout, done.stderr) == ("1\n", "")
