"""Importance sampling of modulations and codes, against enumeration and plain counting."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from cases import deviation, no_advice, scenario
from scipy import stats

import netsim

pytestmark = no_advice

LINE = netsim.Scenario(
    relays=2, distance="750 nm", molecule_budget=4000, bit_interval="400 us", bits=8
)
NOISE = 0.5
GRAY = [0, 1, 3, 2]  # the symbol that each slot carries


def pulse(offset, time):
    return 0.1 / time**2


def link(**keys):
    """Return a link with one sample in each slot, at the end of its second."""
    timing = {"slot_interval": 1, "samples": 1, "sample_spacing": 1}
    return netsim.Scenario(response=pulse, distance="1 um", noise=NOISE, **timing, **keys)


def means(slots, size, molecules):
    """Return the mean counts in the last symbol, after pulses in these slots of each symbol."""
    since = (
        size * (len(slots) - 1 - np.arange(len(slots))) - slots + np.arange(1, size + 1)[:, None]
    )
    return NOISE + molecules * np.where(since > 0, pulse(0, since.clip(1)), 0).sum(axis=1)


def largest_count_rates(molecules, length):
    """Return the exact BER and SER of 4-PPM, where a tie goes to the lowest symbol."""
    counts, ber, ser = np.arange(600), 0.0, 0.0
    for sent in (m for size in range(1, length + 1) for m in product(range(4), repeat=size)):
        cells = stats.poisson(means(np.array(sent), 4, molecules)[:, None])
        mass, at_most, under = cells.pmf(counts), cells.cdf(counts), cells.cdf(counts - 1)
        for slot in set(range(4)) - {sent[-1]}:
            others = [
                (under if GRAY[o] < GRAY[slot] else at_most)[o] for o in range(4) if o != slot
            ]
            chance = mass[slot] @ np.prod(others, axis=0) / 4 ** len(sent) / length
            ser += chance
            ber += chance * (GRAY[slot] ^ GRAY[sent[-1]]).bit_count() / 2
    return ber, ser


def feedback_rate(molecules, length, assumed=None):
    """Return the exact BER of 2-PPM with feedback, summed over all sent and decided pasts."""
    counts = np.arange(700)

    def errors(sent, decided):
        if len(sent) == length:
            return 0.0
        if_0, if_1 = (means(np.array([*decided, s]), 2, assumed or molecules) for s in (0, 1))
        early, late = np.log(if_1 / if_0)[:, None] * counts - (if_1 - if_0)[:, None]
        says_1, total = early[:, None] + late > 0, 0.0
        for symbol, decision in product((0, 1), repeat=2):
            real = means(np.array([*sent, symbol]), 2, molecules)
            first, second = stats.poisson.pmf(counts, real[:, None])
            chance = first @ (says_1 == decision) @ second / 2
            total += chance * ((symbol != decision) + errors((*sent, symbol), (*decided, decision)))
        return total

    return errors((), ()) / length


def held(rows, truth, rate="ber"):
    return ((rows[f"{rate}_low"] < truth) & (truth < rows[f"{rate}_high"])).mean()


@pytest.mark.parametrize("seeds", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_intervals_hold_the_enumerated_rates_of_the_largest_count(seeds):
    ber, ser = largest_count_rates(1700, length=3)
    given = link(modulation="4-PPM", molecules=1700, bits=6, engine="rare", trials=1000)
    rows = netsim.sweep(given, seed=range(seeds), jobs=1)
    assert ber < ser < 1e-12
    assert min(held(rows, ber), held(rows, ser, "ser")) >= (0.9 if seeds > 10 else 0.7)
    assert deviation(rows.ber.mean(), rows.ber_se.mean() / seeds**0.5, ber) < 4
    assert (rows.ser_high < 1.8 * rows.ser_low).all()


@pytest.mark.parametrize("seeds", [10, pytest.param(100, marks=pytest.mark.slow)])
def test_intervals_hold_the_enumerated_rate_of_feedback_with_its_error_propagation(seeds):
    ber = feedback_rate(1500, length=3)
    given = link(modulation="2-PPM", protocol="FD-DFE", molecules=1500, bits=3, engine="rare")
    rows = netsim.sweep(given, trials=1000, seed=range(seeds), jobs=1)
    assert ber < 1e-12
    assert held(rows, ber) >= (0.9 if seeds > 10 else 0.7)
    assert deviation(rows.ber.mean(), rows.ber_se.mean() / seeds**0.5, ber) < 4
    assert (rows.ber_high < 1.8 * rows.ber_low).all()


def test_it_aims_at_the_errors_of_the_real_channel_when_the_node_assumes_another():
    ber = feedback_rate(1500, length=3, assumed=3000)
    given = link(modulation="2-PPM", protocol="FD-DFE", molecules=1500, bits=3, engine="rare")
    row = netsim.simulate(given, assumed={"response": twice_the_pulse}).summary.iloc[0]
    assert 100 * feedback_rate(1500, length=3) < ber < 1e-6
    assert deviation(row.ber, row.ber_se, ber) < 4
    assert row.ber_se < 0.06 * row.ber


def twice_the_pulse(offset, time):
    return 2 * pulse(offset, time)


class Forgetful(netsim.SymbolStrategy):
    def __init__(self, node):
        super().__init__(node)
        self.echo = node.expect("parents")

    def interference(self, symbol):
        return self.echo.decided(symbol) / 2

    def remember(self, symbol, decisions):
        self.echo.record(symbol, decisions)


def graph(name, **keys):
    return scenario(name).replace(bits=6, threshold=None, samples="all", **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        LINE.replace(modulation="4-PPM", protocol="FD-DFE", scheme="SM-MH", molecule_budget=15000),
        LINE.replace(modulation="4-MoSK", protocol="HD-DFE", p1=0.3, molecule_budget=1500),
        LINE.replace(modulation="4-PPM", protocol=Forgetful, weights="matched", wait="30 us"),
        LINE.replace(modulation="2-PPM", code="Hamming(7,4)", molecule_budget=20000),
        LINE.replace(code="Hamming(7,4)", protocol="FD-DFE", message="10110", molecule_budget=6000),
        LINE.replace(modulation="4-D-MoSK", threshold=15, molecule_budget=6000),
        graph("diamond, sum", modulation="4-PPM", protocol="FD-DFE", molecules=1800),
        graph("diamond, and", modulation="2-MoSK", molecules=1500),
        graph("two interfering links", modulation="4-PPM", protocol="FD-DFE"),
        netsim.load("two_way").replace(
            molecules=1500,
            modulation="2-PPM",
            protocol="FD-DFE",
            bits=6,
            threshold=None,
            samples="all",
            sweep={},
        ),
    ],
)
def test_every_table_of_results_agrees_with_plain_counting(given):
    rare = netsim.simulate(given, engine="rare", trials=3000)
    plain = netsim.simulate(given, trials=30_000)
    for name in ("nodes", "by_bit"):
        ours, theirs = getattr(rare, name), getattr(plain, name)
        counted = (theirs.errors >= 20) & (ours.ber_high < 1)
        assert counted.any() or name == "by_bit"
        assert (deviation(ours.ber, ours.ber_se, theirs.ber, theirs.ber_se)[counted] < 4).all()
    np.testing.assert_allclose(rare.nodes.molecules_per_bit, plain.nodes.molecules_per_bit, 0.02)

    ours, theirs = rare.summary, plain.summary
    errors = [(each.ser_high - each.ser_low) / 3.92 for each in (ours, theirs)]
    assert (deviation(ours.ser, errors[0], theirs.ser, errors[1]) < 4).all()
    # The information falls by less than 15 bits for each unit of these error rates.
    spread = 15 * np.hypot(ours.ber_se, theirs.ber_se)
    assert (abs(ours.information - theirs.information) < 4 * spread).all()


@pytest.mark.slow
def test_a_relays_own_strong_echo_leaves_the_estimate_precise():
    given = LINE.replace(modulation="4-PPM", protocol="FD-DFE", scheme="SM-MH", bits=12)
    row = netsim.simulate(given, molecule_budget=60_000, engine="rare").summary.iloc[0]
    assert row.ber_se < 0.08 * row.ber < 1e-7


@pytest.mark.slow
def test_symbols_are_the_same_on_workers_and_from_a_store():
    given = LINE.replace(modulation="4-PPM", molecule_budget=20_000, engine="rare", trials=1500)
    alone = netsim.simulate(given, store="s.db").summary
    pd.testing.assert_frame_equal(alone, netsim.simulate(given, jobs=2).summary)
    pd.testing.assert_frame_equal(alone, netsim.read_results("s.db"))


class Loudest(netsim.SymbolStrategy):
    def decide(self, symbol, counts, interference):
        return counts[0, 0].argmax(axis=0)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"protocol": "FD-SEQ"}, "observes single samples"),
        ({"protocol": Loudest}, "Loudest at R1 has its own decide"),
        ({"modulation": "16-PPM", "bits": 1000}, "at most bits = 232 "),
        ({"code": "Hamming(15,11)", "protocol": "FD-DFE"}, "use a smaller modulation or code"),
        ({"modulation": "OOK", "protocol": Forgetful, "threshold": 9}, "write it as a Strategy"),
    ],
)
def test_what_it_cannot_serve_is_refused_by_name(keys, cause):
    with pytest.raises(netsim.InputError, match=cause):
        netsim.simulate(LINE.replace({"modulation": "2-PPM"} | keys), engine="rare")
