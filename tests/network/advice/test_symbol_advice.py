"""Warnings under modulations and codes: each is given where it is deserved, and only there."""

import re
import warnings

import numpy as np
import pytest
from cases import advice, named, no_advice, scenario
from scipy import stats

import netsim
from netsim.campaign import plan
from netsim.engines import network_of
from netsim.network.advice.error_estimate import largest_discrepancy

LINE = netsim.Scenario(relays=1, distance="500 nm", molecule_budget=8000, bit_interval="400 us")
FAIR = LINE.replace(samples="all")
TABLES = ["OOK", "4-CSK", "2-MoSK", "4-MoSK", "2-PPM", "4-PPM", "16-PPM", "4-D-MoSK", "MCSK"]
ABSORBER = netsim.Scenario(
    receiver="absorbing",
    radius="5 um",
    distance="7 um",
    diffusion="79.4 um^2/s",
    molecules=16,
    bit_interval="1 s",
    samples=1,
    bits=16,
)


def of_sweep(base, **sweep):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan.checked(base.replace(sweep=sweep))
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", named("symbols"))
def test_no_reference_case_is_warned_of(name):
    assert advice(scenario(name)) == []


def test_a_fair_sweep_over_modulations_or_codes_is_not_warned_of():
    assert of_sweep(FAIR, modulation=TABLES, protocol=["FD", "FD-DFE"]) == []
    assert of_sweep(FAIR, code=["repetition(2)", "Hamming(7,4)"], bit_interval=[4e-4, 8e-4]) == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"bit_interval": None, "slot_interval": "200 us"}, "give bit_interval instead"),
        ({"molecule_budget": None, "molecules": 4000}, "give molecule_budget instead"),
        ({"samples": 10}, "samples per second differ"),
    ],
)
def test_a_sweep_that_compares_tables_on_unequal_terms_is_warned_of(keys, cause):
    (warning,) = of_sweep(FAIR.replace(keys), modulation=["OOK", "2-PPM"])
    assert cause in warning
    assert of_sweep(FAIR.replace(keys, modulation="2-PPM"), noise=[0, 0.1]) == []


def test_tables_that_happen_to_cost_the_same_may_be_compared_by_slots_and_molecules():
    given = FAIR.replace(bit_interval=None, slot_interval=2e-4, molecule_budget=None, molecules=4e3)
    assert of_sweep(given, modulation=["OOK", "MCSK"]) == []


def test_the_number_of_samples_is_not_held_against_a_sweep_with_absorbers():
    link = ABSORBER.replace(molecules=None, molecule_budget=3)
    assert of_sweep(link, modulation=["OOK", "2-PPM"]) == []


def test_the_estimate_for_two_types_is_that_of_two_competing_counts():
    link = ABSORBER.replace(modulation="2-MoSK", bits=1, noise=2, molecules=30)
    share, counts = netsim.impulse_response(ABSORBER, [1.0]).probability.item(), np.arange(100)
    noise = stats.poisson(2)
    beaten = noise.sf(counts) + noise.pmf(counts) / 2
    real = np.convolve(stats.binom.pmf(counts, 30, share), noise.pmf(counts))[:100] @ beaten
    poisson = stats.poisson.pmf(counts, 30 * share + 2) @ beaten
    estimate = largest_discrepancy(network_of(link), 1e-30)
    assert (estimate.poisson, estimate.real) == pytest.approx((poisson, real), rel=0.25)


@pytest.mark.slow
@no_advice
@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "4-PPM"},
        {"modulation": "2-MoSK", "molecules": 10},
        {"modulation": "4-CSK", "molecules": 200, "protocol": "FD-DFE"},
        {"code": "Hamming(7,4)", "threshold": 5},
        {"code": "Hamming(7,4)", "molecules": 12, "protocol": "FD-DFE"},
    ],
    ids=str,
)
def test_the_stated_factor_is_that_between_the_engines_to_within_two(keys):
    link = ABSORBER.replace(keys, trials=40_000)
    (warning,) = advice(link)
    stated = float(re.search(r"about ([\d.]+) times fewer", warning)[1])
    poisson, real = (
        netsim.simulate(link, engine=e).summary.ber[0] for e in ("poisson", "particle")
    )
    assert 0.5 < stated * real / poisson < 2


@no_advice
def test_the_estimate_allows_for_the_later_symbols_that_a_waiting_receiver_hears():
    link = netsim.Scenario(
        distance="500 um",
        radius="20 um",
        diffusion="79.4 um^2/s",
        flow=["100 um/s", 0, 0],
        modulation="2-MoSK",
        protocol="FD-DFE",
        molecules=400,
        bit_interval="0.3 s",
        sample_spacing="0.1 s",
        wait="auto",
        bits=20,
    )
    counted = netsim.simulate(link, trials=4000).summary.ber[0]
    assert 1 / 2 < largest_discrepancy(network_of(link), 1e-30).poisson / counted < 2


def test_molecules_that_are_counted_again_are_warned_of_under_feedback():
    link = netsim.Scenario(
        distance="200 nm",
        radius="90 nm",
        observation="sphere",
        molecules=170,
        bit_interval="100 us",
        sample_spacing="4 us",
        modulation="4-PPM",
        protocol="FD-DFE",
    )
    (warning,) = advice(link)
    assert re.search("counted in several samples.*times more errors", warning)


def test_a_late_pulse_is_judged_by_the_slot_and_named_with_its_type():
    slow = FAIR.replace({"molecule_types.A1b.diffusion": 2e-12}, modulation="2-MoSK")
    assert "comes after its slot on S → R1 in A1b:" in advice(slow)[0]
    link = FAIR.replace(diffusion=2e-11, bit_interval="600 us", molecule_budget=80_000)
    assert "comes after" not in " ".join(advice(link))
    link = link.replace(modulation="16-PPM")
    longer = re.search(r'after its slot.* bit_interval = "(.*?)"$', advice(link)[0])[1]
    assert "comes after" not in " ".join(advice(link.replace(bit_interval=longer)))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (["A1"], "diffusion has no effect, as every molecule type has its own"),
        (["A1a", "A1b"], "diffusion has no effect, as every molecule type has its own"),
        (["A1a"], None),
    ],
)
def test_a_key_is_idle_if_the_tables_of_families_or_types_override_it(tables, message):
    own = {f"molecule_types.{name}.diffusion": 5e-10 for name in tables}
    found = advice(
        FAIR.replace(own, relays=0, distance=25e-8, modulation="2-MoSK", diffusion=4e-10)
    )
    assert [each.partition(";")[0] for each in found] == [message] * bool(message)


def test_the_table_of_a_family_is_idle_if_each_of_its_types_has_one():
    own = {f"molecule_types.{name}.diffusion": 5e-10 for name in ("A1", "A1a", "A1b")}
    (warning,) = advice(FAIR.replace(own, modulation="2-MoSK"))
    assert warning.startswith("diffusion has no effect at molecule_types.A1, as every type")


def test_the_prior_is_not_idle_where_it_shares_out_a_budget():
    assert advice(FAIR.replace(modulation="4-PPM", message="1001", p1=0.4)) == []


@pytest.mark.parametrize(
    ("hook", "message"),
    [
        ("interference", None),
        ("decide", None),
        ("interferance", "did you mean 'interference'"),
        ("treshold", "did you mean 'interference'"),
        ("threshold", "a SymbolStrategy has no such hook"),
        ("send", "overrides send"),
    ],
)
def test_the_hooks_of_a_symbol_strategy_are_judged_as_its_own(hook, message):
    strategy = type("Mine", (netsim.SymbolStrategy,), {hook: lambda self, *_: 0})
    found = advice(FAIR.replace(modulation="4-PPM", protocol=strategy))
    assert [message in each for each in found] == [True] * bool(message)
