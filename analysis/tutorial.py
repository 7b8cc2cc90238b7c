"""Three questions about saved results, answered in plain pandas.

Run paper/reproduce.py first. Give another folder of its results as the argument.
"""

import json
import sys
from pathlib import Path

import pandas as pd

import netsim

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output" / "paper"
if not (folder / "sm_relays.csv").exists():
    sys.exit(f"{folder} has no results yet; run analysis/paper/reproduce.py first")

# Rows are tidy and in SI, so the results of different studies simply stack.
files = [folder / f"{scheme}_relays.csv" for scheme in ("mm", "2m", "sm")]
rows = pd.concat(map(netsim.read_results, files), ignore_index=True).query("engine == 'poisson'")
rows["interval_us"] = (rows.bit_interval * 1e6).round().astype(int)


def show(question, table):
    print(f"\n{question}\n\n{table.to_string(float_format='{:.3g}'.format)}")


# %% The lowest row of each group. Where intervals meet, the data cannot tell two counts apart.
group = ["scheme", "interval_us"]
best = rows.loc[rows.groupby(group).ber.idxmin()].set_index(group)
rivals = rows.join(best.ber_high.rename("limit"), on=group).query("ber_low <= limit")
best["as_good"] = rivals.groupby(group).relays.agg(lambda counts: sorted(set(counts)))
show("How many relays are best for each scheme?", best[["protocol", "relays", "ber", "as_good"]])

# %% Half duplex at 200 µs and full duplex at 400 µs have the same rate, so compare by `bit_rate`.
rows["bit/s"] = rows.bit_rate.round().astype(int)
lowest = rows.query("relays > 0").pivot_table("ber", ["scheme", "protocol"], "bit/s", "min")
show("What is the lowest error rate at each bit rate?", lowest)

# %% Each row carries its scenario, so the best designs can be rebuilt and looked into.
kinds = ["isi", "self_interference", "backward_isi", "forward_isi"]
budgets = {}
for scheme, row in best.xs(400, level="interval_us").iterrows():
    budget = netsim.link_budget(netsim.Scenario(**json.loads(row.scenario))).set_index("node")
    budgets[scheme] = budget[kinds].div(budget.signal, axis=0)
shares = pd.concat(budgets, names=["scheme"])
shares["largest"] = shares.idxmax(axis=1)
show("Which interference limits which node? Each is given as a share of the signal.", shares)
print("\nAn adaptive threshold takes out the mean of backward ISI, but not its noise.")
