"""The 95% interval covers the exact error rate about 95% of the time."""

import by_hand
import numpy as np
import pandas as pd
import pytest
from cases import CASES, LINK, scenario
from scipy import stats

import netsim
from netsim.engines.estimates.intervals import counted

SHORT = LINK.replace(bits=6)
TRUE = by_hand.link_errors(bits=6).mean()


def repeated(scenario, runs, **keys):
    return netsim.sweep(scenario, seed=range(runs), jobs=1, **keys)


def surplus(rows, true):
    """The coverage less 95%, in standard errors."""
    covered = ((rows.ber_low <= true) & (true <= rows.ber_high)).mean()
    return (covered - 0.95) / (0.95 * 0.05 / len(rows)) ** 0.5


@pytest.mark.parametrize("keys", [{"trials": 2000}, {"trials": 100, "engine": "analytic"}])
@pytest.mark.slow
def test_coverage(keys):
    assert abs(surplus(repeated(SHORT, 400, **keys), TRUE)) < 3


@pytest.mark.slow
def test_coverage_with_a_handful_of_errors():
    assert surplus(repeated(SHORT, 400, trials=25), TRUE) > -3


@pytest.mark.slow
def test_coverage_where_errors_come_in_bursts():
    name = "decision feedback, one type"
    rows = repeated(scenario(name), 150, trials=150)
    over_independent = rows.ber_se / (rows.ber * (1 - rows.ber) / rows.bits_sent) ** 0.5
    assert over_independent.mean() > 1 + 4 * over_independent.sem()
    assert abs(surplus(rows, CASES[name]["expected"]["D"]["ber"])) < 3


@pytest.mark.slow
def test_coverage_under_the_stopping_rule():
    rows = repeated(SHORT, 400, precision=0.25)
    assert set(rows.stopped) == {"precision"}
    assert rows.trials.nunique() > 1
    assert ((rows.ber_high - rows.ber_low) / 2 <= 0.25 * rows.ber).all()
    assert abs(surplus(rows, TRUE)) < 3


def test_no_errors_still_leave_an_upper_bound():
    row = netsim.simulate(LINK, molecules=10**6, threshold=5000, trials=2000).summary.iloc[0]
    assert (row.errors, row.ber_low) == (0, 0)
    assert row.ber_high == pytest.approx(stats.beta.ppf(0.975, 1, 100_000), rel=2e-3)


@pytest.mark.parametrize("keys", [{"scheme": "SM-MH"}, {"protocol": "FD-DFE", "threshold": None}])
def test_where_errors_can_cause_more_only_the_trials_count_as_independent(keys):
    line = LINK.replace(relays=1, distance="500 nm", message="0" * 30, trials=2000)
    row = netsim.simulate(line, **keys).summary.iloc[0]
    assert row.errors == 0
    assert row.ber_high == pytest.approx(stats.beta.ppf(0.975, 1, 2000))


@pytest.mark.parametrize("erring", [0.3, 1, 3, 6, 12, 25, 100])
@pytest.mark.parametrize("in_bursts", [0, 0.45, 1])
def test_coverage_where_few_trials_have_errors(in_bursts, erring):
    """So many trials err on average, in one bit or in a burst of 2 to 30."""
    trials, sizes = 60_000, np.arange(1, 31)
    chances = erring / trials * np.append(1 - in_bursts, np.full(29, in_bursts / 29))
    seen = np.random.default_rng(0).multinomial(trials, [*chances, 0], 2000)[:, :-1]
    estimates = counted(seen @ sizes, seen @ sizes**2, trials, 30, bursts=True)
    rows = pd.DataFrame(estimates._asdict())
    assert surplus(rows, chances @ sizes / 30) > -3


def test_from_twenty_trials_with_errors_no_unseen_burst_is_allowed_for():
    high = counted(20, 20, trials=10**6, bits=50, bursts=True).ber_high
    assert high == pytest.approx(stats.chi2.ppf(0.975, 42) / 2 / 50e6, rel=1e-4)


def test_one_trial_claims_nothing():
    row = netsim.simulate(LINK, trials=1).summary.iloc[0]
    assert (row.ber_low, row.ber_high) == (0, 1)


def test_the_exact_engine_has_no_interval():
    row = netsim.simulate(LINK, engine="exact").summary.iloc[0]
    assert row[["ber_se", "ber_low", "ber_high", "errors", "bits_sent", "trials"]].isna().all()
