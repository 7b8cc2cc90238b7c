"""Thresholds and gains are chosen well for any modulation and code."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from cases import no_advice
from scipy import stats

import netsim
from netsim import theory

pytestmark = no_advice

# A release adds to its own slot and the next, so that every mean count is known by hand.
NOW, NEXT, SLOT = 0.1, 0.01, 1e-4
SHORT_PULSE = netsim.Scenario(
    distance="250 nm",
    molecules=1000,
    slot_interval=SLOT,
    samples=1,
    sample_spacing=SLOT,
    noise=2,
    bits=24,
    response=lambda offset, t: np.select([t < 1.5 * SLOT, t < 2.5 * SLOT], [NOW, NEXT]),
)
LINE = netsim.Scenario(
    relays=1, distance="500 nm", molecule_budget=10_000, bit_interval="200 us", bits=12
)
DIAMOND = netsim.load("diamond").replace(bits=12, threshold="optimal", samples=2)


def chosen(scenario, **keys):
    """Return the destination's thresholds as a list."""
    row = netsim.simulate(scenario, trials=1, jobs=1, **keys).summary.iloc[0]
    return json.loads(row.thresholds) if isinstance(row.thresholds, str) else [row.threshold]


def csk_ber(molecules, thresholds):
    """Return the error rate of 4-CSK on SHORT_PULSE, summed over this level and the last."""
    releases, gray, total = np.rint(molecules * np.arange(4) / 3), [0, 1, 3, 2], 0
    for now, last in product(range(4), repeat=2):
        count = stats.poisson(NOW * releases[now] + NEXT * releases[last] + 2)
        edges = np.ceil([0, *thresholds, np.inf]) - 1
        chances = np.where(np.arange(4) < now, np.diff(count.cdf(edges)), -np.diff(count.sf(edges)))
        total += chances @ [(gray[now] ^ other).bit_count() for other in gray]
    return total / 32


def repetition_ber(molecules, threshold):
    """Return the error rate of repetition(3) on SHORT_PULSE, summed over this bit and the last."""
    total = 0
    for now, last in product((0, 1), repeat=2):
        count = stats.poisson(molecules * (NOW * now + NEXT * np.array([last, now, now])) + 2)
        a, b, c = count.cdf(threshold - 1) if now else count.sf(threshold - 1)
        total += a * b + a * c + b * c - 2 * a * b * c
    return total / 4


@pytest.mark.slow
@pytest.mark.parametrize(("molecules", "slack"), [(1000, 1.05), (30_000, 1.5)])
def test_csk_thresholds_are_near_the_exact_optimum_even_where_no_error_is_counted(molecules, slack):
    found = chosen(SHORT_PULSE, modulation="4-CSK", molecules=molecules)
    best = list(found)
    for index in range(3):
        scan = range(
            int(0.9 * found[index]) - 3, int(1.1 * found[index]) + 4, molecules // 3000 + 1
        )
        best[index] = min(
            scan[:: 1 + len(scan) // 12],
            key=lambda t: csk_ber(molecules, [*best[:index], t, *best[index + 1 :]]),
        )
    assert csk_ber(molecules, found) < slack * csk_ber(molecules, best)


@pytest.mark.slow
@pytest.mark.parametrize("molecules", [60, 1000])
def test_a_codes_threshold_is_near_the_exact_optimum_even_where_no_error_is_counted(molecules):
    (found,) = chosen(SHORT_PULSE, code="repetition(3)", molecules=molecules)
    best = min(repetition_ber(molecules, threshold) for threshold in range(1, 70))
    assert repetition_ber(molecules, found) < 1.1 * best


class Halved(netsim.SymbolStrategy):
    """Its thresholds have another scale than the counts."""

    def decide(self, symbol, counts, interference):
        return super().decide(symbol, counts / 2, interference)


def assert_as_good_as_a_scan(given):
    """Scan each threshold widely about the chosen one, and measure the winner on new trials."""

    def mean_ber(candidates, **keys):
        values = [list(map(float, each)) for each in candidates]
        rows = netsim.sweep(given, threshold=values, jobs=1, **keys)
        return rows[["ber", "ber_se"]].to_numpy().reshape(len(values), -1, 2).mean(axis=1).T

    found = best = chosen(given)
    for index in range(len(found)):
        levels = np.unique(np.rint(max(found[index], 4) * 2 ** np.linspace(-1, 1, 13)))
        scan = [sorted([*best[:index], level, *best[index + 1 :]]) for level in levels]
        best = scan[mean_ber(scan, trials=1000, seed=1)[0].argmin()]
    if best != found:
        (own, scanned), errors = mean_ber([found, best], trials=8000, seed=2)
        assert own < 1.03 * scanned + 3 * np.hypot(*errors)


SCANNED = {
    "MCSK": LINE.replace(modulation="MCSK", molecule_budget=4000),
    "adaptive D-MoSK": LINE.replace(modulation="4-D-MoSK", scheme="SM-MH", protocol="FD-A-SI"),
    "adaptive CSK": LINE.replace(modulation="4-CSK", protocol="FD-A", scheme="2M-MH", relays=2),
    "Hamming": LINE.replace(code="Hamming(7,4)"),
    "RLIM": LINE.replace(code="RLIM(8,3,1)"),
    "coded CSK": LINE.replace(code="Hamming(7,4)", modulation="4-CSK"),
    "own table": LINE.replace(modulation={"levels": [[[0, 1]], [[0.5, 0]], [[1, 1]], [[0, 0]]]}),
    "amplifier": LINE.replace(modulation="4-CSK", protocol="FD-AF"),
    "weights": LINE.replace(modulation="4-CSK", weights="matched", p1=0.3),
    "wait": LINE.replace(modulation="4-CSK", bit_interval="20 us", wait="auto"),
    "vote": DIAMOND.replace(code="repetition(3)", fusion="or"),
    "diamond": DIAMOND.replace(modulation="4-CSK"),
    "streams": netsim.load("two_way").replace(modulation="4-CSK", bits=12, threshold="optimal"),
    "own rule": LINE.replace(modulation="4-CSK", protocol=Halved),
    "own rule on OOK": LINE.replace(protocol=Halved, molecule_budget=4000),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SCANNED)
def test_the_search_is_as_good_as_a_scan(name):
    assert_as_good_as_a_scan(SCANNED[name])


@pytest.mark.slow
def test_unequal_hops_get_thresholds_of_their_own_and_a_common_one_is_warned_of():
    lopsided = LINE.replace({"nodes.R1.position": ["200 nm", 0, 0]}, modulation="4-CSK")
    lopsided = lopsided.replace(molecule_budget=100_000, bit_interval="1 ms", samples=5, trials=500)
    with pytest.warns(netsim.ModelWarning, match="per-node"):
        common = netsim.simulate(lopsided, jobs=1)
    own = netsim.simulate(lopsided, threshold="per-node", jobs=1)
    near, far = (np.array(json.loads(levels)) for levels in own.nodes.thresholds[1:])
    assert (near > far).all()
    assert own.summary.ber_high.item() < common.summary.ber_low.item() / 2


@pytest.mark.slow
def test_workers_and_the_store_give_the_same_thresholds(tmp_path):
    given = LINE.replace(modulation="4-CSK", threshold="per-node", bits=4, trials=100)
    alone = netsim.sweep(given, jobs=1)
    with ThreadPoolExecutor(2) as pool:
        shared = netsim.sweep(given, executor=pool, store=tmp_path / "runs.db")
    resumed = netsim.sweep(given, trials=200, jobs=1, store=tmp_path / "runs.db")
    assert alone.thresholds.item() == shared.thresholds.item() == resumed.thresholds.item()
    assert alone.errors.item() == shared.errors.item()


@pytest.mark.slow
def test_particles_get_thresholds_between_the_levels():
    link = LINE.replace(
        modulation="4-CSK", relays=0, distance="150 nm", molecule_budget=300, bits=4
    )
    found, by_poisson = (chosen(link, engine=engine) for engine in ("particle", "poisson"))
    assert found == pytest.approx(by_poisson, abs=4)


@pytest.mark.parametrize("keys", [{"modulation": "4-PPM"}, {"modulation": "4-D-MoSK", "p1": 0.3}])
def test_an_amplifier_spends_its_share_of_the_budget(keys):
    given = LINE.replace(keys, protocol="FD-AF", scheme="SM-MH", threshold=20, trials=2000)
    spent = netsim.simulate(given, jobs=1).nodes.molecules_per_bit[1]
    assert spent == pytest.approx(5000 * given.p1, rel=0.03)


def test_a_gain_is_refused_once_a_relay_hears_more_than_it_released():
    # The relay counts NOW + NEXT of its own molecules, so its loop is stable below a gain of 9.09.
    loop = SHORT_PULSE.replace(relays=1, scheme="SM-MH", protocol="FD-AF", modulation="4-PPM")
    netsim.simulate(loop, gain=9, trials=1, jobs=1)
    with pytest.raises(netsim.InputError, match=r"runs away.*under 9\.09"):
        netsim.simulate(loop, gain=9.2, trials=1, jobs=1)


@pytest.mark.parametrize("name", theory.__all__)
@pytest.mark.parametrize("keys", [{"modulation": "2-PPM"}, {"code": "repetition(3)"}])
def test_the_theory_of_one_link_refuses_a_table_by_name(name, keys):
    link = LINE.replace(keys, relays=0, threshold=12)
    with pytest.raises(netsim.InputError, match=f"{name} covers only on/off keying"):
        getattr(theory, name)(link)
