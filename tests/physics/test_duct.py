import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from netsim.physics import Medium, Sites
from netsim.physics.duct import Duct, regime

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/bounded.json").read_text())


def line(xs, speed, length=2.0, release="section", *, radius=1.0, diffusion=1.0, decay=0.0, y=0.0):
    """By default lengths are in radii and times in a²/D, so the speed is the Péclet number."""
    count = len(xs)
    position = np.array([[x, y, 0.0] for x in xs])
    sites = Sites(position, np.zeros(count), position, tuple(f"N{i}" for i in range(count)))
    medium = Medium(diffusion, decay, (speed, 0.0, 0.0))
    return Duct(sites, medium, radius, (length,) * count, (release,) * count)


def tabletop(diffusion):
    return line([0, 0.2145], 0.075, 0.029, radius=0.75e-3, diffusion=diffusion)


def gaussian_share(low, high, mean, variance):
    return ndtr((high - mean) / np.sqrt(variance)) - ndtr((low - mean) / np.sqrt(variance))


def walk(duct, receiver, times, walkers, steps):
    """Return (times, walkers): whether each molecule that site 0 released is in the segment."""
    rng, a, medium = np.random.default_rng(1), duct.radius, duct.medium
    across = np.full(walkers, duct.sites.outlet[0, 1], complex)
    if duct.releases[0] == "section":
        across += a * np.sqrt(rng.random(walkers))
    x, inside = np.zeros(walkers), []
    lives = rng.exponential(1 / medium.degradation, walkers) if medium.degradation else np.inf
    for time, span in zip(times, np.diff(times, prepend=0), strict=True):
        count = int(np.ceil(steps * span / times[-1]))
        for _ in range(count):
            before, spread = abs(across), np.sqrt(2 * medium.diffusion * span / count)
            across += spread * rng.standard_normal(2 * walkers).view(complex)
            across *= np.minimum(1, 2 * a / abs(across) - 1)
            x += medium.flow[0] * (2 - (before**2 + abs(across) ** 2) / a**2) * span / count
        x += np.sqrt(2 * medium.diffusion * span) * rng.standard_normal(walkers)
        near = abs(x - duct.sites.position[receiver, 0]) < duct.lengths[receiver] / 2
        inside.append(near & (lives > time))
    return np.array(inside)


@pytest.mark.parametrize(
    "case", [case for case in REFERENCE if "duct" in case["link"]], ids=lambda case: case["name"]
)
def test_pulses_agree_with_the_reference(case):
    link = case["link"]
    duct = line(
        [0, link["distance"]],
        link["flow"][0],
        link["length"],
        link["release"],
        radius=link["duct"]["radius"],
        diffusion=link["diffusion"],
    )
    expected = case["probability"]
    assert duct.sample(1, 0, case["times"], 0) == pytest.approx(expected, abs=1e-3 * max(expected))


@pytest.mark.parametrize("release", ["section", "point"])
@pytest.mark.parametrize(("peclet", "mixings"), [(5, 1e6), (100, 1e6), (5e4, 1e7), (100, 1e9)])
def test_a_long_journey_gives_taylors_gaussian(peclet, mixings, release):
    distance, spread = peclet * mixings, 2 * (1 + peclet**2 / 48)
    times = mixings + np.linspace(-5, 5, 101) * np.sqrt(spread * mixings) / peclet
    expected = gaussian_share(distance - 50, distance + 50, peclet * times, spread * times)
    found = line([0, distance], peclet, 100, release).sample(1, 0, times, 0)
    assert found == pytest.approx(expected, abs=1e-3 * expected.max())


@pytest.mark.parametrize("diffusion", [1e-12, 1e-15])
def test_a_tabletop_testbed_starts_as_pure_flow(diffusion):
    duct = tabletop(diffusion)
    assert duct.sample(1, 0, [1.4, 2], 0) == pytest.approx([0.04762, 0.09667], abs=2e-5)
    times = np.linspace(0.01, 10, 2000)
    expected = np.minimum(0.229 / (0.15 * times), 1) - np.minimum(0.2 / (0.15 * times), 1)
    assert duct.sample(1, 0, times, 0) == pytest.approx(expected, abs=1e-3 * expected.max())
    assert duct.peak_time(1, 0) == pytest.approx(0.229 / 0.15, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("y", "arrival"), [(0.0, 1e-8), (0.5, 1e-8 / 0.75)])
def test_a_point_release_in_pure_flow_passes_whole_at_the_speed_of_its_streamline(y, arrival):
    duct = line([0, 20], 1e9, release="point", y=y)
    times = arrival * np.array([0.94, 0.96, 1.04, 1.06])
    assert duct.sample(1, 0, times, 0) == pytest.approx([0, 1, 1, 0], abs=1e-6)
    assert duct.peak_time(1, 0) == pytest.approx(arrival, rel=1e-3)


@pytest.mark.parametrize("speed", [0, 1e-6])
@pytest.mark.parametrize(("receiver", "x"), [(0, -3), (1, 0), (2, 1)])
def test_without_flow_the_duct_is_a_line(receiver, x, speed):
    times = np.geomspace(0.3, 1e3, 200)
    expected = gaussian_share(x - 1, x + 1, 0, 2 * times) * np.exp(-0.01 * times)
    found = line([-3, 0, 1], speed, decay=0.01).sample(receiver, 1, times, 0)
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("peclet", [3, 100, 5e4, 5e7])
def test_far_downstream_a_molecule_stays_for_the_length_over_the_mean_speed(peclet):
    # A steady source fills the duct evenly, with its rate over the flow. The slow tail counts too.
    times = np.geomspace(1e-9, 1e3, 200_000)
    mixed = line([0, 3 * peclet], peclet).sample(1, 0, times, 0)
    assert np.trapezoid(mixed, times) == pytest.approx(2 / peclet, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("time", [1e-3, 0.03, 0.5])
def test_segments_that_tile_the_duct_hold_the_whole_release(time):
    length = 100 * time + 5 * np.sqrt(time)
    shares = line(length * np.arange(-1, 4), 100, length).sample(np.arange(5), 1, time, 0)
    assert shares.sum() == pytest.approx(1, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("duct", "receiver", "times"),
    [
        (tabletop(1e-12), 1, np.linspace(20, 400, 20)),
        (tabletop(1e-9), 1, np.linspace(2, 40, 20)),
        (tabletop(1e-9), 0, np.linspace(0.5, 10, 20)),
        (line([0, 20], 100), 1, np.linspace(0.3, 0.6, 20)),
        (line([0, -1.5], 10), 1, np.linspace(0.02, 0.4, 20)),
        (line([0, 20], 1e3, release="point", y=0.9), 1, np.linspace(0.02, 0.1, 20)),
    ],
)
def test_the_tail_agrees_with_a_random_walk(duct, receiver, times):
    # Mirroring at a curved wall biases the walk in proportion to its step.
    steps = max(300, 2000 * times[-1] * duct.medium.diffusion / duct.radius**2)
    inside = walk(duct, receiver, times, 400_000, steps)
    expected, counts = duct.sample(receiver, 0, times, 0), inside.sum(axis=0)
    assert np.all(abs(inside.mean(axis=1) - expected) <= 4 * np.sqrt(expected / len(counts)) + 1e-9)
    assert counts.mean() == pytest.approx(expected.sum(), abs=4 * counts.std() / len(counts) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("duct", "receiver", "start", "spacing", "weights"),
    [
        (line([0, 3], 0), 1, 0, 0.5, np.ones(10)),
        (line([0, 3], 0, 0.2), 1, 0, 0.05, np.ones(100)),
        (line([0, 3], 0, 30, decay=0.1), 0, 0, 1, np.ones(20)),
        (line([0, 20], 20, 1), 1, 0.6, 0.1, np.ones(5)),
        (line([0, 20], 10, 8, decay=0.3), 1, 1, 0.1, np.linspace(2, -1, 20)),
        (line([0, 20], 10, 12), 1, 0.9, 0.3, np.ones(6)),
        (line([0, 20], 100, 4, "point"), 1, 0.08, 0.004, np.ones(20)),
        (line([0, -1.5], 3), 1, -0.1, 0.05, np.ones(10)),
        (tabletop(1e-9), 1, 1, 0.1, np.ones(20)),
        (tabletop(1e-9), 0, 0.6, 0.1, np.ones(10)),
        (tabletop(1e-12), 1, 60, 2, np.ones(10)),
    ],
)
def test_the_variance_agrees_with_a_random_walk(duct, receiver, start, spacing, weights):
    times = start + spacing * np.arange(1, len(weights) + 1)
    used = weights[times > 0]
    inside = walk(duct, receiver, times[times > 0], 100_000, 400)
    squares = (used @ inside - (used @ inside).mean()) ** 2
    excess = squares - used**2 @ inside
    poisson = weights**2 @ duct.sample(receiver, 0, times, spacing)
    found = duct.variance(receiver, 0, start, spacing, weights) - poisson
    assert abs(found - excess.mean()) < 0.1 * abs(excess.mean()) + 4 * excess.std() / 100_000**0.5


def test_a_molecule_that_is_in_one_sample_at_most_has_a_binomial_variance():
    duct, weights = tabletop(1e-12), np.ones(4)
    share = sum(0.029 / (0.15 * time) for time in (2, 3, 4, 5))
    assert duct.variance(1, 0, 1, 1, weights) == pytest.approx(share * (1 - share), rel=5e-3)


def test_a_molecule_that_stays_in_the_segment_varies_only_by_degrading():
    # The count is the number of samples that it survives, which is a truncated geometric variable.
    chances = np.array([1, 1, 1, 2]) / 2 ** np.arange(1, 5)
    expected = chances @ np.arange(4) ** 2 - (chances @ np.arange(4)) ** 2
    assert line([0], 1, 1e3, decay=np.log(2)).variance(0, 0, 0, 1, np.ones(3)) == pytest.approx(
        expected
    )
    assert line([0], 1, 1e3).variance(0, 0, 0, 1, np.ones(3)) == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(-2, 9), st.floats(-30, 1e3), st.floats(0.01, 100))
def test_shares_are_probabilities_in_any_order_and_mirror_with_the_flow(exponent, x, length):
    duct, times = line([0, x], 10**exponent, length), np.geomspace(1e-15, 1e12, 3000)
    shares = duct.sample(1, 0, times, 0)
    assert np.all((shares >= 0) & (shares <= 1))
    order = np.random.default_rng(0).permutation(len(times))
    assert np.array_equal(duct.sample(1, 0, times[order], 0), shares[order])
    assert np.array_equal(line([0, -x], -(10**exponent), length).sample(1, 0, times, 0), shares)
    assert duct.sample(1, 0, duct.peak_time(1, 0), 0) >= 0.999 * shares.max()


def test_receivers_senders_and_times_broadcast():
    duct, times = line([0, 5, 10], 3), np.array([-1, 0, 1e-9, 0.5, 2, np.inf])
    found = duct.sample(np.arange(3)[:, None, None], np.arange(3)[:, None], times, 0)
    for receiver, sender, i in np.ndindex(found.shape):
        assert found[receiver, sender, i] == duct.sample(receiver, sender, times[i], 0)
    assert not found[..., :2].any()
    assert found[..., 2] == pytest.approx(np.eye(3))
    assert duct.sample(1, 0, [], 0).shape == (0,)


def test_features_tell_pairs_apart_by_direction_length_and_release():
    duct = replace(
        line([0, 5, 10, 15, 20], 3),
        lengths=(2, 2, 2, 1, 2),
        releases=("section", "section", "section", "point", "section"),
    )
    features = np.transpose(duct.features(np.array([1, 2, 0, 3, 4]), np.array([0, 1, 1, 2, 3])))
    assert np.array_equal(features[0], features[1])
    assert len(np.unique(features, axis=0)) == 4


def test_a_pulse_that_never_gets_upstream_still_has_a_peak_time():
    duct = line([0, -20], 1e4)
    assert not duct.sample(1, 0, np.geomspace(1e-9, 1e3, 100), 0).any()
    assert duct.peak_time(1, 0) == pytest.approx(20 / 1e4, rel=1e-3)


@pytest.mark.parametrize(
    ("speed", "name"),
    [(0, "diffusion"), (-10, "Taylor dispersion"), (1e3, "transition"), (1e6, "pure flow")],
)
def test_the_regime_follows_the_peclet_number(speed, name):
    assert regime(Medium(2.0, flow=(speed, 0, 0)), 2.0, 200.0) == (name, abs(speed))
