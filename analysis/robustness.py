"""Measure what is left of the gains of feedback and PPM when the world differs from the plan.

It runs the designs of the bundled scenario `robustness`, prints the table of docs/robustness.md,
and draws that page's figure.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import netsim

HERE = Path(__file__).parent
STORE, FIGURE = HERE / "output/robustness.db", HERE.parent / "docs/robustness.png"
LINE = netsim.load("robustness").replace(distance="1 um")
PAPER = ["FD", "HD"]
ERRORS = np.array([-20, -10, -5, 0, 5, 10, 20])  # percent
# For each key: the title of its axis, the size that its errors are a percentage of, and its values.
KEYS = {
    "distance": ("Error in distance (%)", 1e-6, 100 + ERRORS),
    "diffusion": ("Error in diffusion (%)", 4.365e-10, 100 + ERRORS),
    "scatter": ("Scatter (% of a hop)", 250e-9, np.array([0, 2, 5, 10, 20])),
}


def measured(key):
    _, size, percentages = KEYS[key]
    rows = netsim.sweep(LINE, store=STORE, **{key: size * percentages / 100})
    share = (100 * rows[key] / size).round().astype(int)
    return rows.assign(percent=share - 100 * (key != "scatter"))


def gains(rows):
    """Return the paper's lowest error rate at each point, and how many times lower ours are."""
    rates, highs, errors = (
        rows.pivot(index="percent", columns="label", values=name)[rows.label.unique()]
        for name in ("ber", "ber_high", "errors")
    )
    best = rates[PAPER].min(axis=1)
    table = {"the paper's best": best.map("{:.1e}".format)}
    for label in rates.columns.drop(PAPER):
        is_bound = errors[label] < 10
        ratios = best / rates[label].mask(is_bound, highs[label])
        digits = ratios.map(lambda ratio: f"{float(f'{ratio:.2g}'):,g}")
        table[label] = digits.mask(is_bound, "over " + digits)
    return pd.DataFrame(table)


def draw(results):
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
    for axes, (key, rows) in zip(panels, results.items(), strict=True):
        for (label, own), marker in zip(rows.groupby("label", sort=False), "os^vDP", strict=True):
            own = own.sort_values("percent")
            ber = own.ber.where(own.errors > 0)
            bars = [ber - own.ber_low, own.ber_high - ber]
            style = "--" if label in PAPER else "-"
            axes.errorbar(own.percent, ber, bars, fmt=marker + style, label=label, markersize=4)
        axes.set(xlabel=KEYS[key][0], yscale="log", ylim=(1e-6, 1))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Bit error rate")
    panels[-1].legend(loc="lower right", fontsize="small")
    figure.savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    STORE.parent.mkdir(exist_ok=True)
    warnings.filterwarnings("ignore", ".*too few errors")  # The table shows those as bounds.
    results = {key: measured(key) for key in KEYS}
    print(pd.concat({key: gains(rows) for key, rows in results.items()}).to_string())
    draw(results)
