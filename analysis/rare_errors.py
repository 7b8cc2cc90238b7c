"""Check that the intervals of `rare` cover exact rates, and that it agrees with counting."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import netsim
from netsim import topologies

STORE = Path(__file__).parent / "output/rare.db"
NANO = netsim.Scenario(distance="250 nm", molecules=4000, bit_interval="400 us")
MICRO = netsim.Scenario(
    distance="10 um",
    radius="5 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    samples=5,
    sample_spacing="0.1 s",
    observation="sphere",
    molecules=20000,
)
LINKS = {
    "250 nm": NANO.replace(molecules=4400),
    "250 nm, skewed bits": NANO.replace(molecules=9000, p1=0.2),
    "250 nm, heavy ISI": NANO.replace(molecules=80_000, bit_interval="200 us"),
    "10 µm": MICRO.replace(threshold=2795),
    "250 nm, noise": NANO.replace(molecules=27_000, noise=0.2),
}
ABSORBER = netsim.Scenario(
    receiver="absorbing",
    radius="5 um",
    distance="10 um",
    diffusion="79.4 um^2/s",
    bit_interval="1 s",
    molecules=500,
    bits=20,
)
ABSORBED = 110, 250, 400, 540, 680  # molecules
LINE = NANO.replace(relays=2, distance="750 nm")
DIAMOND = netsim.Scenario.from_graph(
    topologies.diamond(3, "500 nm", "120 nm"), molecules=4000, bit_interval="400 us"
)
NETWORKS = {
    "MM-MH line, FD": LINE.replace(molecules=6500, threshold=27),
    "2M-MH line, FD-DFE": LINE.replace(molecules=14_000, scheme="2M-MH", protocol="FD-DFE"),
    "SM-MH line, HD-A-BI": LINE.replace(molecules=16_000, scheme="SM-MH", protocol="HD-A-BI"),
    "diamond, majority": DIAMOND.replace(protocol="FD-DFE", fusion="majority", molecules=3300),
    "diamond, sum": DIAMOND.replace(protocol="FD-DFE", molecules=4800),
    "tree, a late relay": netsim.Scenario.from_graph(
        topologies.tree(2, 2, "250 nm"), molecules=5400, bit_interval="400 us", protocol="FD-DFE"
    ).replace({"nodes.R1.clock_offset": "3 us"}),
}
BUDGETED = LINE.replace(molecules=None, molecule_budget=42_000, bits=24)
TABLES = {
    "SM-MH line, 4-PPM, FD-DFE": BUDGETED.replace(
        modulation="4-PPM", scheme="SM-MH", protocol="FD-DFE"
    ),
    "MM-MH line, 2-PPM, Hamming(7,4), FD": BUDGETED.replace(
        modulation="2-PPM", code="Hamming(7,4)", molecule_budget=24_000, bit_interval="800 us"
    ),
    "diamond, 4-MoSK, FD-DFE": DIAMOND.replace(
        modulation="4-MoSK", protocol="FD-DFE", molecules=1300, bits=24
    ),
}


def coverage(link, engines=("rare", "analytic")):
    exact = netsim.simulate(link, engine="exact").summary.iloc[0]
    keys = {"threshold": exact.threshold, "precision": 0.1, "seed": range(200)}
    rows = netsim.sweep(link, engine=list(engines), store=STORE, **keys)
    held = ((rows.ber_low <= exact.ber) & (exact.ber <= rows.ber_high)).groupby(rows.engine).mean()
    bias = (rows.ber / exact.ber).groupby(rows.engine).mean()
    cells = {engine: f"{held[engine]:.1%}, {bias[engine]:.3f}" for engine in engines}
    return {"exact": f"{exact.ber:.1e}"} | cells


def agreement(network):
    aimed = netsim.simulate(network, engine="rare", trials=20_000, store=STORE)
    levels = aimed.nodes.set_index("node").threshold.dropna()
    same = network.replace(
        {f"nodes.{name}.threshold": x for name, x in levels.items()}, threshold=None
    )
    counted = netsim.simulate(same, trials=1_000_000, jobs=None, store=STORE)
    rare, plain = aimed.summary.iloc[0], counted.summary.iloc[0]
    return {
        "rare": f"{rare.ber:.3e} ± {rare.ber_se / rare.ber:.1%}",
        "counted": f"{plain.ber:.3e} ± {plain.ber_se / plain.ber:.1%}",
        "z": f"{(rare.ber - plain.ber) / np.hypot(rare.ber_se, plain.ber_se):.1f}",
    }


if __name__ == "__main__":
    STORE.parent.mkdir(exist_ok=True)
    warnings.simplefilter("ignore", netsim.ModelWarning)  # these test the Poisson model as it is
    print("The share of 200 intervals that hold the exact rate, and the mean rate over it.\n")
    print(pd.DataFrame({name: coverage(link) for name, link in LINKS.items()}).T.to_string())
    print(pd.DataFrame({name: agreement(each) for name, each in NETWORKS.items()}).T.to_string())
    absorbers = {f"absorbing, {n} molecules": ABSORBER.replace(molecules=n) for n in ABSORBED}
    covered = {name: coverage(link, ["rare"]) for name, link in absorbers.items()}
    print(pd.DataFrame(covered).T.to_string())
    print(pd.DataFrame({name: agreement(each) for name, each in TABLES.items()}).T.to_string())
