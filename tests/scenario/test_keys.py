"""What follows from the keys' declarations."""

import re
import warnings

import numpy as np
import pytest
from cases import no_advice, scenario

import netsim
from netsim.campaign import plan, tuning
from netsim.campaign.rows import point_rows
from netsim.engines import engine_of, network_of
from netsim.network.identity import identity, seed
from netsim.scenario.keys import KEYS, Settings


class Wary(netsim.Strategy):
    def __init__(self, node, margin=0):
        super().__init__(node)
        self.margin = margin

    def threshold(self, bit):
        return self.node.threshold + self.margin


LINE = netsim.Scenario(relays=1, distance="500 nm", molecules=2000, bit_interval="400 us", bits=8)
LINE = LINE.replace(threshold=12)
DIAMOND = scenario("diamond, sum").replace(bits=8)
TUBE = LINE.replace(duct={"radius": "200 nm"}, molecules=50)
# For each key, a scenario in which it can matter, and another value. A new key needs an entry.
OTHER = {
    "scheme": (LINE, "SM-MH"),
    "protocol": (LINE, "HD"),
    "modulation": (LINE, "4-D-MoSK"),
    "code": (LINE.replace(samples=5), "repetition(3)"),
    "options": (LINE.replace(protocol=Wary), {"margin": 2}),
    "lookahead": (LINE.replace(protocol="FD-SEQ", threshold=None), 1),
    "relays": (LINE, 2),
    "hop_length": (LINE, "200 nm"),
    "receiver": (LINE, "absorbing"),
    "absorption": (LINE.replace(receiver="absorbing"), "1 mm/s"),
    "outlet": (LINE, ["20 nm", 0, 0]),
    "response": (LINE, {"times": [0, 1e-3], "values": [1e-3, 0]}),
    "duct": (LINE, {"radius": "200 nm"}),
    "length": (TUBE, "100 nm"),
    "release": (TUBE, "point"),
    "walls": (LINE, {"z": ["-60 nm", "none"]}),
    "period": (LINE, 2),
    "start": (scenario("two interfering links").replace(bits=8), 1),
    "distance": (LINE, "550 nm"),
    "edges": (DIAMOND, [*DIAMOND.edges, ("S", "D")]),
    "molecules": (LINE, 2100),
    "molecule_budget": (LINE.replace(molecules=None, molecule_budget=4000), 5000),
    "threshold": (LINE, 14),
    "fusion": (DIAMOND, "and"),
    "gain": (LINE.replace(protocol="FD-AF", gain=100), 120),
    "weights": (LINE, "matched"),
    "clock_offset": (LINE, "30 us"),
    "wait": (LINE, "30 us"),
    "radius": (LINE, "50 nm"),
    "scatter": (LINE, "20 nm"),
    "mobility": (LINE, 1e-12),
    "bit_interval": (LINE, "300 us"),
    "slot_interval": (LINE, "300 us"),
    "samples": (LINE, 8),
    "sample_spacing": (LINE, "15 us"),
    "bits": (LINE, 9),
    "p1": (LINE, 0.3),
    "message": (LINE, "10110010"),
    "diffusion": (LINE, 3e-10),
    "degradation": (LINE, 3000),
    "flow": (LINE, ["1 mm/s", 0, 0]),
    "noise": (LINE, 0.2),
    "observation": (LINE, "sphere"),
    "memory": (LINE, 1),
    "engine": (LINE, "analytic"),
    "toss": (LINE.replace(engine="analytic"), "averaged"),
    "trials": (LINE, 77),
    "precision": (LINE, 0.3),
    "max_trials": (LINE.replace(precision=0.1), 300),
    "seed": (LINE, 1),
    "position": (LINE, ["200 nm", 0, 0]),
    "x": (LINE, "200 nm"),
    "y": (LINE, "100 nm"),
    "z": (LINE, "100 nm"),
    "share": (LINE.replace(molecules=None, molecule_budget=4000), 0.3),
    "emits": (LINE, "A1"),
}


def spellings(key, given):
    per = KEYS[key].per
    names = [key] if key in Settings.model_fields else []
    if per == "type":
        names.append(f"molecule_types.A1.{key}")
    elif per == "node":
        names += [f"nodes.{name}.{key}" for name in given.to_graph()]
    if per in ("node", "stream") and not KEYS[key].of_site:
        names.append(f"streams.S.{key}")
    return names


def counts(given):
    network = network_of(given)
    tally = engine_of(network).run(network, 200, np.random.SeedSequence(0))
    return np.concatenate([np.ravel(part) for part in vars(tally).values()]).tolist()


@no_advice
@pytest.mark.parametrize("key", KEYS)
def test_a_key_changes_the_identity_or_leaves_the_counts(key):
    given, value = OTHER[key]
    changed = []
    for name in spellings(key, given):
        try:
            other = given.replace({name: value})
            is_new = identity(network_of(other)) != identity(network_of(given))
        except netsim.InputError:  # one node alone cannot change its duplex mode
            continue
        changed.append(is_new)
        assert is_new or counts(other) == counts(given), name
    assert any(changed) == bool(KEYS[key].changes_counts)


SHORT = LINE.replace(molecules=1200, threshold=7, bits=6)
LINK = SHORT.replace(relays=0, distance="250 nm")
BASES = {
    "a link": LINK,
    "an exact link": LINK.replace(engine="exact"),
    "an analytic link": LINK.replace(engine="analytic"),
    "a fixed message": SHORT.replace(message="10110100"),
    "sequence detection": SHORT.replace(protocol="FD-SEQ", threshold=None, molecules=500),
    "an amplifier": SHORT.replace(protocol="FD-AF", gain=100),
    "a diamond": DIAMOND,
    "a response": SHORT.replace(response={"times": [0, 1e-4, 1e-3], "values": [0, 1e-3, 0]}),
}


def outcome(given):
    """Return a run's tally and delays, using the same random numbers whatever the scenario."""
    network = network_of(given)
    engine_of(network).check(network)
    network = tuning.applied(network, tuning.choose(network))
    tally = engine_of(network).run(network, 100, np.random.SeedSequence(0))
    found = np.concatenate([np.ravel(part) for part in vars(tally).values()])
    return found.tolist(), [row["delay"] for row in point_rows(network, {}, None, "", None)]


def sweep_warnings(given, name, value):
    """Return the warnings of a sweep from a key's present value to another."""
    values = [getattr(given, name, None), value]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan.checked(given.replace(sweep={name: values}))
    return " ".join(str(warning.message) for warning in caught)


@no_advice
@pytest.mark.parametrize(
    "base",
    [pytest.param(name, marks=() if name == "a link" else pytest.mark.slow) for name in BASES],
)
def test_every_key_changes_the_result_or_is_warned_of(base):
    given, silent = BASES[base], []
    before = outcome(given)
    for key, (_, value) in OTHER.items():
        if key in ("seed", "trials", "precision", "max_trials") and given.engine != "exact":
            continue  # `outcome` fixes them
        for name in spellings(key, given):
            if value == getattr(given, name, None) or (key == "emits" and name.endswith("S.emits")):
                continue  # it has this value already
            try:
                same = outcome(given.replace({name: value})) == before
                said = same and sweep_warnings(given, name, value)
            except netsim.InputError:  # a refusal is not silent
                continue
            if same and not re.search(rf"\b{key} has no effect", said):
                silent.append(name)
    assert not silent


def test_the_identity_is_what_seeds_a_run():
    one, other = (seed(network_of(LINE.replace(noise=noise))).entropy for noise in (0, 0.2))
    assert one != other == int(identity(network_of(LINE.replace(noise="2e-1"))), 16)
