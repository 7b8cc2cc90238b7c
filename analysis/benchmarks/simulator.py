"""Measure the Poisson engine on one core: its speed against NumPy's own draws, and its memory."""

import json
from functools import partial
from pathlib import Path

import numpy as np
from measure import peak_megabytes, report, seconds

import netsim

CASES = json.loads((Path(__file__).parents[2] / "tests/reference/cases.json").read_text())
LINE = netsim.Scenario(
    scheme="SM-MH",
    protocol="FD-A-BI-SI",
    relays=3,
    distance="1 um",
    molecule_budget=20_000,
    bit_interval="400 us",
    threshold=35,
)
run = partial(netsim.simulate, progress=False)


def grid(rows, columns):
    """Return a grid whose threshold is the best at 10 × 10. From 30 up, no relay would send."""
    graph = netsim.topologies.grid(rows, columns, "250 nm")
    keys = {"scheme": "SM-MH", "protocol": "FD-A-BI-SI", "bit_interval": "400 us"}
    return netsim.Scenario.from_graph(graph, molecules=2000, threshold=24, **keys)


def against_draws(what, scenario, trials):
    """Report a run's time over that of NumPy drawing as many counts at the same means."""
    means = run(scenario, trials=20, trace=True).trace.expected.dropna().to_numpy()
    rng = np.random.default_rng(0)

    def draws():
        for _ in range(trials // 20):
            rng.poisson(means)

    ours, floor = seconds(partial(run, scenario, trials=trials), draws, repeats=3)
    report(what, ours / floor, note=f"{trials * scenario.bits / ours:,.0f} bit/s")


def long_messages():
    jobs = (partial(run, LINE, bits=bits, trials=100) for bits in (5_000, 50_000))
    short, long = seconds(*jobs, repeats=1)
    report("Cost per bit, 50,000 bits over 5,000", long / short / 10)


def threshold_search():
    ratios = {}
    for case in (case for case in CASES if case["needs"] == "line"):
        plain = netsim.Scenario(**case["scenario"], trials=20_000)
        jobs = partial(run, plain, threshold="optimal"), partial(run, plain)
        searched, given = seconds(*jobs, repeats=2)
        ratios[case["name"]] = searched / given
    worst = max(ratios, key=ratios.get)
    note = f"{worst}; the best is {min(ratios.values()):.2g}"
    report('"optimal" over a plain run, worst line case', ratios[worst], note=note)


def memory():
    for what, scenario, keys in (
        ("10,000 trials", LINE, {"trials": 10_000}),
        ("1,000,000 trials", LINE, {"trials": 1_000_000}),
        ("50,000 bits", LINE, {"trials": 200, "bits": 50_000}),
        ("1,000-node grid", grid(25, 40), {"trials": 500}),
    ):
        report(f"Peak MB, {what}", peak_megabytes(run, scenario, **keys))


if __name__ == "__main__":
    against_draws("CPU time over NumPy's draws, 3 relays", LINE, 200_000)
    against_draws("CPU time over NumPy's draws, 100-node grid", grid(10, 10), 10_000)
    long_messages()
    threshold_search()
    memory()
