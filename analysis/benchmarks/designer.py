"""Measure the error rate that the designer reaches on the bundled four_hops, and its time."""

import time

from measure import report

import netsim

if __name__ == "__main__":
    for seed in range(3):
        start = time.perf_counter()
        design = netsim.optimize(netsim.load("four_hops"), seed=seed, jobs=2, progress=False)
        report(f"Seconds, seed {seed}", time.perf_counter() - start)
        row = netsim.simulate(design.scenario, trials=200_000, seed=99, jobs=2).summary.iloc[0]
        report(f"Error rate, seed {seed}", row.ber, note=f"± {row.ber_se:.1g}")
