"""The particle engine against plain stepping, AcCoRD and the closed forms."""

import importlib.util
import sys
from functools import cache
from pathlib import Path

import by_hand
import numpy as np
import pandas as pd
import pytest
from cases import LINK, REFERENCE, TWO_HOPS, deviation, no_advice
from stepping import stepped_counts

import netsim
from netsim.simulation import particles

pytestmark = no_advice
MOLECULES, TRIALS, SAMPLES = 150, 8_000, 7


class OneRelease(netsim.Strategy):
    """This relay releases once, for the first bit, whatever it decided."""

    def forward(self, bit, counts, decisions):
        return np.full(self.node.trials, self.node.molecules * (bit == 0))


def fan(spacing, near, radius=45e-9, **keys):
    """Return a scenario in which S releases once, and two receivers sample once an interval."""
    nodes = {
        "S": {"position": [0, 0, 0], "radius": 1e-9},
        "A": {"position": [near, 0, 0]},
        "B": {"position": [near, 2 * radius, 0], "clock_offset": keys.pop("late", 0)},
    }
    keys |= {"bit_interval": spacing, "sample_spacing": spacing, "radius": radius}
    return {"edges": [["S", "A"], ["S", "B"]], "nodes": nodes, "message": "1000000"} | keys


# These setups reach both rejection sampling and plain stepping in each of the three stages: the
# first sighting, the bridge and the later sightings.
SETUPS = {
    "sparse": fan(20e-6, 100e-9),
    "closer samples": fan(6e-6, 70e-9),
    "closer still": fan(3e-6, 90e-9),
    "dense": fan(0.8e-6, 125e-9),
    "dense and near": fan(1e-6, 60e-9),
    "large spheres": fan(20e-6, 210e-9, radius=200e-9),
    "flow and degradation": fan(15e-6, 120e-9, flow=[3e-3, 1e-3, 0], degradation=12_000),
    "dense, with flow and degradation": fan(1e-6, 85e-9, flow=[0.02, 0, 0], degradation=2e5),
    "late clock": fan(10e-6, 80e-9, late=3e-6),
    "own release": {
        **{"relays": 1, "distance": 200e-9, "scheme": "SM-MH", "protocol": OneRelease},
        **{"bit_interval": 12e-6, "sample_spacing": 12e-6, "message": "0" * SAMPLES},
    },
}


def scenario_of(name):
    keys = {"engine": "particle", "molecules": MOLECULES, "samples": 1, "threshold": 1}
    return netsim.Scenario(**SETUPS[name], **keys, trials=TRIALS)


def sampled(name):
    """Return the engine's counts, with shape (trials, samples), the origin and the spheres."""
    scenario = scenario_of(name)
    trace, places = netsim.simulate(scenario, trace=True).trace, scenario.to_graph().nodes
    sender, start = trace.loc[trace.released > 0, ["node", "time"]].iloc[0]
    trace = trace[trace["count"].notna() & (trace.interval >= round(start / scenario.bit_interval))]
    counts = trace.pivot(index="trial", columns=["node", "time"], values="count")
    spheres = tuple(
        (time + scenario.sample_spacing - start, places[node]["position"], scenario.radius)
        for node, time in counts.columns
    )
    return counts.to_numpy(), places[sender]["position"], spheres


@cache
def stepped(name, origin, spheres):
    rng = np.random.default_rng(0)
    return stepped_counts(scenario_of(name), origin, spheres, MOLECULES, TRIALS, rng)


def moments(counts):
    """Return all means and covariances, those of the total included, and their standard errors."""
    counts = np.column_stack([counts, counts.sum(axis=1)])
    centred, (i, j) = counts - counts.mean(axis=0), np.triu_indices(counts.shape[1])
    terms = np.column_stack([counts, centred[:, i] * centred[:, j]])
    return terms.mean(axis=0), terms.std(axis=0) / np.sqrt(len(terms))


def worst_deviation(name):
    counts, origin, spheres = sampled(name)
    ours, (plain, plain_se) = moments(counts), moments(stepped(name, origin, spheres))
    return deviation(*ours, plain, plain_se + 1e-12).max()


# About 1,000 moments are compared in all, so one in 4.5 standard errors is a 1% event.
@pytest.mark.parametrize(
    "name",
    [name if name == "dense" else pytest.param(name, marks=pytest.mark.slow) for name in SETUPS],
)
def test_moments_agree_with_plain_stepping(name):
    assert worst_deviation(name) < 4.5


def test_the_dense_case_is_far_from_poisson():
    total = sampled("dense")[0].sum(axis=1)
    assert total.var() > 1.5 * total.mean()


@pytest.mark.slow
def test_the_comparison_fails_without_the_bridge(tmp_path, monkeypatch):
    source = (Path(particles.__file__).parent / "walk.py").read_text(encoding="utf-8")
    step = "if kept and not _seen_between(probes, start, now, at, then, rng):"
    assert source.count(step) == 1
    (tmp_path / "mutant.py").write_text(source.replace(step, "if kept:"), encoding="utf-8")
    spec = importlib.util.spec_from_file_location("mutant", tmp_path / "mutant.py")
    mutant = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "mutant", mutant)
    spec.loader.exec_module(mutant)
    monkeypatch.setattr(particles, "walk", mutant, raising=False)
    for name in ("closer samples", "closer still", "dense", "late clock", "own release"):
        assert worst_deviation(name) > 4.5, name


def test_the_means_and_variances_of_samples_agree_with_accord():
    accord = pd.read_csv(REFERENCE / "accord_impulse_samples.csv")
    link = LINK.replace(engine="particle", samples=1, bit_interval="20 us", message="1" + "0" * 9)
    trace = netsim.simulate(link, trials=20_000, trace=True).trace.dropna(subset="count")
    counts = trace.pivot(index="trial", columns="interval", values="count")
    squares, total = (counts - counts.mean()) ** 2, counts.sum(axis=1)
    assert deviation(counts.mean(), counts.sem(), accord["mean"], accord.se).max() < 4
    assert deviation(counts.mean(), counts.sem(), accord.exact_mean).max() < 4
    # Both have 20,000 realisations, and so the same error in a variance.
    assert deviation(counts.var(), squares.sem(), accord.variance, squares.sem()).max() < 4
    assert deviation(total.mean(), total.sem(), 15.63, 0.03) < 4
    assert deviation(total.var(), ((total - total.mean()) ** 2).sem(), 16.23, 0.16) < 4


@pytest.mark.slow
def test_error_rates_agree_with_accord():
    accord = pd.read_csv(REFERENCE / "accord_ber.csv")
    rows = netsim.sweep(LINK, engine="particle", threshold=accord.threshold, trials=2000, jobs=1)
    assert deviation(rows.ber, rows.ber_se, accord.ber, accord.se_over_realisations).max() < 4


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme": "SM-MH", "protocol": "FD-A-SI"},
        {"scheme": "SM-MH", "protocol": "HD-DFE", "memory": 1, "noise": 0.3},
        {"protocol": "FD-AF", "weights": "matched", "flow": [1e-3, 0, 0], "degradation": 900},
        {"scheme": "SM-MH", "nodes": {"R1": {"clock_offset": -7e-5}, "D": {"clock_offset": 5e-5}}},
        {"memory": 0, "nodes": {"R1": {"clock_offset": 9e-5}, "S": {"clock_offset": -9e-5}}},
    ],
)
def test_counts_have_the_exact_means_of_what_relays_really_released(keys):
    line = TWO_HOPS.replace(keys, engine="particle", observation="sphere", bits=5, trials=3000)
    trace = netsim.simulate(line, trace=True).trace.dropna(subset="count")
    surplus = (trace["count"] - trace.expected).groupby([trace.node, trace.interval])
    assert deviation(surplus.mean(), surplus.sem() + 1e-12, 0).max() < 4


def test_a_trace_expects_true_spheres():
    trace = netsim.simulate(LINK, engine="particle", message="1", trials=1, trace=True).trace
    exact = 2000 * sum(by_hand.sphere(250e-9, m * 20e-6) for m in range(1, 11))
    assert trace.expected.dropna().item() == pytest.approx(exact)


def test_a_relay_releases_what_it_decided_on_particle_counts():
    trace = netsim.simulate(TWO_HOPS, engine="particle", trials=50, trace=True).trace
    relay = trace[trace.node == "R1"]
    decided = (relay["count"].dropna() >= 12).to_numpy()
    assert relay.error.sum() > 0
    assert (relay.released[relay.interval > 0] == 2000 * decided).all()


@pytest.mark.parametrize("keys", [{"molecules": 10**12}, {"bits": 500_000}])
def test_too_large_a_job_is_refused_before_it_starts(keys):
    with pytest.raises(netsim.InputError, match="particle engine's limit"):
        netsim.simulate(LINK, engine="particle", **keys)
