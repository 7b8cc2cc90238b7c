"""Warnings about samples: each names the true cause, and its remedy helps."""

import re
import warnings

import numpy as np
import pytest
from cases import LINK, advice, deviation, no_advice
from stepping import stepped_counts

import netsim
from netsim.campaign import plan
from netsim.engines import network_of
from netsim.network.advice.links import links
from netsim.scenario.files import examples

FREE = LINK.replace(threshold=None, engine="exact")
SLOW = FREE.replace(
    distance="2 um",
    radius="0.5 um",
    diffusion=1e-9,
    molecules=10_000,
    bit_interval="10 ms",
    observation="sphere",
)
MISSED = {
    "too early": (SLOW, 2e-6**2 / 6e-9),
    "seconds": (
        FREE.replace(
            distance="10 um", radius="1 um", diffusion=8e-11, bit_interval=1, molecules=1e5
        ),
        1e-10 / 48e-11,
    ),
    "too late": (FREE.replace(distance="50 nm", radius="10 nm", diffusion=1e-9), 50e-9**2 / 6e-9),
    "a flow": (
        SLOW.replace(distance="1 mm", radius="3 um", flow=[0.01, 0, 0], bit_interval=0.2),
        0.1,
    ),
}


@no_advice
@pytest.mark.parametrize("name", MISSED)
def test_a_missed_pulse_is_named_with_its_peak_and_a_spacing_that_helps(name):
    link, peak = MISSED[name]
    warning = " ".join(advice(link))
    assert "bare number" not in warning
    when, spacing = re.search(r'peaks (.*?) after.*sample_spacing = "(.*?)"', warning).groups()
    assert link.replace(samples=1, sample_spacing=when).sample_spacing == pytest.approx(peak, 0.05)
    better = link.replace(sample_spacing=spacing)
    assert "miss the pulse" not in " ".join(advice(better))
    before, after = (netsim.simulate(s).summary.ber.item() for s in (link, better))
    assert after < before / 10


def test_a_pulse_that_peaks_after_the_interval_asks_for_a_longer_one():
    (warning,) = advice(LINK.replace(distance="30 um"))
    assert re.search("almost no signal.*peaks 344 ms.*longer bit_interval", warning)


@no_advice
def test_a_spread_spacing_is_the_interval_divided_by_the_number_of_samples():
    spread, typed = (
        netsim.sweep(SLOW, engine="poisson", trials=300, molecules=2000, sample_spacing=spacing)
        for spacing in ("spread", "1 ms")
    )
    assert spread.drop(columns="scenario").equals(typed.drop(columns="scenario"))
    rows = netsim.sweep(SLOW, sample_spacing="spread", samples=[4, 10])
    assert rows.sample_spacing.tolist() == pytest.approx([2.5e-3, 1e-3])
    assert rows.ber[1] == pytest.approx(4.4e-7, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"sample_spacing": "20 us"},
        {"sample_spacing": "20 us", "samples": 40, "degradation": 300},
        {"distance": "0.55 um", "sample_spacing": "2 us", "weights": range(10)},
        {"distance": "1 um", "sample_spacing": "100 us", "flow": [1e-3, 1e-3, 0]},
        {"samples": 1, "sample_spacing": "200 us", "flow": [1e-2, 0, 0], "diffusion": 1e-10},
    ],
)
def test_the_variance_of_a_count_is_that_of_stepped_molecules(keys):
    link = SLOW.replace(keys, engine="poisson")
    network = network_of(link)
    stated = links(network)[0].dispersion(network)
    spheres = [
        ((m + 1) * link.sample_spacing, (link.distance, 0, 0), link.radius)
        for m in range(link.samples)
    ]
    counts = stepped_counts(link, (0, 0, 0), spheres, 1, 300_000, np.random.default_rng(0))
    weights = np.ones(link.samples) if link.weights == "equal" else np.array(link.weights)
    true, poisson = (counts @ weights - (counts @ weights).mean()) ** 2, counts @ weights**2
    ratio = true.mean() / poisson.mean()
    se = (true - ratio * poisson).std() / poisson.mean() / np.sqrt(len(counts))
    assert deviation(stated, 0, ratio, se) < 4
    assert "Poisson approximation" not in " ".join(advice(link.replace(engine="particle")))


@pytest.mark.slow
@pytest.mark.parametrize("name", examples.paths())
def test_no_bundled_scenario_gets_a_warning_that_it_does_not_deserve(name):
    scenario = netsim.load(name)
    points = list(scenario.points()) if scenario.sweep else [({}, scenario)]
    with warnings.catch_warnings():
        # These two are deserved. The second is for the lowest rates of that scenario.
        warnings.filterwarnings("ignore", ".*with backward ISI")
        if name == "rare_errors":
            warnings.filterwarnings("ignore", ".*the Poisson approximation does not hold")
        assert plan.checked_points(points[:: 1 + len(points) // 40])


DRIFT = netsim.Scenario(
    distance="500 um",
    radius="5 um",
    diffusion="79.4 um^2/s",
    flow=["100 um/s", 0, 0],
    molecules=20_000,
    bit_interval="2 s",
    sample_spacing="spread",
    protocol="FD-SEQ",
    bits=10,
    trials=100,
)
STILL = DRIFT.replace(flow=None, distance="30 um", molecules=10**6, bit_interval="0.3 s")
TABLE = {"times": [0, 4, 5, 6], "values": [0, 0, 0.01, 0]}
# Each case has its peak time: distance / speed, distance² / 6D, gap² / 6D, or that of the table.
LATE = {
    "a flow": (DRIFT, 5),
    "diffusion": (STILL, 30**2 / (6 * 79.4)),
    "an absorbing receiver": (STILL.replace(receiver="absorbing"), 25**2 / (6 * 79.4)),
    "a response": (DRIFT.replace(response=TABLE, flow=None, radius=None, diffusion=None), 5),
}


@no_advice
@pytest.mark.parametrize("name", LATE)
def test_a_late_pulse_is_named_with_its_peak_and_an_interval_that_helps(name):
    link, peak = LATE[name]
    link = link.replace(bit_interval=peak / 6)
    warning = " ".join(advice(link))
    assert "almost no signal" not in warning
    pattern = r'comes after its interval on S → D: it peaks (.*?) s.*bit_interval = "(.*?)"'
    when, interval = re.search(pattern, warning).groups()
    assert float(when) == pytest.approx(peak, rel=0.05)
    better = link.replace(bit_interval=interval)
    assert "pulse" not in " ".join(advice(better))
    before, after = (netsim.simulate(s, protocol="FD-DFE").summary.ber[0] for s in (link, better))
    assert after < before / 10


def test_only_the_links_whose_pulse_is_late_are_named():
    (warning,) = advice(DRIFT.replace({"nodes.R1.position": ["100 um", 0, 0]}, relays=1))
    assert "comes after its interval on R1 → D:" in warning


def test_a_pulse_is_not_late_for_a_receiver_whose_clock_waits_for_it():
    link = DRIFT.replace(bit_interval="4 s")
    assert "comes after its interval" in advice(link)[0]
    assert "comes after" not in " ".join(advice(link.replace({"nodes.D.clock_offset": "1.9 s"})))
