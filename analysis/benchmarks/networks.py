"""Measure large networks with streams, per-node thresholds, and sequence detection."""

import warnings
from functools import partial
from itertools import pairwise

import numpy as np
from measure import peak_megabytes, report, seconds

import netsim

warnings.simplefilter("ignore", netsim.ModelWarning)
run = partial(netsim.simulate, progress=False)
KEYS = {"molecules": 4000, "bit_interval": "400 us"}


def lattice(streams, length):
    """Each stream runs along one row and back along the next, so every node serves two."""
    nodes = {
        f"N{row}_{i}": {"position": [250e-9 * i, 250e-9 * row, 0]}
        for row in range(streams)
        for i in range(length)
    }
    flows = {}
    for row in range(streams):
        path = [f"N{row}_{i}" for i in range(length)]
        path += [f"N{(row + 1) % streams}_{i}" for i in reversed(range(length))]
        flows[f"s{row}"] = {"edges": list(pairwise(path)), "start": row % 2}
    keys = {"scheme": "2M-MH", "protocol": "FD-A-BI-SI", "period": 4, "threshold": 40}
    return netsim.Scenario(nodes=nodes, streams=flows, **keys, **KEYS)


def streams():
    small, large = lattice(5, 10), lattice(10, 20)
    report("Peak MB, 200 nodes with 10 streams", peak_megabytes(run, large, trials=2000))
    pairs = [len(netsim.impulse_response(each, 1e-4)) for each in (small, large)]
    costs = seconds(*(partial(run, each, trials=1000) for each in (small, large)), repeats=2)
    note = f"{pairs[0]:,} and {pairs[1]:,} pairs"
    report("Cost per pair, 200 nodes over 50", costs[1] / costs[0] * pairs[0] / pairs[1], note=note)


def per_node():
    graph = netsim.topologies.grid(5, 5, "250 nm")
    for scheme, protocol in (("MM-MH", "FD"), ("SM-MH", "FD-A-BI-SI")):
        grid = netsim.Scenario.from_graph(graph, scheme=scheme, protocol=protocol, **KEYS)
        jobs = (partial(run, grid, threshold=rule) for rule in ("per-node", "optimal"))
        each, common = seconds(*jobs, repeats=1)
        report(f'"per-node" over "optimal", 5 × 5 grid, {scheme}', each / common)


def sequence():
    link = netsim.Scenario(
        protocol="FD-SEQ", distance="250 nm", molecules=3000, bit_interval="200 us", noise=0.05
    )
    # The means of the samples, from their counts over the trials of one message.
    message = "".join(map(str, np.random.default_rng(0).permutation(50) % 2))
    samples = run(link, message=message, trials=400, trace=True).samples
    means = np.tile(samples.groupby("time")["count"].mean().to_numpy(), 20)
    rng = np.random.default_rng(0)

    def draws():
        for _ in range(40_000 // 20):
            rng.poisson(means)

    ours, floor = seconds(partial(run, link, trials=40_000), draws)
    report("FD-SEQ with lookahead = 2, over its draws", ours / floor)


if __name__ == "__main__":
    sequence()
    per_node()
    streams()
