"""Run the paper's seven result figures, draw them, and test its claims against them.

Finished work is kept in a store, so a run that was stopped resumes.
"""

import argparse
import warnings
from pathlib import Path

import claims
import figures
import matplotlib
import pandas as pd

import netsim

OUTPUT = Path(__file__).parents[1] / "output"
# Each figure's bundled scenario, in the paper's order, and where particles are run as well.
PARTICLES_AT = {
    "link_molecules": "molecules in (1000, 2000, 3000)",
    "link_threshold": "threshold in (5, 10, 15, 20)",
    "mm_relays": "relays in (1, 3, 5)",
    "2m_threshold": "threshold in (20, 30, 40)",
    "2m_relays": "relays in (1, 3, 5)",
    "sm_threshold": "threshold in (8, 12, 16, 24)",
    "sm_relays": "relays in (1, 3, 5)",
}


def figure_rows(name, store, quick):
    scenario = netsim.load(f"paper_{name}")
    effort = {"precision": 0.1, "max_trials": 8000}
    if quick:
        effort = {"trials": 100}
        thinned = {key: axis[::3] for key, axis in scenario.sweep.items() if len(axis) > 5}
        scenario = scenario.replace(sweep=scenario.sweep | thinned, bits=5, **effort)
    rows = netsim.sweep(scenario, store=store)
    chosen = rows[rows.engine == "poisson"].query(PARTICLES_AT[name]).reset_index(drop=True)
    return pd.concat([rows, with_particles(chosen, effort, store)], ignore_index=True)


def with_particles(rows, effort, store):
    """Run these points with particles at the same thresholds, so that only the engine differs."""
    cases = []
    for row in rows.itertuples():
        point = claims.scenario_of(row).replace(
            engine="particle", threshold=row.threshold, **effort
        )
        cases.append({"label": row.Index, **point.to_dict()})
    again = netsim.sweep(netsim.Scenario(sweep={"cases": cases}), store=store).drop(columns="label")
    return again.assign(**rows.filter(["label", "threshold_rule"]))


def link_optima(rows, key):
    """Return the closed-form and the true best `key` for each curve of a single-link figure."""
    closed_form, best = {
        "molecules": (netsim.theory.closed_form_molecules, netsim.theory.best_molecules),
        "threshold": (netsim.theory.closed_form_threshold, netsim.theory.best_threshold),
    }[key]
    curve = ["threshold" if key == "molecules" else "molecules", "samples", "bit_interval"]
    optima = []
    for row in rows[rows.engine == "exact"].drop_duplicates(curve).itertuples():
        link = claims.scenario_of(row)
        found = {"closed_form": round(closed_form(link)), "best": best(link)}
        for name, value in list(found.items()):
            found[f"{name}_ber"] = netsim.simulate(link.replace({key: value})).summary.ber.item()
        optima.append({name: getattr(row, name) for name in curve} | found)
    return pd.DataFrame(optima)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke test: few, short trials")
    parser.add_argument("--out", type=Path, help="the folder; by default under analysis/output")
    options = parser.parse_args()
    out = options.out or OUTPUT / ("quick" if options.quick else "paper")
    out.mkdir(parents=True, exist_ok=True)
    # The figures show by how much the recursion is off and where errors are few, and one common
    # threshold is the paper's own rule.
    known = ".*(with backward ISI|too few errors|one value for all nodes)"
    warnings.filterwarnings("ignore", known, netsim.ModelWarning)
    matplotlib.rcParams["pdf.fonttype"] = 42

    tables = {}
    for number, name in enumerate(PARTICLES_AT, 1):
        print(f"figure {number} of {len(PARTICLES_AT)}: {name}", flush=True)
        tables[name] = rows = figure_rows(name, out / "store.db", options.quick)
        netsim.write_results(rows, out / f"{name}.csv")
        optima = None
        if name.startswith("link_"):
            key = name.removeprefix("link_")
            tables[f"best_{key}"] = optima = link_optima(rows, key)
        figure = figures.draw(name, rows, optima)
        for suffix in ("png", "pdf"):
            figure.savefig(out / f"{number}_{name}.{suffix}", dpi=300)

    table = claims.table(tables)
    table.to_csv(out / "claims.csv", index=False)
    (out / "claims.md").write_text(claims.markdown(table), encoding="utf-8")
    for row in table.itertuples():
        print(f"{row.verdict:14}{row.claim}")
    print(f"\nFigures, results and claims.md are in {out}")
    if options.quick:
        print("These are from 5-bit messages, and say nothing about the paper.")


if __name__ == "__main__":
    main()
