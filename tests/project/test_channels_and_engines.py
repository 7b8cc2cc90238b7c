"""Every engine agrees with the others on every kind of channel, or refuses it by name."""

import itertools

import numpy as np
import pytest
from cases import deviation

import netsim
from netsim.engines import network_of
from netsim.scenario.channels import CHANNELS

ENGINES = {"poisson": 3000, "particle": 600, "rare": 1000, "analytic": 500, "exact": None}

# Each receiver counts a small share of a release, so that the Poisson model holds.
NANO = netsim.Scenario(
    distance="250 nm", molecules=2000, bit_interval="200 us", bits=8, samples=5
).replace(sample_spacing="40 us", threshold=6, observation="sphere")
GIVEN = NANO.replace(observation=None)
EXAMPLES = {
    "PassiveSpheres": NANO,
    "MovingSpheres": GIVEN.replace(scatter="5 nm", mobility=1e-13),
    "InDuct": GIVEN.replace(duct={"radius": "100 nm"}, length="1 nm", flow=["3 mm/s", 0, 0]),
    "BetweenWalls": NANO.replace(walls={"z": ["-60 nm", "none"]}, molecules=1200),
    "AbsorbingSpheres": GIVEN.replace(
        receiver="absorbing", radius="5 nm", molecules=1200, threshold=9
    ),
    "ResponseTable": GIVEN.replace(response={"times": [0, 5e-5, 6e-4], "values": [0, 6e-4, 0]}),
    "ResponseFunction": GIVEN.replace(response=lambda offset, times: 2e-3 * np.exp(-1e4 * times)),
}


def test_every_channel_and_engine_is_tried():
    assert list(EXAMPLES) == [type(network_of(each).channel).__name__ for each in EXAMPLES.values()]
    assert set(EXAMPLES) == {kind.__name__ for kind in CHANNELS}
    with pytest.raises(netsim.InputError, match=f"choose from {', '.join(ENGINES)}$"):
        NANO.replace(engine="?")


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_engines_agree_or_refuse_by_name(name):
    scenario, rates, refusals = EXAMPLES[name], {}, {}
    for engine, trials in ENGINES.items():
        try:
            row = netsim.simulate(scenario, engine=engine, trials=trials).summary.iloc[0]
            rates[engine] = row.ber, np.nan_to_num(row.ber_se)
        except netsim.InputError as refusal:
            refusals[engine] = str(refusal)
    for engine, message in refusals.items():
        assert f'engine = "{engine}"' in message
        assert network_of(scenario).channel.description in message
    assert 0.003 < rates["poisson"][0] < 0.3
    for one, other in itertools.combinations(rates, 2):
        assert deviation(*rates[one], *rates[other]) < 4, (one, other)
