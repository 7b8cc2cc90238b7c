"""Batches that share a SimPy run must each come out as they do alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim import topologies
from netsim.engines import network_of, side_by_side
from netsim.engines.poisson import ENGINE, Poisson
from netsim.engines.side_by_side import TrialSet
from netsim.simulation import means

pytestmark = pytest.mark.filterwarnings("ignore::netsim.ModelWarning")

KEYS = {"molecules": 3000, "bit_interval": "400 us", "threshold": 14, "bits": 12}
LINE = netsim.Scenario(relays=2, distance="750 nm", scheme="SM-MH", protocol="FD-A-BI-SI", **KEYS)
DIAMOND = netsim.Scenario.from_graph(topologies.diamond(3, "500 nm", "120 nm"), **KEYS)
GRID = netsim.Scenario.from_graph(
    topologies.grid(7, 7, "250 nm"), scheme="SM-MH", protocol="FD-A-BI-SI", **KEYS
)
SCENARIOS = {
    "line": LINE,
    "half duplex": LINE.replace(protocol="HD-A-BI", scheme="2M-MH", noise=0.3),
    "feedback": LINE.replace(protocol="FD-DFE", threshold=None, weights="matched"),
    "clocks": LINE.replace({"nodes.R1.clock_offset": "-30 us"}, memory=4, lookahead=1),
    "fixed message": LINE.replace(bits=None, message="1011001"),
    "vote": DIAMOND.replace(fusion="majority"),
    "streams": netsim.load("two_way").replace(threshold=20, bits=12),
    "two sources": netsim.load("crossing").replace(threshold=15, bits=12),
    "absorbing": netsim.load("absorbing_link").replace(engine="poisson", threshold=40, bits=12),
}


class Dicey(netsim.Strategy):
    def threshold(self, bit):
        return self.node.threshold + self.node.rng.normal(size=self.node.trials)


@pytest.fixture
def shared(monkeypatch):
    """The trials of the batches in each shared run that went through."""
    runs, run = [], side_by_side.run_side_by_side

    def noted(batches):
        tallies = run(batches)
        runs.append([lot.trials for lot in batches])
        return tallies

    monkeypatch.setattr(side_by_side, "run_side_by_side", noted)
    return runs


def batches_of(scenario, sizes, shifts):
    network = network_of(scenario)
    levels = {node.name: node.threshold for node in network if node.threshold is not None}
    return [
        TrialSet(
            network.tuned("threshold", {name: level + shift for name, level in levels.items()}),
            trials,
            np.random.SeedSequence(trials),
        )
        for trials, shift in zip(sizes, shifts, strict=False)
    ]


def assert_as_alone(tallies, batches):
    for tally, lot in zip(tallies, batches, strict=True):
        np.testing.assert_equal(vars(tally), vars(ENGINE.run(*lot)))


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    sizes=st.lists(st.sampled_from([1, 2, 37, 600, 1100]), min_size=2, max_size=4),
    shifts=st.lists(st.sampled_from([0, -3, 2.5]), min_size=4, max_size=4),
)
def test_each_batch_draws_what_it_would_alone(name, sizes, shifts):
    batches = batches_of(SCENARIOS[name], sizes, shifts)
    assert side_by_side.is_possible(batches[0].network)
    assert_as_alone(side_by_side.run_side_by_side(batches), batches)


@pytest.mark.parametrize(
    ("scenario", "method"),
    [
        (LINE.replace(bits=600), ("BlockSum", "BlockSum")),
        (GRID.replace(bits=80, threshold=22), ("LowRankSum", "DirectSum")),
    ],
)
@pytest.mark.slow
def test_batches_draw_the_same_with_block_and_low_rank_sums(scenario, method, monkeypatch):
    used, choose = [], means.running_sum
    monkeypatch.setattr(means, "running_sum", lambda *job: used.append(choose(*job)) or used[-1])
    batches = batches_of(scenario, [60, 70, 80], [0, 1, 0])
    assert_as_alone(side_by_side.run_side_by_side(batches), batches)
    assert (type(used[0]).__name__, type(used[-1]).__name__) == method


@pytest.mark.parametrize(
    "scenario",
    [
        LINE.replace(protocol=Dicey),
        LINE.replace(protocol="FD-SEQ", threshold=None),
        LINE.replace(protocol="HD-AF", gain=100),
        LINE.replace(response=lambda offset, times: np.full(len(times), 1e-4)),
        LINE.replace(molecules=10**12, threshold=5e9),
    ],
    ids=["own strategy", "sequence", "amplifier", "round response", "large means"],
)
def test_batches_that_could_affect_each_other_run_apart(scenario, shared):
    batches = batches_of(scenario, [30, 50], [0, 0])
    assert_as_alone(ENGINE.run_each(batches), batches)
    assert not shared


def test_a_shared_run_is_no_larger_than_a_batch_may_be(shared, monkeypatch):
    monkeypatch.setattr(Poisson, "batch_limit", lambda self, network: 100)
    batches = batches_of(LINE, [40, 60, 1, 100, 30, 31], [0] * 6)
    assert_as_alone(ENGINE.run_each(batches), batches)
    assert shared == [[40, 60], [30, 31]]


@pytest.mark.parametrize(
    "keys", [{"trials": 3000}, {"precision": 0.02}, {"threshold": "per-node", "trials": 600}]
)
def test_a_result_is_that_of_one_batch_at_a_time(keys, shared, monkeypatch):
    together = netsim.simulate(LINE, **keys)
    assert shared
    monkeypatch.setattr(Poisson, "room", lambda self, network: 0)
    shared.clear()
    apart = netsim.simulate(LINE, **keys)
    assert not shared
    assert together.nodes.equals(apart.nodes)
    assert together.summary.equals(apart.summary)
