"""What follows from the keys' declarations."""

import numpy as np
import pytest
from cases import no_advice, scenario

import netsim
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
# For each key, a scenario in which it can matter, and another value. A new key needs an entry.
OTHER = {
    "scheme": (LINE, "SM-MH"),
    "protocol": (LINE, "HD"),
    "options": (LINE.replace(protocol=Wary), {"margin": 2}),
    "lookahead": (LINE.replace(protocol="FD-SEQ", threshold=None), 1),
    "relays": (LINE, 2),
    "hop_length": (LINE, "200 nm"),
    "receiver": (LINE, "absorbing"),
    "absorption": (LINE.replace(receiver="absorbing"), "1 mm/s"),
    "outlet": (LINE, ["20 nm", 0, 0]),
    "response": (LINE, {"times": [0, 1e-3], "values": [1e-3, 0]}),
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
    "radius": (LINE, "50 nm"),
    "bit_interval": (LINE, "300 us"),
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
    "emits": (LINE, "A1"),
}


def spellings(key):
    given, per = OTHER[key][0], KEYS[key].per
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
    for name in spellings(key):
        try:
            other = given.replace({name: value})
            is_new = identity(network_of(other)) != identity(network_of(given))
        except netsim.InputError:  # one node alone cannot change its duplex mode
            continue
        changed.append(is_new)
        assert is_new or counts(other) == counts(given), name
    assert any(changed) == bool(KEYS[key].changes_counts)


def test_the_identity_is_what_seeds_a_run():
    one, other = (seed(network_of(LINE.replace(noise=noise))).entropy for noise in (0, 0.2))
    assert one != other == int(identity(network_of(LINE.replace(noise="2e-1"))), 16)
