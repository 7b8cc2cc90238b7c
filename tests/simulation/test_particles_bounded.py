"""The particle engine in a duct and between walls, against the solved channels."""

import re

import numpy as np
import pytest
from cases import advice, deviation, no_advice

import netsim
from netsim.engines import network_of
from netsim.simulation.particles import cost

pytestmark = no_advice

LINK = netsim.Scenario(distance="250 nm", molecules=200, bit_interval="100 us", samples=4).replace(
    engine="particle", threshold=3, sample_spacing="25 us"
)
WALLS = {"x": ["-50 nm", "400 nm"], "y": ["-100 nm", "60 nm"], "z": ["-50 nm", "150 nm"]}
BOX = LINK.replace(walls=WALLS)
DUCT = LINK.replace(duct={"radius": "100 nm"}, length="60 nm", flow=["2 mm/s", 0, 0])
VESSEL = LINK.replace(duct={"radius": "10 um"}, distance="200 um", diffusion=1e-10).replace(
    flow=["1 mm/s", 0, 0], bit_interval="0.1 s", sample_spacing="25 ms"
)
PULSES = {
    "box": BOX,
    "surface": LINK.replace(walls={"z": ["-50 nm", "none"]}, degradation=4e3),
    "channel": LINK.replace(walls={"y": WALLS["y"], "z": WALLS["z"]}, flow=["3 mm/s", 0, 0]),
    "duct that diffusion mixes": DUCT,
    "duct at a Péclet number of 3": DUCT.replace(
        flow=["13 mm/s", 0, 0], distance="1 um", release="point"
    ),
    "duct at a Péclet number of 7": DUCT.replace(
        flow=["30 mm/s", 0, 0], distance="1 um", release="point", sample_spacing="10 us"
    ),
    "vessel": VESSEL,
    "vessel with a point release": VESSEL.replace(release="point", degradation=2),
    "vessel that flows backward": VESSEL.replace(flow=["-20 um/s", 0, 0], distance="10 um"),
}


@pytest.mark.parametrize("name", PULSES)
def test_particles_give_the_mean_pulse_of_the_impulse_response(name):
    scenario = PULSES[name].replace(message="1000", molecules=5000)
    result = netsim.simulate(scenario, trials=4, trace=True)
    counted = result.samples.groupby("time")["count"].sum()
    if "walls" in PULSES[name].model_fields_set:
        scenario = scenario.replace(observation="sphere")
    share = netsim.impulse_response(scenario, counted.index.to_numpy()).probability.to_numpy()
    expected = 20_000 * share
    assert expected.max() > 50
    assert deviation(counted.to_numpy(), np.sqrt(expected * (1 - share) + 1), expected).max() < 4.5


class Steady(netsim.Strategy):
    """This relay releases its molecules for every bit, whatever it decided."""

    def forward(self, bit, counts, decisions):
        return np.full(self.node.trials, self.node.molecules)


RELAYED = {"relays": 1, "scheme": "SM-MH", "protocol": Steady, "molecules": 100}
FEATURES = {
    "a relay that hears itself": RELAYED,
    "weights and noise": {"weights": [0, 1, 2, 0.5], "noise": 0.7},
    "memory": {"memory": 1},
    "memory and waits": {**RELAYED, "memory": 1, "wait": "130 us"},
    "clock offsets": {**RELAYED, "nodes": {"R1": {"clock_offset": "-30 us"}}, "memory": 0},
    "an amplifier": {"relays": 1, "protocol": "FD-AF", "gain": 5},
    "two types": {"modulation": "2-MoSK", "threshold": "optimal"},
    "two slots": {"modulation": "2-PPM", "threshold": "optimal", "samples": 2, "memory": 1},
    "an assumed channel": {"weights": "matched", "assumed": {"diffusion": 1e-10}},
}


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("channel", [BOX.replace(observation="sphere"), DUCT], ids=["box", "duct"])
def test_the_mean_counts_are_those_of_the_poisson_engine(channel, feature):
    scenario, means = channel.replace(message="11010", **FEATURES[feature]), []
    for engine in ("particle", "poisson"):
        trace = netsim.simulate(scenario, engine=engine, trials=200, trace=True).trace
        counts = trace["count"].dropna().groupby(trace.groupby("trial").cumcount())
        means += [counts.mean().to_numpy(), counts.sem().to_numpy() + 1e-9]
    assert means[0].max() > 3
    assert deviation(*means).max() < 4.5


@pytest.mark.parametrize("channel", [BOX, DUCT], ids=["box", "duct"])
def test_keeping_single_samples_changes_no_count(channel):
    scenario = channel.replace(relays=1, bits=6, trials=20, weights=[0, 1, 2, 1])
    plain, traced = (netsim.simulate(scenario, trace=trace).summary for trace in (False, True))
    assert plain.errors.tolist() == traced.errors.tolist()
    assert plain.errors.iloc[0] > 0


@pytest.mark.parametrize("channel", [BOX, VESSEL], ids=["box", "duct"])
def test_a_run_of_hours_is_refused_with_a_number_of_trials_that_is_accepted(channel):
    scenario = channel.replace(molecules=1_000_000 if channel.walls else 400_000, bits=50)
    with pytest.raises(netsim.InputError, match="hours on one core") as refusal:
        advice(scenario)
    most = int(re.search(r"trials to at most (\d+)", str(refusal.value))[1])
    advice(scenario.replace(trials=most))
    with pytest.raises(netsim.InputError, match="hours on one core"):
        advice(scenario.replace(trials=most + 1))


def test_a_threshold_search_shrinks_with_its_cost_and_is_refused_if_it_takes_hours():
    searched = BOX.replace(threshold="optimal", bits=50, trials=1)
    small, large = (network_of(searched.replace(molecules=n)) for n in (100, 100_000))
    assert cost.search_share(large) < cost.search_share(small) == 1
    assert cost.search_share(network_of(LINK.replace(molecules=10**7))) == 1
    with pytest.raises(netsim.InputError, match="give the threshold that"):
        advice(searched.replace(molecules=3_000_000))
    advice(searched.replace(molecules=3_000_000, threshold=9))
