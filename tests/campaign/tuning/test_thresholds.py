"""The rules "optimal" and "closed-form" find the thresholds that they promise."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from by_hand import response
from cases import LINK, TWO_HOPS, named, no_advice, scenario
from scipy import stats

import netsim
from netsim import theory
from netsim.network import identity

pytestmark = no_advice


def scanned(given, thresholds, trials):
    rows = netsim.sweep(given, threshold=thresholds, trials=trials, seed=1, jobs=1)
    return rows.groupby("threshold").ber.mean().idxmin()


def assert_as_good_as_a_scan(given, step=1):
    """Compare with a scan, whose winner is measured again because its first figure is biased."""
    rough = scanned(given, step * np.arange(3, 70, 3), trials=100)
    winner = scanned(given, rough + step * np.arange(-2, 3), trials=1500)
    chosen, best = (
        netsim.simulate(given, threshold=t, trials=5000).summary for t in ("optimal", winner)
    )
    error = (chosen.ber_se.mean() ** 2 + best.ber_se.mean() ** 2) ** 0.5
    assert chosen.ber.mean() < best.ber.mean() + 4 * error


@pytest.mark.slow
@pytest.mark.parametrize("name", [*named("line"), "tree", "amplify"])
def test_optimal_is_as_good_as_a_scan(name):
    assert_as_good_as_a_scan(scenario(name))


@pytest.mark.slow
def test_optimal_is_as_good_as_a_scan_with_a_vote():
    assert_as_good_as_a_scan(scenario("diamond, and").replace({"nodes.D.threshold": None}))


@pytest.mark.slow
def test_optimal_is_as_good_as_a_scan_with_weights():
    assert_as_good_as_a_scan(TWO_HOPS.replace(weights=[0.1] * 10), step=0.1)


@pytest.mark.parametrize("engine", ["poisson", pytest.param("analytic", marks=pytest.mark.slow)])
@pytest.mark.parametrize("molecules", [12_000, 60_000])
def test_the_valley_is_found_where_errors_are_too_rare_to_count(engine, molecules):
    keys = {"molecules": molecules, "bit_interval": "600 us", "threshold": "optimal"}
    # Two like hops on their own types, so the exact curve of one is that of both.
    curve = theory.threshold_curve(LINK.replace(keys)).ber
    found = netsim.simulate(TWO_HOPS.replace(keys), engine=engine, trials=10).summary.threshold
    assert curve.min() < 1e-8
    assert curve[found.item()] < 3 * curve.min()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["poisson", "particle", "analytic", "exact"])
def test_optimal_is_the_default_on_every_engine(engine):
    row = netsim.simulate(LINK.replace(threshold=None), engine=engine).summary.iloc[0]
    assert (row.threshold_rule, row.threshold) == ("optimal", 12)  # the best in AcCoRD's table too


def test_the_reported_trials_are_those_of_a_plain_run_at_that_threshold():
    chosen = netsim.simulate(TWO_HOPS, threshold="optimal", trials=500).summary.iloc[0]
    by_hand = netsim.simulate(TWO_HOPS, threshold=chosen.threshold, trials=500).summary.iloc[0]
    assert chosen.errors == by_hand.errors


def test_a_nodes_own_threshold_is_left_alone():
    line = TWO_HOPS.replace({"nodes.R1.threshold": 9}, threshold="optimal")
    assert netsim.simulate(line, trials=10).nodes.threshold[1] == 9


def test_closed_form_goes_hop_by_hop():
    line = TWO_HOPS.replace({"nodes.R1.position": ["200 nm", 0, 0]}, threshold="closed-form")
    hops = [theory.closed_form_threshold(LINK.replace(distance=d)) for d in ("200 nm", "300 nm")]
    found = netsim.simulate(line, trials=10).nodes.threshold[1:]
    assert found.tolist() == pytest.approx(hops, abs=0.005)


@pytest.mark.parametrize("fusion", ["and", "or"])
def test_rare_errors_that_a_vote_masks_do_not_steer_the_search(fusion):
    graph = netsim.topologies.diamond(2, "500 nm", "100 nm")
    keys = {"molecules": 6000, "bit_interval": "200 us", "bits": 1, "noise": 0.2, "fusion": fusion}
    diamond = netsim.Scenario.from_graph(graph, **keys)
    one = 2 + 6000 * response(math.hypot(250e-9, 100e-9), 0)
    levels = np.arange(40)
    miss, alarm = stats.poisson.cdf(levels - 1, one), stats.poisson.sf(levels - 1, 2)
    miss, alarm = miss * (2 - miss - alarm), alarm * (2 - miss - alarm)  # over two hops
    both, either = (alarm, miss) if fusion == "and" else (miss, alarm)
    ber = (both**2 + either * (2 - either)) / 2
    assert ber.min() < 1e-7
    assert netsim.simulate(diamond, trials=1).summary.threshold.item() == ber.argmin()


@pytest.mark.slow
def test_at_low_counts_an_adaptive_threshold_may_be_a_fraction():
    line = TWO_HOPS.replace(relays=2, distance="750 nm", scheme="2M-MH", protocol="FD-A", bits=20)
    line = line.replace(bit_interval="400 us", molecules=1000, degradation=5000)
    rows = netsim.sweep(line, threshold=["optimal", 1, 2, 3])
    assert rows.ber_high[0] < rows.ber_low[1:].min()


@pytest.mark.parametrize("keys", [{"weights": "matched"}, {"protocol": "FD-AF"}])
def test_closed_form_is_refused_where_counts_are_not_poisson(keys):
    with pytest.raises(netsim.InputError, match="closed forms do not cover"):
        netsim.simulate(TWO_HOPS, threshold="closed-form", **keys)


@pytest.mark.parametrize("weight", [2e-5, 0.01, 0.05, 300])
def test_the_scale_of_equal_weights_does_not_move_the_optimum(weight):
    rows = netsim.simulate(LINK, weights=[weight] * 10, threshold="optimal", trials=1).summary
    assert rows.threshold.item() == pytest.approx(12 * weight)


@pytest.mark.parametrize("p1", [0, 1])
def test_a_bit_that_is_known_beforehand_gets_through_without_errors(p1):
    rows = netsim.simulate(TWO_HOPS, p1=p1, bits=4, noise=0.5, threshold="optimal").summary
    assert rows.errors.item() == 0


@pytest.mark.slow
def test_a_link_too_strong_for_the_exact_curve_is_searched():
    row = netsim.simulate(LINK, molecules=10**15, threshold="optimal", trials=100).summary.iloc[0]
    assert row.errors == 0


@pytest.mark.parametrize("message", ["1111111111", "0000000000"])
@pytest.mark.parametrize(
    "keys",
    [{}, {"threshold": "closed-form"}, {"relays": 1, "distance": "500 nm", "protocol": "FD-AF"}],
)
def test_nothing_is_tuned_to_a_fixed_message(message, keys):
    free = LINK.replace({"threshold": None, "trials": 10} | keys)
    fixed, random = (netsim.simulate(free, **bits) for bits in ({"message": message}, {"bits": 10}))
    assert fixed.nodes[["threshold", "gain"]].equals(random.nodes[["threshold", "gain"]])
    assert fixed.summary.threshold.item() > 5


def test_the_optima_of_a_link_do_not_depend_on_a_fixed_message():
    fixed, random = LINK.replace(message="1111111111"), LINK.replace(bits=10)
    for optimum in (theory.best_threshold, theory.best_molecules, theory.closed_form_threshold):
        assert optimum(fixed) == optimum(random)


@pytest.mark.slow
def test_workers_share_a_search_and_find_the_same_threshold():
    class Counted(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *arguments):
            self.jobs += 1
            return super().submit(*arguments)

    line = TWO_HOPS.replace(threshold="optimal", scheme="SM-MH", protocol="HD", bits=10, trials=250)
    alone = netsim.simulate(line).summary
    with Counted(4) as threads:
        assert netsim.simulate(line, executor=threads).summary.equals(alone)
    assert threads.jobs > 10  # and not one search and one batch
    assert netsim.simulate(line, jobs=2).summary.equals(alone)


FADING = netsim.Scenario(
    distance="250 nm", bit_interval="1 ms", molecules=8000, degradation=3e4, bits=20
)


def test_the_closed_form_is_one_molecule_where_interference_all_but_vanishes():
    assert theory.closed_form_threshold(FADING) == theory.closed_form_threshold(FADING, "101") == 1
    row = netsim.simulate(FADING, threshold="closed-form", engine="exact").summary.iloc[0]
    assert row.threshold == 1
    assert row.ber == pytest.approx(4.5e-7, rel=0.02)


def test_the_closed_form_is_0_where_a_1_is_likelier_even_after_no_molecules():
    assert 100 * response(250e-9, 0) < math.log(0.9 / 0.1)
    assert theory.closed_form_threshold(LINK.replace(molecules=100, p1=0.9)) == 0


def test_a_closed_form_that_a_release_stored_as_0_is_not_reused(monkeypatch):
    given = FADING.replace(threshold="closed-form", engine="exact")

    def unmarked(description, digest=identity.digest):
        return digest({key: value for key, value in description.items() if key != "closed form"})

    with monkeypatch.context() as as_released:
        as_released.setattr(identity, "digest", unmarked)
        as_released.setattr(
            "netsim.engines.probability.propositions.Hop.threshold", lambda hop: 0.0
        )
        assert netsim.simulate(given, store="s.db").summary.ber.item() == pytest.approx(0.5)
    assert netsim.simulate(given, store="s.db").summary.threshold.item() == 1
