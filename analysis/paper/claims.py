"""Each claim of the paper's results section has a test here that gives its verdict.

A claim is tested at every setting that it covers. It holds if all pass, fails if none does, and
otherwise holds in part. Error rates are those of the Poisson simulation, or for one link the
exact ones. One is lower than another if their 95% intervals do not meet.
"""

import json

import numpy as np
import pandas as pd

import netsim

CLAIMS = []


def claim(figure, text, test):
    """Register a claim, whose function gives a number and a truth value for each setting."""

    def register(function):
        CLAIMS.append((figure, text, test, function))
        return function

    return register


def table(tables):
    rows = []
    for figure, text, test, function in CLAIMS:
        values, passed = (np.ravel(x) for x in function(tables))
        span = " to ".join(dict.fromkeys(f"{x:.3g}" for x in (values.min(), values.max())))
        verdict = "holds" if passed.all() else "holds in part" if passed.any() else "fails"
        rows.append((figure, text, test, span, f"{passed.sum()} of {passed.size}", verdict))
    return pd.DataFrame(rows, columns=["figure", "claim", "test", "measured", "passed", "verdict"])


def markdown(table):
    lines = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def simulated(rows):
    return rows[rows.engine == "poisson"]


def at_best_threshold(rows):
    return simulated(rows).sort_values("ber").drop_duplicates("label")


def scenario_of(row):
    return netsim.Scenario(**json.loads(row.scenario))


def compared(rows, these, others, on):
    """Return the ratio of error rates of rows that match in `on`, and if the first is lower."""
    pairs = rows[rows.label.isin(these)].merge(rows[rows.label == others], on=on)
    return pairs.ber_x / pairs.ber_y, pairs.ber_high_x < pairs.ber_low_y


def near_best(optima):
    """Return the error rate at the closed-form optimum, divided by that at the true one."""
    cost = optima.closed_form_ber / optima.best_ber
    return cost, cost < 1.25


def optimum_ratio(optima, key):
    """Return the true optimum at the larger value of `key`, divided by that at the smaller."""
    settings = [name for name in optima.columns[:3] if name != key]
    best = optima.pivot(index=settings, columns=key, values="best")
    return best.iloc[:, 1] / best.iloc[:, 0]


def agreement(tables, names, engine="poisson"):
    """Return the ratio of theory to simulation, wherever 20 or more errors were counted."""
    pairs = []
    for rows in (tables[name] for name in names):
        rows = rows.assign(given=rows.threshold.where(rows.threshold_rule == "fixed"))
        settings = ["label", "relays", "molecules", "given", "samples", "bit_interval"]
        counted = rows[(rows.engine == engine) & (rows.errors >= 20)]
        theory = rows[rows.engine.isin(["exact", "analytic"])]
        pairs.append(theory.merge(counted, on=[name for name in settings if name in rows]))
    both = pd.concat(pairs)
    allowed = np.maximum(0.1 * both.ber_y, 4 * np.hypot(both.ber_se_x.fillna(0), both.ber_se_y))
    return both.ber_x / both.ber_y, (both.ber_x - both.ber_y).abs() <= allowed


AGREES = "theory over simulation is within 10% of 1, or 4 standard errors"
NEAR_BEST = "its error rate over the lowest is under 1.25"


@claim("1", "Proposition 1 gives the best number of molecules", NEAR_BEST)
def _(tables):
    return near_best(tables["best_molecules"])


@claim("1", "Twice the threshold takes about twice the molecules", "the ratio is 1.7 to 2.3")
def _(tables):
    ratio = optimum_ratio(tables["best_molecules"], "threshold")
    return ratio, ratio.between(1.7, 2.3)


@claim("1", "More samples lower the best number of molecules", "10 samples over 5 is under 1")
def _(tables):
    ratio = optimum_ratio(tables["best_molecules"], "samples")
    return ratio, ratio < 1


@claim("1", "A longer interval raises the best number of molecules", "400 µs over 200 is above 1")
def _(tables):
    ratio = optimum_ratio(tables["best_molecules"], "bit_interval")
    return ratio, ratio > 1


@claim("2", "Proposition 2 gives the best threshold", NEAR_BEST)
def _(tables):
    return near_best(tables["best_threshold"])


@claim("2", "More samples raise the best threshold", "10 samples over 5 is above 1")
def _(tables):
    ratio = optimum_ratio(tables["best_threshold"], "samples")
    return ratio, ratio > 1


@claim("2", "A longer interval lowers the best threshold", "400 µs over 200 is under 1")
def _(tables):
    ratio = optimum_ratio(tables["best_threshold"], "bit_interval")
    return ratio, ratio < 1


@claim("1, 2", "Theory matches simulation on one link", AGREES)
def _(tables):
    return agreement(tables, ["link_molecules", "link_threshold"])


@claim("1, 2", "One link stands for each MM-MH hop", "a hop over the link is within 10% of 1")
def _(tables):
    exact = tables["link_threshold"].query("engine == 'exact' and molecules == 2000")
    link = exact.loc[exact.query("samples == 10 and bit_interval < 3e-4").ber.idxmin()]
    line = scenario_of(link).replace(relays=3, distance="1 um", engine="poisson", trials=10_000)
    ratio = netsim.simulate(line).nodes.hop_ber.dropna() / link.ber
    return ratio, ratio.between(0.9, 1.1)


@claim("3", "Each further relay improves MM-MH", "the error rate falls: its ratio to the last")
def _(tables):
    rows = simulated(tables["mm_relays"]).sort_values("relays")
    last = rows.groupby("bit_interval")[["ber", "ber_low"]].shift().dropna()
    return rows.ber[last.index] / last.ber, rows.ber_high[last.index] < last.ber_low


def gain_of_a_longer_interval(tables):
    ber = simulated(tables["mm_relays"]).pivot(index="relays", columns="bit_interval", values="ber")
    return (ber.iloc[:, 0] / ber.iloc[:, 1]).drop(0)


@claim("3", "A longer interval gains orders of magnitude", "200 µs over 400 is 10 or more")
def _(tables):
    gain = gain_of_a_longer_interval(tables)
    return gain, gain >= 10


@claim("3", "It gains most with many relays", "the mean gain from 5 relays on, over that below")
def _(tables):
    gain = gain_of_a_longer_interval(tables)
    ratio = gain[gain.index >= 5].mean() / gain[gain.index < 5].mean()
    return ratio, ratio > 1


@claim("3", "ISI is what limits MM-MH", "with memory = 0, theory falls below a tenth")
def _(tables):
    rows = tables["mm_relays"].query("engine == 'analytic' and relays > 0")
    without = (scenario_of(row).replace(memory=0, threshold=1) for row in rows.itertuples())
    share = [netsim.simulate(clean).summary.ber.item() for clean in without] / rows.ber
    return share, share < 0.1


@claim("3", "Theory matches simulation for MM-MH", AGREES)
def _(tables):
    return agreement(tables, ["mm_relays"])


@claim("4", "2M-MH FD is about as poor as no relay", "best over best is within 10% of 1")
def _(tables):
    ratio, _ = compared(at_best_threshold(tables["2m_threshold"]), ["FD"], "baseline", "distance")
    return ratio, ratio.between(0.9, 1.1)


@claim("4", "Its first hop is the limit", "R1's error rate over D's is above 0.8")
def _(tables):
    best = at_best_threshold(tables["2m_threshold"]).set_index("label").loc["FD"]
    ber = netsim.simulate(scenario_of(best)).nodes.set_index("node").ber
    return ber["R1"] / ber["D"], ber["R1"] > 0.8 * ber["D"]


@claim("4", "2M-MH FD-A is far better than no relay", "best over best is under 0.5")
def _(tables):
    ratio, _ = compared(at_best_threshold(tables["2m_threshold"]), ["FD-A"], "baseline", "distance")
    return ratio, ratio < 0.5


@claim("5", "2M-MH improves with relays, then worsens", "the best count is below both ends")
def _(tables):
    curves = [rows for _, rows in simulated(tables["2m_relays"]).groupby("bit_interval")]
    best = [rows.loc[rows.ber.idxmin()] for rows in curves]
    ends = [rows.sort_values("relays").ber_low.iloc[[0, -1]].min() for rows in curves]
    return [row.relays for row in best], np.less([row.ber_high for row in best], ends)


@claim("5", "Forward ISI becomes its limit", "over own-link ISI, at the most relays: above 1")
def _(tables):
    rows = simulated(tables["2m_relays"]).query("relays == relays.max()")
    budgets = (netsim.link_budget(scenario_of(row)) for row in rows.itertuples())
    ratio = np.array([budget.forward_isi.sum() / budget.isi.sum() for budget in budgets])
    return ratio, ratio > 1


@claim("6", "SM-MH FD is worse than no relay", "the baseline is lower: its best over FD's")
def _(tables):
    return compared(at_best_threshold(tables["sm_threshold"]), ["baseline"], "FD", "distance")


@claim("6", "FD-A-SI and HD beat no relay", "each is lower: best over best")
def _(tables):
    best = at_best_threshold(tables["sm_threshold"])
    return compared(best, ["FD-A-SI", "HD"], "baseline", "distance")


@claim("6, 7", "With one relay, HD beats FD-A-SI", "HD is lower: best over best")
def _(tables):
    longer = simulated(tables["sm_relays"]).query("relays == 1")
    rows = pd.concat([at_best_threshold(tables["sm_threshold"]), longer])
    return compared(rows, ["HD"], "FD-A-SI", ["distance", "bit_interval"])


@claim("6", "HD halves the bit rate", "its rate over FD-A-SI's is 0.5")
def _(tables):
    rate = tables["sm_threshold"].groupby("label").bit_rate.first()
    return rate["HD"] / rate["FD-A-SI"], np.isclose(2 * rate["HD"], rate["FD-A-SI"])


@claim("7", "Past one relay, HD and FD-A-SI are as poor as none", "the ratio is within 10% of 1")
def _(tables):
    rows = simulated(tables["sm_relays"]).query("relays != 1")
    ratio, _ = compared(rows, ["HD", "FD-A-SI"], "baseline", "bit_interval")
    return ratio, ratio.between(0.9, 1.1)


@claim("7", "FD-A-BI-SI and HD-A-BI beat no relay", "each is lower: the ratio")
def _(tables):
    rows = simulated(tables["sm_relays"])
    return compared(rows, ["FD-A-BI-SI", "HD-A-BI"], "baseline", "bit_interval")


@claim("7", "HD-A-BI beats FD-A-BI-SI", "it is lower: the ratio")
def _(tables):
    rows = simulated(tables["sm_relays"])
    return compared(rows, ["HD-A-BI"], "FD-A-BI-SI", ["relays", "bit_interval"])


SHARED_TYPES = ["2m_threshold", "2m_relays", "sm_threshold", "sm_relays"]


@claim("4 to 7", "Theory matches simulation for 2M-MH and SM-MH", AGREES)
def _(tables):
    return agreement(tables, SHARED_TYPES)


@claim("all", "Theory matches particle simulation", AGREES)
def _(tables):
    names = ["link_molecules", "link_threshold", "mm_relays", *SHARED_TYPES]
    return agreement(tables, names, "particle")
