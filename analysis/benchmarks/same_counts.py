"""Check that this checkout draws the release's seeded counts, and resumes its store.

The scenarios are every point of the release's bundled ones, and some of other kinds. Each runs on
the engines `poisson`, `particle` and `exact`, where they accept it. Give a number n to run only
every nth point.
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from release import VERSIONS, checkout, run_under

RUN = """
import json, sqlite3, sys, warnings
from pathlib import Path
import netsim
from netsim import topologies

warnings.simplefilter("ignore")
folder, every, store = sys.argv[1:]
scenarios = {}
for path in sorted(Path(folder).glob("*.toml")):
    bundled = netsim.load(path)
    for swept, point in bundled.points() if bundled.sweep else [({}, bundled)]:
        swept.pop("engine", None)
        scenarios[f"{path.stem} {swept}"] = point
line = netsim.Scenario(relays=2, distance="750 nm", molecules=3000, bit_interval="400 us")
keys = {"molecules": 3000, "bit_interval": "400 us", "scheme": "SM-MH", "protocol": "FD-A-BI-SI"}
others = {
    "weights": line.replace(weights="matched", noise=0.2, seed=3),
    "clocks": line.replace({"nodes.R1.clock_offset": "-30 us"}, memory=4, observation="sphere"),
    "message": line.replace(message="1011001", threshold=14, degradation=500),
    "long": line.replace(bits=700, threshold=14, protocol="HD-A-BI", scheme="2M-MH"),
    "grid": netsim.Scenario.from_graph(topologies.grid(5, 5, "250 nm"), threshold=60, **keys),
    "vote": netsim.Scenario.from_graph(
        topologies.diamond(3, "500 nm", "120 nm"), fusion="majority", **keys | {"scheme": "MM-MH"}
    ),
}
# Of each sweep, a spread of its points is enough for the slow engines.
chosen = list(scenarios.items())[:: int(every)] + list(others.items())
counts = {}
for number, (name, scenario) in enumerate(chosen):
    for engine, trials in {"poisson": 300, "particle": 5, "exact": 1}.items():
        if engine == "particle" and number % 10 and not name.endswith("{}") and name not in others:
            continue
        try:
            result = netsim.simulate(scenario, engine=engine, trials=trials, store=store)
        except netsim.InputError:
            continue
        nodes = result.nodes[["threshold", "gain", "miss_rate", "ber", "molecules_per_bit"]]
        counts[engine, name] = nodes.astype(float).fillna(-1).to_numpy().tolist()
batches = sqlite3.connect(store).execute("SELECT count(*) FROM work WHERE batch > -1").fetchone()[0]
print(json.dumps([list(counts.items()), batches]))
"""


def run(version, store, every):
    counts, batches = run_under(version, RUN, checkout("release") / "scenarios", every, store)
    return {tuple(key): values for key, values in counts}, batches


if __name__ == "__main__":
    every = sys.argv[1] if len(sys.argv) > 1 else 1
    checkout("release")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as threads:
        jobs = [threads.submit(run, v, Path(folder) / f"{v}.db", every) for v in VERSIONS]
        (old, stored), (new, _) = (job.result() for job in jobs)
        _, resumed = run("current", Path(folder) / "release.db", every)

    # Theory's sums may round differently; one error more or less is far beyond this.
    differing = [k for k in old if k not in new or not np.allclose(old[k], new[k], 1e-9, 0)]
    for engine in dict.fromkeys(engine for engine, _ in old):
        runs, other = ([key for key in keys if key[0] == engine] for keys in (old, differing))
        print(f"{engine:9} {len(runs) - len(other)} of {len(runs)} runs are the same")
    for engine, name in differing[:20]:
        print(f"  differs: {engine}, {name}")
    print(f"The release stored {stored} batches; resuming added {resumed - stored}.")
    sys.exit(bool(differing))
