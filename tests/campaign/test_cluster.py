"""A run on a Dask cluster reports what has gone wrong with the cluster."""

import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from cases import LINK

import netsim

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture
def scheduler():
    """Start a scheduler without workers, and yield its process and its address."""
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--scheduler-file=s.json"]
    local = ["--host=127.0.0.1", "--port=0", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
    with subprocess.Popen([*command, *local], stderr=subprocess.DEVNULL) as process:
        try:
            while not Path("s.json").exists():
                assert process.poll() is None
                time.sleep(0.05)
            with distributed.Client(scheduler_file="s.json", set_as_default=False) as client:
                address = client.scheduler.address
            yield process, address
        finally:
            process.kill()


def test_a_scheduler_without_workers_gives_a_warning(scheduler, monkeypatch):
    monkeypatch.setattr("netsim.campaign.cluster._WORKERS_WITHIN", 0)
    _, address = scheduler
    with pytest.raises(netsim.ModelWarning, match=f"no workers.*dask worker {address}"):
        netsim.simulate(LINK, scheduler=address)


def test_a_scheduler_that_dies_ends_the_run_with_an_error(scheduler, monkeypatch):
    monkeypatch.setattr("netsim.campaign.cluster._PATIENCE", 2)
    process, address = scheduler
    threading.Timer(1.5, process.kill).start()
    with pytest.raises(netsim.SimulationError, match=f"lost the Dask scheduler at {address}"):
        netsim.simulate(LINK, scheduler=address)
