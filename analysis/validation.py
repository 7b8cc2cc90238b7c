"""Compare the Poisson model with particles, and the paper's recursion with the Poisson model.

Both tables are over the reference cases on a line, each at its own threshold.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import netsim

HERE = Path(__file__).parent
CASES = json.loads((HERE.parent / "tests/reference/cases.json").read_text())
RUNS = [
    {"label": "Poisson", "trials": 100_000},
    {"label": "sphere", "trials": 100_000, "observation": "sphere"},
    {"label": "particles", "engine": "particle", "trials": 20_000},
    {"label": "conditioned", "engine": "analytic", "trials": 10_000},
    {"label": "averaged", "engine": "analytic", "trials": 10_000, "toss": "averaged"},
]


def compared(case):
    scenario = netsim.Scenario(**case["scenario"])
    rows = netsim.sweep(scenario, cases=RUNS, store=HERE / "output/validation.db")
    ber, se = rows.set_index("label").ber, rows.set_index("label").ber_se
    ratio = ber / ber["Poisson"]
    error = ratio * np.hypot(se / ber, se["Poisson"] / ber["Poisson"])
    cells = {label: f"{ratio[label]:.2f} ± {error[label]:.2f}" for label in ber.index}
    return cells | {"Poisson": f"{ber['Poisson']:.2e}"}


if __name__ == "__main__":
    (HERE / "output").mkdir(exist_ok=True)
    warnings.filterwarnings("ignore", ".*with backward ISI", netsim.ModelWarning)
    cases = [case for case in CASES if case["needs"] == "line" or case["name"] == "link"]
    print("The Poisson error rate, and the others over it with their standard errors.\n")
    print(pd.DataFrame({case["name"]: compared(case) for case in cases}).T.to_string())
