"""Measure the gain from a second core, and the cost of a point as a sweep grows."""

import tempfile
import time
from functools import partial
from pathlib import Path

from measure import report, seconds
from simulator import LINE, grid

import netsim

sweep = partial(netsim.sweep, LINE, progress=False)


def two_cores(what, scenario=LINE, **keys):
    """Report the speed-up on two cores by the wall clock, including the workers' start."""
    jobs = (partial(netsim.sweep, scenario, jobs=count, progress=False, **keys) for count in (1, 2))
    one, two = seconds(*jobs, repeats=2, clock=time.perf_counter)
    report(f"Throughput, 2 cores over 1, {what}", one / two, note=f"{one:.0f} s on 1")


def stored(points):
    with tempfile.TemporaryDirectory() as folder:
        sweep(seed=range(points), trials=100, jobs=1, store=Path(folder) / "study.db")


if __name__ == "__main__":
    two_cores("40 points", threshold=range(20, 60), trials=25_000)
    two_cores("one point", trials=1_000_000)
    two_cores("one threshold search", grid(10, 10), threshold="optimal", trials=2)
    jobs = (partial(stored, points) for points in (200, 2000))
    small, large = seconds(*jobs, repeats=2, clock=time.perf_counter)
    note = f"{large / 2:.0f} ms a point"
    report("Cost per stored point, 2,000 points over 200", large / small / 10, note=note)
