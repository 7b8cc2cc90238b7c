"""On any table, the mean counts and every decision are those of the model in plain loops."""

import numpy as np
import pytest
from cases import no_advice
from symbols_by_hand import Model, hard_decision

import netsim
from netsim.engines import network_of
from netsim.simulation.batch import run_batch
from netsim.simulation.poisson import PoissonProcess

pytestmark = no_advice

# The signal is weak, so that many decisions are close and many are wrong.
KEYS = {"molecules": 2400, "bit_interval": 300e-6, "samples": 3, "sample_spacing": 15e-6}
LINE = netsim.Scenario(relays=2, distance="700 nm", scheme="SM-MH", modulation="2-PPM", **KEYS)
SKIP = LINE.replace(
    {f"nodes.{name}.position": [x, 0, 0] for name, x in (("S", 0), ("R", 2e-7), ("D", 3.3e-7))},
    relays=None,
    distance=None,
    edges=[("S", "R"), ("R", "D"), ("S", "D")],
)
DIAMOND = netsim.Scenario.from_graph(netsim.topologies.diamond(3, "500 nm", "120 nm"), **KEYS)
DIFFUSIONS = {"A1": 3e-10, "A1b": 7e-10}
NETWORKS = {
    "line": LINE,
    "two types": LINE.replace(scheme="2M-MH", noise=0.4, p1=0.3),
    "weights": LINE.replace(weights=[0.5, 2, 1.25], noise=0.2),
    "memory": LINE.replace(memory=1),
    "clocks": LINE.replace({"nodes.R1.clock_offset": -20e-6, "nodes.R2.clock_offset": 11e-6}),
    "lookahead": LINE.replace(lookahead=1, period=2),
    "branches of two depths": SKIP,
    "sum": DIAMOND.replace(noise=0.1),
    "shared nodes": netsim.load("two_way").replace(scheme="SM-MH", **KEYS),
    "crossing": netsim.load("crossing").replace(p1=0.6, **KEYS),
}


class Noiseless(PoissonProcess):
    def draw(self, means):
        return means


def random_table(rng):
    """Return the keys of a small random modulation, half of the time with a random code."""
    size, types, slots = rng.choice([2, 4]), *rng.integers(1, 3, 2)
    while True:
        levels = rng.choice([0, 0, 0.25, 0.5, 1, 1], (size, types, slots))
        if len(np.unique(levels, axis=0)) == size:
            break
    words = [f"{word:03b}" for word in rng.permutation(8)[:4]]
    return {"modulation": {"levels": levels}, "code": {"words": words} if rng.integers(2) else None}


def prepared(scenario, keys, protocol, symbols=4, **changes):
    """Return the network of a scenario with a table, and thresholds between its levels."""
    scenario = scenario.replace(keys, protocol="FD-DFE", threshold=None)
    alphabet = network_of(scenario).alphabet
    levels = np.unique(alphabet.modulation)
    changes |= {"protocol": protocol, "bits": symbols * alphabet.bits}
    if protocol.endswith("SEQ"):
        changes = {"weights": None, "lookahead": 1} | changes
    elif alphabet.thresholds and not protocol.endswith("DFE"):
        changes["threshold"] = list(1.1 + 4 * (levels[1:] + levels[:-1]))
    return network_of(scenario.replace(changes))


def run(network, process, trials):
    """Return the records of a run, and a function that gives a role's details in one trial."""
    records = run_batch(network, process, trials, np.random.SeedSequence(1), trials, True)
    cells = network.alphabet.levels.shape[1:]

    def details(trial):
        released = {n: r.releases[..., trial].reshape(-1, *cells) for n, r in records.items()}
        for role in network.receivers:
            samples = records[role.name].samples[..., trial]
            samples = samples.reshape(network.length, len(role.branches), *cells, -1)
            yield role, records[role.name].symbols[:, trial].astype(int), samples, released

    return records, details


def check_decisions(network, trials=2, diffusions=None, symbols=None):
    model, (_, details) = Model(network, diffusions or {}), run(network, PoissonProcess, trials)
    for trial in range(trials):
        for role, decided, samples, released in details(trial):
            for symbol in symbols or range(network.length):
                expected = model.decision(role, symbol, samples, decided[:symbol], released)
                assert decided[symbol] == expected, (role.name, trial, symbol)
            if role.children:
                assert (released[role.name] == np.rint(model.table[decided] * role.molecules)).all()


def check_means(network, diffusions=None, symbols=None):
    records = run_batch(network, Noiseless, 1, np.random.SeedSequence(1), 1)
    model = Model(network, diffusions or {})
    released = {
        name: record.releases.reshape(-1, model.types, model.slots)
        for name, record in records.items()
    }
    for role in network.receivers:
        for symbol in symbols or range(network.length):
            for index, branch in enumerate(role.branches):
                samples = model.heard(role, branch, symbol, released, true_clocks=True)
                expected = (samples + network.scenario.noise) @ model.weights(role)
                found = records[role.name].counts[symbol, index].ravel()
                assert found == pytest.approx(expected.ravel(), rel=1e-7, abs=1e-9)
    return records


@pytest.mark.parametrize("name", NETWORKS)
def test_mean_counts_sum_over_every_earlier_release(name):
    rng = np.random.default_rng(list(name.encode()))
    for keys in (random_table(rng), random_table(rng), {"modulation": "4-CSK"}):
        check_means(prepared(NETWORKS[name], keys, "FD"))


@pytest.mark.parametrize("protocol", ["FD", "FD-A-BI-SI", "FD-DFE", "FD-SEQ"])
@pytest.mark.parametrize("name", NETWORKS)
def test_decisions_on_random_tables(name, protocol):
    rng = np.random.default_rng(list((name + protocol).encode()))
    is_sequence = protocol == "FD-SEQ"
    for _ in range(1 if is_sequence else 2):
        check_decisions(prepared(NETWORKS[name], random_table(rng), protocol, 4 - is_sequence))


@pytest.mark.parametrize("protocol", ["FD-A", "FD-A-SI", "HD", "HD-A-BI", "HD-DFE", "HD-SEQ"])
@pytest.mark.parametrize("modulation", ["4-PPM", "MCSK"])
def test_decisions_of_the_other_protocols(modulation, protocol):
    check_decisions(prepared(LINE, {"modulation": modulation}, protocol, 3))


@pytest.mark.parametrize("protocol", ["FD", "FD-DFE", "FD-SEQ"])
@pytest.mark.parametrize("fusion", ["or", "and", "majority"])
def test_branches_vote_on_symbols_of_one_bit(fusion, protocol):
    keys = {"modulation": "2-PPM", "molecules": 500, "nodes.D.fusion": fusion}
    check_decisions(prepared(DIAMOND, keys, protocol), trials=4)


def test_the_map_detector_sums_over_two_further_symbols():
    check_decisions(prepared(LINE, {"molecules": 900}, "FD-SEQ", 5, lookahead=2))


@pytest.mark.parametrize("protocol", ["FD-A-BI-SI", "FD-DFE", "FD-SEQ"])
def test_keys_go_to_a_family_of_types_or_to_one_of_them(protocol):
    keys = {f"molecule_types.{name}.diffusion": value for name, value in DIFFUSIONS.items()}
    network = prepared(LINE, keys | {"modulation": "4-MoSK"}, protocol, 3)
    check_means(network, DIFFUSIONS)
    check_decisions(network, diffusions=DIFFUSIONS)


@pytest.mark.slow
@pytest.mark.parametrize(("protocol", "length"), [("FD-A-BI-SI", 270), ("FD-DFE", 520)])
def test_long_messages_keep_their_whole_past(protocol, length):
    network = prepared(
        LINE, {"modulation": "MCSK", "relays": 1, "distance": 5e-7}, protocol, length
    )
    check_means(network, symbols=[128, length - 1])
    check_decisions(network, trials=1, symbols=[127, 128, 256, length - 2, length - 1])


@pytest.mark.parametrize("protocol", ["FD-AF", "HD-AF"])
@pytest.mark.parametrize("modulation", ["MCSK", "4-CSK", "4-PPM"])
def test_an_amplifier_forwards_each_cell(modulation, protocol):
    network = prepared(LINE, {"modulation": modulation}, protocol, gain=37.5)
    records = check_means(network)
    for name in ("R1", "R2"):
        assert (records[name].releases == np.rint(37.5 * records[name].counts[:, 0])).all()
    alphabet, last = network.alphabet, records["D"]
    thresholds = np.atleast_1d(network.roles["D"].threshold)
    for counts, decided in zip(last.counts[:, 0, ..., 0], last.symbols[:, 0], strict=True):
        assert decided == hard_decision(alphabet.modulation, None, counts, thresholds)
