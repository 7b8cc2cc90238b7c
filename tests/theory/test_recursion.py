import pytest
from by_hand import response
from cases import CASES, TWO_HOPS, deviation, scenario
from scipy import stats

import netsim


def theory(scenario, **keys):
    return netsim.simulate(scenario, engine="analytic", **keys).summary.iloc[0]


@pytest.mark.parametrize("name", [n for n in CASES if "MM-MH" in n or "two hops" in n])
def test_within_5_percent_of_simulation(name):
    assert theory(scenario(name)).ber == pytest.approx(
        CASES[name]["expected"]["D"]["ber"], rel=0.05
    )


@pytest.mark.parametrize("name", ["2M-MH FD-A", "SM-MH FD-A-BI-SI", "SM-MH HD-A-BI"])
@pytest.mark.parametrize("toss", ["conditioned", "averaged"])
def test_backward_isi_is_overstated_by_what_the_warning_says(name, toss):
    with pytest.warns(netsim.ModelWarning, match=r"backward ISI.*0\.8 to about 4 times"):
        row = theory(scenario(name), toss=toss)
    assert 1.2 < row.ber_low / CASES[name]["expected"]["D"]["ber"] < 4.1


def test_two_hops_by_hand():
    signal = 2000 * response(250e-9, 0)
    miss, alarm = stats.poisson.cdf(11, signal + 5), stats.poisson.sf(11, 5)
    if_one = (1 - miss) * miss + miss * (1 - alarm)
    if_zero = (1 - alarm) * alarm + alarm * (1 - miss)
    found = theory(TWO_HOPS, bits=1, noise=0.5, p1=0.3).ber
    assert found == pytest.approx(0.3 * if_one + 0.7 * if_zero)


def test_without_memory_the_recursion_is_exact():
    line = TWO_HOPS.replace(relays=3, distance="1 um", memory=0, noise=0.5, protocol="HD")
    simulated = netsim.simulate(line, trials=200_000).nodes.dropna(subset="ber")
    expected = netsim.simulate(line, engine="analytic").nodes.dropna(subset="ber")
    assert deviation(simulated.ber, simulated.ber_se, expected.ber).max() < 4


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


def test_a_tree_is_covered_unless_a_side_branch_carries_the_same_bit():
    graph = netsim.topologies.tree(2, 2, "270 nm")
    tree = netsim.Scenario.from_graph(graph, molecules=3000, bit_interval="400 us", threshold=12)
    ours, simulated = (netsim.simulate(tree, engine=e).summary for e in ("analytic", "poisson"))
    assert deviation(ours.ber, ours.ber_se, simulated.ber, simulated.ber_se).max() < 4
    with pytest.raises(netsim.InputError, match="D1 also hears it from R2"):
        theory(tree, scheme="2M-MH")
