"""Do relays help in a vessel, and does the paper's ranking of schemes hold there?"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import netsim

OUTPUT = Path(__file__).parent / "output"
VESSEL = netsim.load("vessel").replace(trials=10_000)
BIT_TIMES = [0.8, 1.2, 1.6, 2.4, 3.2]  # seconds for each bit, in either duplex mode
DEGRADATION = {"Molecules last": 0.0, "Molecules degrade at 0.5 /s": 0.5}
SHARED = ["FD", "FD-A-BI-SI", "HD", "HD-A-BI"]
DESIGNS = {
    "no relay": ({"relays": 0}, ["FD"]),
    "MM-MH": ({"scheme": "MM-MH"}, ["FD"]),
    "2M-MH": ({"scheme": "2M-MH"}, SHARED),
    "SM-MH": ({"scheme": "SM-MH"}, SHARED),
}


def best_rows(degradation):
    """Return, for each design and bit rate, the row of the protocol with the fewest errors."""
    cases = [
        keys
        | {"label": f"{name}, {protocol}", "protocol": protocol}
        | {"bit_interval": [time / (1 + protocol.startswith("HD")) for time in BIT_TIMES]}
        for name, (keys, protocols) in DESIGNS.items()
        for protocol in protocols
    ]
    swept = VESSEL.replace(degradation=degradation, sweep={"cases": cases})
    rows = netsim.sweep(swept, store=OUTPUT / "vessel.db", progress=False)
    rows = rows.assign(label=rows.label.str.partition(",")[0], time=(1 / rows.bit_rate).round(6))
    return rows.loc[rows.groupby(["label", "time"], sort=False).ber.idxmin()]


if __name__ == "__main__":
    OUTPUT.mkdir(exist_ok=True)
    warnings.filterwarnings("ignore", ".*too few errors")
    plt.rcParams["font.size"] = 8
    figure, axes = plt.subplots(1, 2, figsize=(7, 2.7), sharey=True, layout="constrained")
    for ax, (title, degradation) in zip(axes, DEGRADATION.items(), strict=True):
        rows = best_rows(degradation)
        for (name, curve), marker in zip(rows.groupby("label", sort=False), "osD^", strict=True):
            seen = curve[curve.errors > 0]
            bars = seen.ber - seen.ber_low, seen.ber_high - seen.ber
            ax.errorbar(seen.time, seen.ber, bars, marker=marker, markersize=4, label=name)
        ax.set(title=title, xlabel="Time for one bit (s)", yscale="log", xticks=BIT_TIMES)
        ax.grid(alpha=0.3)
        cells = rows.ber.map("{:.1e}".format) + " " + rows.protocol
        print(title, pd.crosstab(rows.time, rows.label, cells, aggfunc="first"), sep="\n")
    axes[0].set_ylabel("Bit error rate")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(OUTPUT / "vessel.png", dpi=150)
