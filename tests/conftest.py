import os
import sys

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each core already has a process that runs tests.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _clean_slate(tmp_path, monkeypatch):
    """Each test has a folder and a registry of its own, and leaves no figure open."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("netsim.signalling.registry._registered", {})
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
