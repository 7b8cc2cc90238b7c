"""Measure the start-up time, and the speed of this checkout relative to the latest release."""

import compileall
import subprocess
import sys
import tempfile
import time
from functools import partial

from measure import report, seconds
from release import ROOT, VERSIONS, run_under

TIMED = """
import json, sys, time, warnings
import netsim

warnings.simplefilter("ignore")

class Wary(netsim.Strategy):
    def threshold(self, bit):
        return self.node.threshold + bit % 2

keys = {"scheme": "SM-MH", "protocol": "FD-A-BI-SI", "bit_interval": "400 us", "molecules": 2000}
line = netsim.Scenario(relays=3, distance="1 um", threshold=20, **keys)
grid = netsim.Scenario.from_graph(netsim.topologies.grid(10, 10, "250 nm"), threshold=24, **keys)
job = eval(f"lambda: netsim.{sys.argv[1]}")
netsim.simulate(line, engine="particle" if "particle" in sys.argv[1] else "poisson", trials=2)
start = time.process_time()
job()
print(json.dumps(time.process_time() - start))
"""
JOBS = {
    "10 × 10 grid on one type": "simulate(grid)",
    "the same, with silent relays": "simulate(grid, threshold=60)",
    "its threshold search": "simulate(grid, threshold='optimal', trials=2)",
    "line of 3 relays": "simulate(line, trials=50_000)",
    "a strategy of one's own": "simulate(line, protocol=Wary, trials=50_000)",
    "threshold search": "simulate(line, threshold='optimal', trials=250)",
    "50,000 bits": "simulate(line, bits=50_000, trials=20)",
    "particles": "simulate(line, engine='particle', trials=100)",
    "sweep of 200 small points": "sweep(line, seed=range(200), bits=5, trials=9, jobs=1)",
}


def command(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)


def start_up():
    compileall.compile_dir(ROOT / "netsim", quiet=1)  # as pip does
    with tempfile.TemporaryDirectory() as folder:
        runs = {name: [name] for name in ("link", "two_hop")}
        runs["two_hop --out results.csv"] = ["two_hop", "--out", f"{folder}/results.csv"]
        bare, *times = seconds(
            command("-c", "import numpy, pandas, networkx, simpy, scipy.special"),
            *(command("-m", "netsim", "run", *arguments) for arguments in runs.values()),
            repeats=15,
            clock=time.perf_counter,
        )
    for name, taken in zip(runs, times, strict=True):
        report(f"netsim run {name}, over the imports", taken / bare, note=f"{taken:.2f} s")


if __name__ == "__main__":
    start_up()
    for what, job in JOBS.items():
        rounds = [[run_under(version, TIMED, job) for version in VERSIONS] for _ in range(3)]
        old, new = map(min, zip(*rounds, strict=True))
        report(f"Speed over the release: {what}", old / new)
