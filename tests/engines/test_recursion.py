import itertools

import numpy as np
import pytest
from by_hand import response
from cases import CASES, LINK, TWO_HOPS, deviation, scenario
from scipy import linalg, stats

import netsim


def theory(scenario, **keys):
    return netsim.simulate(scenario, engine="analytic", **keys).summary.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in CASES if "MM-MH" in n or "two hops" in n])
def test_within_5_percent_of_simulation(name):
    assert theory(scenario(name)).ber == pytest.approx(
        CASES[name]["expected"]["D"]["ber"], rel=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["2M-MH FD-A", "SM-MH FD-A-BI-SI", "SM-MH HD-A-BI"])
@pytest.mark.parametrize("toss", ["conditioned", "averaged"])
def test_backward_isi_is_overstated_and_warned_of(name, toss):
    with pytest.warns(netsim.ModelWarning, match=r"backward ISI.*can overstate"):
        row = theory(scenario(name), toss=toss)
    assert 1.2 < row.ber_low / CASES[name]["expected"]["D"]["ber"] < 4.1


def test_two_hops_by_hand():
    signal = 2000 * response(250e-9, 0)
    miss, alarm = stats.poisson.cdf(11, signal + 5), stats.poisson.sf(11, 5)
    if_one = (1 - miss) * miss + miss * (1 - alarm)
    if_zero = (1 - alarm) * alarm + alarm * (1 - miss)
    found = theory(TWO_HOPS, bits=1, noise=0.5, p1=0.3).ber
    assert found == pytest.approx(0.3 * if_one + 0.7 * if_zero)


@pytest.mark.slow
def test_without_memory_the_recursion_is_exact():
    line = TWO_HOPS.replace(relays=3, distance="1 um", memory=0, noise=0.5, protocol="HD")
    simulated = netsim.simulate(line, trials=200_000).nodes.dropna(subset="ber")
    expected = netsim.simulate(line, engine="analytic").nodes.dropna(subset="ber")
    assert deviation(simulated.ber, simulated.ber_se, expected.ber).max() < 4


@pytest.mark.slow
def test_the_sampling_error_is_that_between_seeds():
    rows = netsim.sweep(TWO_HOPS, engine="analytic", bits=10, trials=100, seed=range(100), jobs=1)
    ratio = rows.ber.var() / (rows.ber_se**2).mean()
    assert deviation(ratio, (2 / 99) ** 0.5, 1) < 4


def test_what_does_not_apply_is_missing():
    assert theory(TWO_HOPS)[["errors", "bits_sent"]].isna().all()


@pytest.mark.parametrize(
    ("given", "engine", "reason"),
    [
        (TWO_HOPS, "exact", "for one link"),
        (TWO_HOPS.replace(protocol="FD-DFE"), "analytic", "only the paper's protocols"),
        (TWO_HOPS.replace(protocol="HD-AF"), "analytic", "only the paper's protocols"),
        (TWO_HOPS.replace(weights="matched"), "analytic", "has weights"),
        (scenario("diamond, sum"), "analytic", "one parent"),
    ],
)
def test_what_theory_cannot_describe_is_refused(given, engine, reason):
    with pytest.raises(netsim.InputError, match=reason):
        netsim.simulate(given, engine=engine)


@pytest.mark.slow
def test_a_tree_is_covered_unless_a_side_branch_carries_the_same_bit():
    graph = netsim.topologies.tree(2, 2, "270 nm")
    tree = netsim.Scenario.from_graph(graph, molecules=3000, bit_interval="400 us", threshold=12)
    ours, simulated = (netsim.simulate(tree, engine=e).summary for e in ("analytic", "poisson"))
    assert deviation(ours.ber, ours.ber_se, simulated.ber, simulated.ber_se).max() < 4
    with pytest.raises(netsim.InputError, match="D1 also hears it from R2"):
        theory(tree, scheme="2M-MH")


def enumerated_zeros(bits, molecules, noise, threshold):
    """D's error rate for zeros through a relay that hears itself, over all its decisions."""
    echo = [molecules * response(0, lag) for lag in range(bits)]
    onward = [molecules * response(250e-9, lag) for lag in range(bits)]
    decided = np.array(list(itertools.product((0, 1), repeat=bits)))

    def alarms(by_lag):
        means = 10 * noise + decided @ np.triu(linalg.toeplitz(by_lag))
        return stats.poisson.sf(threshold - 1, means)

    at_relay = alarms([0, *echo[:-1]])
    return np.where(decided, at_relay, 1 - at_relay).prod(axis=1) @ alarms(onward).mean(axis=1)


@pytest.mark.parametrize("engine", ["analytic", "rare"])
@pytest.mark.parametrize("threshold", [8, 19, 30])
def test_bursts_that_follow_a_rare_error_at_a_relay_are_counted(engine, threshold):
    keys = {"molecules": 8000, "noise": 0.5, "threshold": threshold}
    line = TWO_HOPS.replace(scheme="SM-MH", message="0" * 10, bits=10, engine=engine, **keys)
    row = netsim.simulate(line).summary.iloc[0]
    assert row.ber_se < 0.03 * row.ber
    assert deviation(row.ber, row.ber_se, enumerated_zeros(10, **keys)) < 4


def test_a_long_message_is_tilted_in_windows_without_bias(monkeypatch):
    monkeypatch.setattr("netsim.engines.importance.messages._WINDOW", 30)
    link = LINK.replace(bits=100, molecules=60_000, threshold="optimal")
    exact = netsim.simulate(link, engine="exact").summary.iloc[0]
    row = theory(link, threshold=exact.threshold)
    assert exact.ber < 1e-8
    assert row.ber_se < 0.1 * row.ber
    assert deviation(row.ber, row.ber_se, exact.ber) < 4
