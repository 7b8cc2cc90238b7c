"""Molecules between walls and in a duct are counted as often as theory says."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from netsim.physics.base import Medium, Sites
from netsim.physics.walls import Walled
from netsim.simulation.particles import between_walls, in_duct
from netsim.simulation.particles.duct_steps import LEAP, steps_across
from netsim.simulation.particles.samples import Samples

OPEN, ORIGIN = (-np.inf, np.inf), np.zeros(3)
BOX = ((0.0, 600e-9), (-300e-9, 100e-9), (-200e-9, 300e-9))
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/bounded.json").read_text())


def samples_at(times, distances, reach):
    """Return samples by receivers on the x axis, each sample with a column of its own."""
    time, x = (grid.ravel() for grid in np.meshgrid(times, distances, indexing="ij"))
    ones = np.ones(len(time))
    return Samples(time, np.outer(x, [1.0, 0, 0]), reach * ones, np.arange(len(time)), ones)


def assert_binomial(counts, molecules, probability):
    expected = molecules * np.asarray(probability)
    error = np.sqrt(expected * (1 - expected / molecules) + 1)
    assert np.abs((counts - expected) / error).max() < 4.5


def counted_in_duct(radius, medium, samples, molecules, section=True):
    sums, rng = np.zeros((1, len(samples.time))), np.random.default_rng(1)
    in_duct.spread(radius, medium, ORIGIN, section, samples, np.array([molecules]), sums, rng)
    return sums[0]


def walled(walls, medium):
    places = np.outer([0, 250e-9, 400e-9], [1.0, 0, 0])
    return Walled(Sites(places, np.full(3, 45e-9), places, tuple("SRD")), medium, False, walls)


@pytest.mark.parametrize(
    ("walls", "medium"),
    [
        (BOX, Medium(4e-10)),
        (BOX, Medium(4e-10, degradation=5e3)),
        ((OPEN, OPEN, (-60e-9, np.inf)), Medium(4e-10)),
        ((OPEN, (-np.inf, 45e-9), (-50e-9, 50e-9)), Medium(4e-10)),
        ((OPEN, *BOX[1:]), Medium(4e-10, flow=(5e-3, 0, 0))),
        ((OPEN, *BOX[1:]), Medium(1e-12, flow=(2e-3, 0, 0))),  # most samples are skipped
    ],
)
def test_the_mean_counts_between_walls_are_those_of_the_mirror_images(walls, medium):
    times, molecules = 4e-6 * np.arange(1, 61), 100_000
    samples, sums = samples_at(times, [250e-9, 400e-9], 45e-9), np.zeros((1, 120))
    rng = np.random.default_rng(1)
    between_walls.spread(walls, medium, ORIGIN, samples, np.array([molecules]), sums, rng)
    expected = walled(walls, medium).sample(np.array([1, 2]), 0, times[:, None], 0)
    assert_binomial(sums[0], molecules, expected.ravel())


def test_a_molecule_in_a_box_returns_as_often_as_the_variance_says():
    medium, weights, trials = Medium(4e-10), np.linspace(0.5, 1.5, 50), 300_000
    samples = samples_at(2e-6 * np.arange(1, 51), [250e-9], 45e-9)
    samples = samples._replace(column=np.zeros(50, np.int64), weight=weights)
    sums, rng = np.zeros((trials, 1)), np.random.default_rng(1)
    between_walls.spread(BOX, medium, ORIGIN, samples, np.ones(trials, np.int64), sums, rng)
    squares = (sums - sums.mean()) ** 2
    expected = walled(BOX, medium).variance(1, 0, 0.0, 2e-6, weights)
    assert squares.mean() == pytest.approx(expected, abs=4 * squares.std() / np.sqrt(trials))


@pytest.mark.parametrize("molecules", [10_000, pytest.param(300_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "case", [case for case in REFERENCE if "duct" in case["link"]], ids=lambda case: case["name"]
)
def test_the_mean_counts_in_a_duct_agree_with_the_reference(case, molecules):
    link = case["link"]
    medium = Medium(link["diffusion"], flow=tuple(link["flow"]))
    samples = samples_at(case["times"], [link["distance"]], link["length"] / 2)
    is_section = link["release"] == "section"
    counts = counted_in_duct(link["duct"]["radius"], medium, samples, molecules, is_section)
    assert_binomial(counts, molecules, case["probability"])


def test_a_testbed_follows_the_formula_for_flow_alone():
    samples = samples_at([1.3, 1.4, 2.0], [0.2145], 0.0145)
    counts = counted_in_duct(0.75e-3, Medium(1e-13, flow=(0.075, 0, 0)), samples, 200_000)
    assert_binomial(counts, 200_000, [0, 0.04762, 0.09667])


@pytest.mark.parametrize("speed", [0.0, 1e-2, -1e-2])
def test_a_narrow_duct_gives_taylor_dispersion_with_degradation(speed):
    radius, diffusion, times = 1e-6, 1e-9, np.linspace(0.9, 1.1, 21)
    samples = samples_at(times, [speed * 1.0], 20e-6)
    counts = counted_in_duct(radius, Medium(diffusion, 0.5, (speed, 0, 0)), samples, 100_000)
    deviation = np.sqrt(2 * diffusion * (1 + (speed * radius / diffusion) ** 2 / 48) * times)
    gap = speed * (1 - times)
    share = ndtr((gap + 20e-6) / deviation) - ndtr((gap - 20e-6) / deviation)
    assert_binomial(counts, 100_000, share * np.exp(-0.5 * times))


@pytest.mark.slow
def test_the_slow_layer_at_the_wall_arrives_as_in_a_plain_random_walk():
    radius, medium, molecules = 0.75e-3, Medium(1e-10, flow=(0.075, 0, 0)), 40_000
    rng, step, seen = np.random.default_rng(2), 0.05, []
    x, across = np.zeros(molecules), radius * np.sqrt(rng.random(molecules)) + 0j
    for _ in range(6):
        for _ in range(100):
            across += np.sqrt(2e-10 * step) * rng.standard_normal(2 * molecules).view(complex)
            across *= np.minimum(1, 2 * radius / np.abs(across) - 1)
            x += 0.15 * (1 - np.abs(across / radius) ** 2) * step
        seen.append(np.sum(np.abs(x - 0.3) < 0.1))
    counts = counted_in_duct(
        radius, medium, samples_at(5.0 * np.arange(1, 7), [0.3], 0.1), molecules
    )
    assert np.abs((counts - seen) / np.sqrt(counts + seen)).max() < 4


def test_a_molecule_takes_few_steps_across_a_narrow_duct_and_none_without_a_flow():
    times, flowing = np.arange(1.0, 101), Medium(1e-9, 0, (1e-3, 0, 0))
    assert (steps_across(1e-7, flowing, times) == LEAP).all()
    assert (steps_across(1e-4, flowing, times) > 1).all()
    assert not steps_across(1e-4, Medium(1e-9), times).any()
