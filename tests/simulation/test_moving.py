"""Misplaced and moving nodes, against the reference cases, closed forms and resting nodes."""

import numpy as np
import pytest
from cases import CASES, LINK, TWO_HOPS, deviation, named, no_advice, scenario
from scipy import stats

import netsim
from netsim.engines import engine_of, network_of
from netsim.network import budget
from netsim.simulation.moving import sums
from netsim.simulation.moving.reception import SERIES_LIMIT

D, RADIUS = 4.365e-10, 45e-9


def inside(distance, spread):
    """The share of a Gaussian cloud, of the variance 2 × `spread` on each axis, in a receiver."""
    return stats.ncx2.cdf(RADIUS**2 / (2 * spread), 3, distance**2 / (2 * spread))


def samples_at(given, node, trials):
    """The single samples of a node's first branch, with the shape (L, M, trials)."""
    network = network_of(given)
    seed = np.random.SeedSequence(0)
    return engine_of(network).record(network, trials, seed, trials, True)[node].samples[:, 0]


@pytest.mark.parametrize("name", named("moving"))
def test_the_reference_cases_agree(name):
    row = netsim.simulate(scenario(name), trials=4000).summary.iloc[0]
    expected = CASES[name]["expected"]["D"]
    assert deviation(row.ber, row.ber_se, expected["ber"], expected["se"]) < 4
    assert row.observation == "sphere"


@pytest.mark.parametrize("size", [1e-9, 1e-3, 0.05, SERIES_LIMIT, 0.21, 3, 100])
def test_the_kernel_gives_the_share_in_a_sphere_to_four_digits(size):
    spread = RADIUS**2 / (4 * size)
    distances = np.linspace(0, RADIUS + 5.2 * np.sqrt(4 * spread), 300)
    path, means = np.zeros((1, 3, 300)), np.zeros((1, 300))
    path[0, 1] = distances
    where = path, 0 * path, np.ones((1, 300)), np.array([[spread / D]])
    sums.add_moving(means, *where, RADIUS, (D, 0.0, (0.0, 0.0, 0.0)), SERIES_LIMIT)
    assert means[0] == pytest.approx(inside(distances, spread), rel=1e-4, abs=0)


@pytest.mark.parametrize(("sender", "receiver"), [(0, 0), (4e-12, 0), (4e-12, 6e-11)])
def test_the_mean_pulse_is_the_resting_one_with_a_wider_spread(sender, receiver):
    nodes = {
        "S": {"mobility": sender, "scatter": 30e-9},
        "D": {"mobility": receiver, "scatter": 60e-9},
    }
    pulse = LINK.replace(nodes=nodes, message="000100", molecules=10**6)
    samples = samples_at(pulse, "D", 4000)[3:].reshape(30, -1)
    since = 20e-6 * np.arange(1, 31)
    spread = (D + receiver) * since + (sender + receiver) * 600e-6 + (30e-9**2 + 60e-9**2) / 2
    mean, se = samples.mean(axis=1), stats.sem(samples, axis=1)
    assert deviation(mean, se, 1e6 * inside(250e-9, spread)).max() < 4


def test_a_moving_relay_leaves_its_own_molecules_behind():
    nodes = {"S": {"molecules": 0}, "R1": {"mobility": 2e-10, "scatter": 1e-7, "threshold": 0}}
    own = TWO_HOPS.replace(scheme="SM-MH", nodes=nodes, bits=2, molecules=10**5)
    samples = samples_at(own, "R1", 4000)[1]
    expected = 1e5 * inside(0, (D + 2e-10) * 20e-6 * np.arange(1, 11))
    assert deviation(samples.mean(axis=1), stats.sem(samples, axis=1), expected).max() < 4


LINE = TWO_HOPS.replace(bits=6, scheme="SM-MH", protocol="FD-A", observation="sphere", noise=0.1)
FEATURES = {
    "a line": LINE,
    "flow, decay and outlets": LINE.replace(
        flow=["1 mm/s", "0.3 mm/s", 0], degradation=900, outlet=["60 nm", "10 nm", 0]
    ),
    "clocks": LINE.replace({"nodes.S.clock_offset": "-50 us", "nodes.R1.clock_offset": "30 us"}),
    "waits and memory": LINE.replace(wait="270 us", memory=1),
    "matched weights": LINE.replace(weights="matched", memory=2),
    "single samples": LINE.replace(protocol="FD-SEQ", threshold=None),
    "types and slots": LINE.replace(modulation="2-MoSK", code="repetition(3)", samples=3),
    "streams": netsim.load("two_way").replace(bits=5, threshold=12, observation="sphere"),
    "streams that wait": netsim.load("two_way").replace(
        bits=5, threshold=12, observation="sphere", wait=netsim.load("two_way").bit_interval
    ),
    "a diamond": scenario("diamond, sum").replace(bits=5, threshold=12, observation="sphere"),
}


@pytest.mark.parametrize("motion", [{"scatter": 1e-20}, {"mobility": 1e-28}])
@pytest.mark.parametrize("name", FEATURES)
def test_under_vanishing_motion_the_counts_have_the_means_of_resting_spheres(name, motion):
    network = network_of(FEATURES[name].replace(motion, observation=None))
    resting = network_of(FEATURES[name])
    records = engine_of(network).record(network, 300, np.random.SeedSequence(0), traced=300)
    releases = {role: record.releases for role, record in records.items()}
    for role in resting.receivers:
        record, parts = records[role.name], budget.expected_parts(resting, role, releases)
        for part, expected in parts.items():
            assert np.allclose(record.parts[part], expected, rtol=1e-4, atol=1e-9), part
        excess = (record.counts.swapaxes(0, 1) - sum(parts.values())).ravel()
        assert abs(excess.mean()) < 4 * stats.sem(excess)


@no_advice
@pytest.mark.parametrize("name", ["a line", "single samples", "types and slots"])
def test_a_vanishing_scatter_gives_the_error_rate_of_resting_spheres(name):
    resting = FEATURES[name].replace(trials=4000)
    scattered = resting.replace(scatter=1e-15, observation=None)
    one, other = (netsim.simulate(each).summary.iloc[0] for each in (resting, scattered))
    assert deviation(one.ber, one.ber_se, other.ber, other.ber_se) < 4


@no_advice
def test_errors_grow_along_a_message_only_if_the_nodes_move():
    link = LINK.replace(protocol="FD-DFE", threshold=None, bits=20, trials=3000)
    moving = netsim.simulate(link, mobility=1e-12).by_bit.ber
    assert moving[19] > 5 * moving[2]


@no_advice
def test_thresholds_are_those_of_resting_spheres():
    plan = TWO_HOPS.replace(threshold="per-node", bits=5, trials=50, observation="sphere")
    moving = plan.replace({"nodes.R1.scatter": "40 nm"}, observation="uniform")
    assert netsim.simulate(moving).nodes.threshold.equals(netsim.simulate(plan).nodes.threshold)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scatter": "-1 nm"}, "scatter = .*0"),
        ({"nodes.D.mobility": -1e-13}, "mobility = .*0"),
        ({"scatter": 1e-9, "receiver": "absorbing"}, "open space, .* has absorbing receivers"),
        ({"nodes.D.mobility": 1e-13, "response": lambda x, t: t}, "has a given response"),
        ({"scatter": 1e-9, "walls": {"y": [-1e-6, 1e-6]}}, "has reflecting walls"),
        ({"mobility": 1e-13, "duct": {"radius": 1e-6}}, "has a duct"),
        ({"assumed.scatter": 0}, "nodes always assume that they rest"),
        ({"mobility": 1e-13, "bits": 20_000}, "square of bits = 20,000, .* hours"),
    ],
)
def test_bad_motion_is_refused_with_its_cause(keys, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.simulate(LINK.replace(keys))


@no_advice
@pytest.mark.parametrize("keys", [{}, {"modulation": "4-PPM", "threshold": None}, {"wait": 45e-5}])
def test_a_trace_follows_each_node_and_changes_no_count(keys):
    moving = TWO_HOPS.replace(keys, scatter="20 nm", bits=4, trials=2000)
    moving = moving.replace({"nodes.S.mobility": 2e-12, "nodes.D.mobility": 1e-12})
    traced = netsim.simulate(moving, trace=True)
    assert traced.summary.errors.equals(netsim.simulate(moving).summary.errors)
    for (node, time), rows in traced.trace.groupby(["node", "time"]):
        mobility, place = {"S": (2e-12, 0), "R1": (0, 250e-9), "D": (1e-12, 500e-9)}[node]
        squares = np.ravel(rows[["x", "y", "z"]] - [place, 0, 0]) ** 2
        expected = 20e-9**2 + 2 * mobility * time
        assert deviation(squares.mean(), stats.sem(squares), expected) < 4


@no_advice
def test_a_trace_has_the_signal_of_each_trials_own_geometry():
    trace = netsim.simulate(LINK, scatter="50 nm", message="1", trials=20, trace=True).trace
    source, receiver = (trace[trace.node == name] for name in "SD")
    apart = np.linalg.norm(
        receiver[["x", "y", "z"]].values - source[["x", "y", "z"]].values, axis=1
    )
    expected = 2000 * inside(apart[:, None], D * 20e-6 * np.arange(1, 11)).sum(axis=1)
    assert receiver.signal.values == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
@no_advice
def test_the_designer_finds_thresholds_that_bear_the_scatter():
    plan = LINK.replace(bits=5, molecules=20_000, bit_interval="2 ms", threshold="optimal")
    plan = plan.replace(observation="sphere", scatter="60 nm", trials=20_000)
    design = netsim.optimize(plan, "thresholds", effort=30_000, jobs=1)
    assert design.improved
    assert design.scenario.scatter == 60e-9
    assert design.after.threshold.item() < design.before.threshold.item()
