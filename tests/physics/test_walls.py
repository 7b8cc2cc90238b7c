"""Reflecting walls give the responses of mirror images, of a cosine series and of a random walk."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from netsim.physics.base import Medium, Sites
from netsim.physics.diffusion import observation_probability
from netsim.physics.passive import Passive
from netsim.physics.walls import Walled

D, RADIUS, INF = 4.365e-10, 45e-9, np.inf
OPEN = (-INF, INF)
BOX = ((0.0, 600e-9), (-300e-9, 100e-9), (-200e-9, 300e-9))
TIGHT = ((0.0, 300e-9), (-45e-9, 45e-9), (-45e-9, 60e-9))
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/bounded.json").read_text())


def link(walls, uniform=False, source=(0, 0, 0), centre=(250e-9, 0, 0), **medium):
    places = np.array([source, centre], float)
    sites = Sites(places, np.full(2, RADIUS), places, ("S", "D"))
    return Walled(sites, Medium(D, **medium), uniform, walls)


@pytest.mark.parametrize(
    "case", [case for case in REFERENCE if "walls" in case["link"]], ids=lambda case: case["name"]
)
def test_the_response_agrees_with_the_reference(case):
    planes = (case["link"]["walls"].get(axis, ["none", "none"]) for axis in "xyz")
    walls = tuple((-INF if a == "none" else a, INF if b == "none" else b) for a, b in planes)
    physics = link(walls, uniform=True, centre=(case["link"]["distance"], 0, 0))
    assert physics.sample(1, 0, case["times"], 0) == pytest.approx(case["probability"], rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_any_walls_give_the_plain_sum_over_mirror_images(seed):
    rng = np.random.default_rng(seed)
    centre = np.array([rng.uniform(0, 400e-9), 0, 0])
    margins = RADIUS * (1 + rng.choice([0, 0.3, 3, INF], (3, 2)))
    walls = tuple((c - a, c + b) for c, (a, b) in zip(centre, margins, strict=True))
    source = np.clip(rng.normal(0, 150e-9, 3), *np.transpose(walls))
    flow = tuple(rng.normal(0, 5e-3) * (pair == OPEN) for pair in walls)
    physics = link(walls, seed % 3 == 0, source, centre, flow=flow, degradation=1e3)
    times = np.geomspace(1e-8, 4e-5, 25)

    def mirrored(at, low, high):
        if np.isfinite(high - low):
            return np.add.outer([at, 2 * low - at], 2 * (high - low) * np.arange(-8, 9)).ravel()
        return [at, *(2 * plane - at for plane in (low, high) if np.isfinite(plane))]

    for sender, start in enumerate([source, centre]):
        each = (mirrored(at, *pair) for at, pair in zip(start, walls, strict=True))
        apart = centre - np.array(list(itertools.product(*each)))[:, None]
        exact = sender == 1 or not physics.uniform
        expected = observation_probability(apart, RADIUS, times, physics.medium, exact).sum(axis=0)
        assert physics.sample(1, sender, times, 0) == pytest.approx(expected, rel=1e-6, abs=1e-290)


@pytest.mark.parametrize("uniform", [False, True])
def test_far_walls_give_open_space(uniform):
    walled = link((OPEN, (-1e-3, 1e-3), (-1e-3, INF)), uniform, flow=(1e-3, 0, 0), degradation=50)
    free = Passive(walled.sites, walled.medium, uniform)
    times, senders = np.geomspace(1e-7, 0.1, 60), np.array([[0], [1]])
    expected = free.sample(1, senders, times, 0)
    assert walled.sample(1, senders, times, 0) == pytest.approx(expected, rel=1e-6, abs=0)
    assert walled.peak_time(1, 0) == pytest.approx(free.peak_time(1, 0))
    samples = 1, 0, 0.0, 2e-6, np.ones(30)
    assert walled.variance(*samples) == pytest.approx(free.variance(*samples), rel=0.01)


@pytest.mark.parametrize("uniform", [False, True])
def test_a_box_settles_at_the_receivers_share_of_its_volume(uniform):
    share = 4 / 3 * np.pi * RADIUS**3 / np.diff(BOX).prod()
    assert link(BOX, uniform).sample(1, np.arange(2), 10.0, 0) == pytest.approx([share, share])


def test_a_sample_does_not_depend_on_what_else_is_asked():
    physics, times = link(TIGHT), np.array([-1, 0, *np.geomspace(1e-9, 1, 40)])
    together = physics.sample(1, 0, times, 0)
    assert together.tolist() == [physics.sample(1, 0, time, 0) for time in times]
    assert together[:2].tolist() == [0, 0]
    assert together.min() >= 0


def test_a_narrow_channel_peaks_when_diffusion_in_one_dimension_does():
    physics = link((OPEN, *TIGHT[1:]), centre=(2e-6, 0, 0))
    assert physics.peak_time(1, 0) == pytest.approx(2e-6**2 / (2 * D), rel=0.02)


def test_a_response_without_a_peak_arrives_when_it_has_nearly_settled():
    # The first cosine mode is then 1% of the final level.
    length = TIGHT[0][1]
    expected = np.log(-200 * np.cos(np.pi * 250e-9 / length)) * length**2 / (np.pi**2 * D)
    assert link(TIGHT, uniform=True).peak_time(1, 0) == pytest.approx(expected, rel=0.02)


def test_pairs_are_alike_only_at_the_same_distances_from_the_walls():
    places = np.array([[x, 0, z] for z in (0, 100e-9) for x in (0, 250e-9, 500e-9)])
    sites = Sites(places, np.full(6, RADIUS), places, tuple("abcdef"))
    physics = Walled(sites, Medium(D), True, (OPEN, OPEN, (-60e-9, INF)))
    first, shifted, raised = np.transpose(
        physics.features(np.array([1, 2, 4]), np.array([0, 1, 3]))
    ).tolist()
    assert first == shifted != raised


@pytest.mark.parametrize(
    ("walls", "spacing", "speed"),
    [(TIGHT, 1e-5, 0), ((OPEN, *TIGHT[1:]), 2e-6, 5e-3), ((OPEN, OPEN, TIGHT[2]), 5e-6, 0)],
)
def test_the_variance_is_that_of_a_random_walk(walls, spacing, speed):
    rng, weights = np.random.default_rng(1), np.linspace(0.5, 1.5, 20)
    at, total = np.zeros((60_000, 3)), 0
    low, high = np.transpose(walls)
    for weight in weights:
        at += rng.normal([speed * spacing, 0, 0], np.sqrt(2 * D * spacing), at.shape)
        while ((at < low) | (at > high)).any():
            at = np.where(at < low, 2 * low - at, np.where(at > high, 2 * high - at, at))
        total += weight * (np.linalg.norm(at - [250e-9, 0, 0], axis=1) < RADIUS)
    squares = (total - total.mean()) ** 2
    variance = link(walls, flow=(speed, 0, 0)).variance(1, 0, 0.0, spacing, weights)
    assert variance == pytest.approx(squares.mean(), abs=4 * squares.std() / np.sqrt(len(at)))
