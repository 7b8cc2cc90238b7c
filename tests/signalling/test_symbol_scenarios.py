"""Modulations and codes as users meet them: budgets, messages, channels, sweeps and bad input."""

import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from by_hand import link_errors, uniform
from cases import LINK, TWO_HOPS, deviation, no_advice
from scipy import stats

import netsim
from netsim.cli import main
from netsim.engines import network_of, side_by_side
from netsim.engines.poisson import ENGINE

pytestmark = no_advice

OWN = {"levels": [[[0, 0]], [[1, 0]], [[0, 1]], [[0.5, 0.5]]]}
FAIR = TWO_HOPS.replace(molecules=None, molecule_budget=4000, protocol="FD-DFE", threshold=None)
SMALL = LINK.replace(bits=8, trials=200, threshold=None)
MINE = SMALL.replace(modulation=OWN, code={"generator": ["1010", "0111"]}, threshold=[3, 8])


def row(scenario, **keys):
    return netsim.simulate(scenario, **keys).summary.iloc[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": {"levels": [[[0]], [[1]]]}},
        {"code": "repetition(1)"},
        {"code": {"words": ["00", "01", "10", "11"]}},
        {"code": {"generator": np.eye(3)}},
        {"modulation": {"levels": [[[0, 0]], [[0, 1]], [[1, 0]], [[1, 1]]]}},
        {"modulation": {"levels": [[[0], [0]], [[1], [0]]]}},
        {"modulation": {"levels": [[[0]], [[0.5]]]}, "molecules": 4000},
    ],
)
def test_a_table_that_spells_out_on_off_keying_has_its_exact_error_rate(keys):
    found = row(LINK.replace(keys), bits=6, trials=8000)
    assert deviation(found.ber, found.ber_se, link_errors(6).mean()) < 4


@pytest.mark.parametrize(
    ("keys", "level_one", "slot"),
    [
        ({}, 2000, 200e-6),
        ({"modulation": "4-CSK"}, 4000, 400e-6),  # 2000 × 0.5 × 2 bits / 0.5
        ({"modulation": "8-PPM"}, 3000, 75e-6),
        ({"modulation": "4-PPM", "p1": 0.25}, 1000, 100e-6),
        ({"modulation": "MCSK", "p1": 0.25}, 2000, 200e-6),
        ({"code": "Hamming(7,4)"}, 1142, 800e-6 / 7),
        ({"code": "repetition(3)", "modulation": "2-MoSK"}, 333, 200e-6 / 3),
    ],
)
def test_a_budget_gives_each_bit_the_same_time_and_molecules(keys, level_one, slot):
    scenario = FAIR.replace(keys)
    assert network_of(scenario).roles["R1"].molecules == level_one
    found = row(scenario, bits=24, trials=1000)
    assert (found.slot_interval, found.bit_interval) == pytest.approx((slot, 200e-6))
    assert found.molecules_per_bit == pytest.approx(4000 * scenario.p1, rel=0.03)


def test_a_release_is_rounded_with_halves_to_even():
    keys = {"modulation": {"levels": [[[0.25]], [[0.75]]]}, "molecules": 10, "threshold": 1}
    assert [row(SMALL.replace(keys), message=bit).molecules_per_bit for bit in "01"] == [2, 8]


def test_a_slot_interval_gives_the_same_run_as_its_bit_interval():
    by_bit, by_slot = (row(SMALL, modulation="4-PPM", slot_interval=each) for each in (None, 1e-4))
    assert by_bit.drop("scenario").equals(by_slot.drop("scenario"))
    assert (by_slot.samples, by_slot.bit_interval) == (5, 200e-6)


def test_the_delay_runs_from_a_symbols_first_slot_to_its_decision():
    assert row(FAIR, modulation="8-PPM", trials=1).delay == pytest.approx(2 * 3 * 200e-6)


def test_all_bits_of_a_random_message_count_even_past_the_number_asked_for():
    assert len(netsim.simulate(SMALL, modulation="8-PPM", bits=7).by_bit) == 9


def test_the_padding_of_a_fixed_message_does_not_count():
    class Sevens(netsim.SymbolStrategy):
        def decide(self, symbol, counts, interference):
            return np.full(self.node.trials, 0b111)

    result = netsim.simulate(SMALL, modulation="8-PPM", protocol=Sevens, message=b"H")
    assert result.by_bit.ber.tolist() == [1, 0, 1, 1, 0, 1, 1, 1]  # H is 01001000.
    assert (result.summary.ber.item(), result.summary.ser.item()) == (0.75, 1)
    result = netsim.simulate(SMALL, modulation="8-PPM", protocol=Sevens, message="1111")
    assert result.summary.ber.item() == 0


@pytest.mark.parametrize(("engine", "tolerance"), [("exact", 1e-8), ("poisson", 0.01)])
def test_information_is_that_of_the_binary_channel(engine, tolerance):
    # The only bit of a message is never a false alarm, so this is a Z channel.
    miss = stats.poisson.cdf(14, 2000 * sum(uniform(250e-9, m * 20e-6) for m in range(1, 11)))
    ones = 0.3 * (1 - miss)
    expected = stats.entropy([ones, 1 - ones], base=2) - 0.3 * stats.entropy(
        [miss, 1 - miss], base=2
    )
    found = row(LINK, bits=1, p1=0.3, threshold=15, engine=engine, trials=100_000)
    assert found.information == pytest.approx(expected, abs=tolerance)
    assert found.information_rate == pytest.approx(found.information * 5000)


def two_slot_errors(first, second):
    """Return the error rate of one 2-PPM symbol, from the mean counts at the lags 0 and 1."""
    return stats.skellam.cdf(-1, first, second) / 2 + math.exp(-first) / 2


def test_a_response_of_ones_own_may_be_a_function_or_a_table():
    keys = {"modulation": "2-PPM", "bits": 1, "molecules": 100, "samples": 1, "trials": 20_000}
    link = SMALL.replace(keys, bit_interval=2, sample_spacing=1)
    Path("pulse.csv").write_text("time,probability\n0,0\n1,0.02\n2,0.01\n3,0\n")
    for response in (
        "pulse.csv",
        lambda distance, time: np.interp(time, range(4), [0, 0.02, 0.01, 0]),
    ):
        found = row(link, response=response)
        assert deviation(found.ber, found.ber_se, two_slot_errors(2, 1)) < 4


@pytest.mark.parametrize("engine", ["poisson", "particle"])
def test_an_absorbing_receiver_counts_the_arrivals_of_each_slot(engine):
    link = netsim.load("absorbing_link").replace(modulation="2-PPM", molecules=6, bits=1)
    first, both = (math.erfc(5 / math.sqrt(4 * 79.4 * time)) / 2 for time in (0.25, 0.5))
    expected = two_slot_errors(6 * first, 6 * (both - first))
    if engine == "particle":  # Each molecule arrives at most once.
        arrivals = stats.multinomial(6, [first, both - first, 1 - both])
        late = sum(arrivals.pmf([a, b, 6 - a - b]) for b in range(7) for a in range(min(b, 7 - b)))
        expected = late / 2 + (1 - first) ** 6 / 2
    found = row(link, engine=engine, trials=20_000)
    assert deviation(found.ber, found.ber_se, expected) < 4


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"modulation": "4-MoSK"}, {"code": "Hamming(7,4)"}])
def test_particles_agree_with_poisson_counts_where_samples_are_far_apart(keys):
    line = FAIR.replace(keys, observation="sphere", sample_spacing=35e-6, bits=8, trials=4000)
    line = line.replace(molecule_budget=2000)
    poisson, particle = (row(line, engine=engine) for engine in ("poisson", "particle"))
    assert poisson.ber > 0.01
    assert deviation(poisson.ber, poisson.ber_se, particle.ber, particle.ber_se) < 4


@pytest.mark.parametrize(
    ("keys", "thresholds"),
    [
        ({"modulation": "4-CSK", "protocol": "FD-A-BI-SI"}, [[3, 9, 14], [4, 9, 17]]),
        ({"code": "Hamming(7,4)", "modulation": "MCSK", "protocol": "HD"}, [5, 8]),
        ({"modulation": "4-PPM", "protocol": "FD-A-SI"}, [None, None]),
        ({"modulation": "8-PPM"}, [None, None]),
    ],
)
def test_batches_side_by_side_equal_separate_ones(keys, thresholds):
    line = FAIR.replace(keys, scheme="SM-MH", bits=12)
    batches = [
        side_by_side.TrialSet(
            network_of(line.replace(threshold=each)), n, np.random.SeedSequence(n)
        )
        for each, n in zip(thresholds, (40, 70), strict=True)
    ]
    together = side_by_side.run_side_by_side(batches)
    assert pickle.dumps(together) == pickle.dumps([ENGINE.run_each([one])[0] for one in batches])


def test_a_sweep_takes_tables_and_lets_the_samples_follow():
    modulations = ["OOK", "4-CSK", "8-PPM", OWN]
    rows = netsim.sweep(FAIR.replace(bits=6, trials=50), modulation=modulations, store="runs.db")
    assert rows.samples.tolist() == [10, 20, 3, 10]
    assert rows.modulation[3].startswith("levels ")
    assert rows.ber[3] == row(FAIR, bits=6, trials=50, modulation=OWN).ber
    again = netsim.sweep(FAIR.replace(bits=6, trials=50), modulation=modulations, store="runs.db")
    pd.testing.assert_frame_equal(rows, again)


def test_tables_that_differ_are_different_points_of_a_store():
    codes = [{"words": ["01", "10"]}, {"words": ["00", "11"]}, {"words": ["10", "01"]}]
    stored = netsim.sweep(SMALL, code=codes, threshold=5, store="runs.db")
    assert stored.code.nunique() == 3
    assert stored.ber.tolist() == [row(SMALL, code=code, threshold=5).ber for code in codes]


def test_a_sweep_takes_lists_of_thresholds_in_a_list():
    lists = [[3, 9, 14], [4, 9, 17]]
    rows = netsim.sweep(SMALL, modulation="4-CSK", threshold=lists)
    assert rows.ber.tolist() == [row(SMALL, modulation="4-CSK", threshold=one).ber for one in lists]


@pytest.mark.slow
def test_two_workers_give_the_same_rows():
    first, second = (netsim.sweep(MINE, molecules=[900, 2000], jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(first, second)


def test_tables_of_ones_own_survive_files_graphs_and_pickles():
    for name in ("mine.toml", "mine.json"):
        MINE.save(name)
        assert netsim.load(name) == MINE
    assert pickle.loads(pickle.dumps(MINE)) == MINE
    assert row(netsim.Scenario.from_graph(MINE.to_graph())).ber == row(MINE).ber


def test_the_command_line_sets_a_table_a_code_and_thresholds(monkeypatch):
    SMALL.save("link.toml")
    settings = (
        "modulation={ levels = [[[0, 0]], [[1, 0]], [[0, 1]], [[0.5, 0.5]]] }",
        'code={ generator = ["1010", "0111"] }',
        "threshold=[[3, 8]]",
    )
    command = ["netsim", "run", "link.toml", "--out", "rows.csv"]
    monkeypatch.setattr("sys.argv", command + [f"--set={each}" for each in settings])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert pd.read_csv("rows.csv").ber.item() == row(MINE).ber


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modulation": {"levels": [[[0, 1]], [[1]]]}}, "ragged.*the same slots"),
        ({"modulation": {"levels": [[[0.5]], [[0.5]]]}}, "0 and 1 have the same levels.*change"),
        ({"modulation": {"levels": [[[0]], [[0.5]], [[1]]]}}, r"3 symbols.*2\^k.*use 2, 4"),
        ({"modulation": {"levels": [[[0]], [[2]]]}}, "from 0 to 1; divide"),
        ({"modulation": {"levels": [0, 1]}}, "three lists deep; give levels"),
        ({"modulation": "PPM"}, 'number of symbols too, like "4-PPM"'),
        ({"modulation": "1.6-PPM"}, "unknown modulation"),
        ({"modulation": "2048-PPM"}, "past the limit of 1,024; use fewer"),
        ({"code": {"generator": ["110", "011", "101"]}}, "not of full rank.*remove a row"),
        ({"code": {"generator": np.eye(17)}}, "17 rows, past the limit of 16"),
        ({"code": {"words": ["01", "1"]}}, "ragged.*the same length"),
        ({"code": {"words": ["01", "01"]}}, "have the same word"),
        ({"code": {"words": [110, 11]}}, "bits in quotes"),
        ({"code": "RLIM(10,8,2)"}, "only 27 words.*longer words"),
        ({"code": "RLIM(31,17,2)"}, "limit of 16 bits"),
        ({"code": "Hamming(31,26)"}, "generator of your own"),
        ({"code": "repetition(11)", "modulation": "1024-PPM"}, "2,048 cells.*a shorter code"),
        ({"modulation": "4-CSK", "threshold": 12}, "4 levels, so it takes 3 thresholds"),
        ({"modulation": "4-CSK", "threshold": [3, 2, 9]}, "ascending order"),
        ({"modulation": "4-CSK", "threshold": "closed-form"}, 'use "optimal"'),
        ({"modulation": "4-PPM", "samples": 10}, 'samples = 10.*a slot of.*samples = "all"'),
        ({"modulation": "256-PPM"}, "holds 0 samples.*spread"),
        ({"modulation": "4-PPM", "weights": [1] * 10}, "10 numbers for samples = 5"),
        ({"modulation": "4-PPM", "clock_offset": 5e-5}, "under half of a slot"),
        ({"code": "RLIM(16,13,0)", "protocol": "FD-DFE"}, "limit of 4,096.*a hard decision"),
        ({"modulation": "16-PPM", "protocol": "FD-SEQ", "lookahead": 3}, "limit of 2.*lower"),
        ({"modulation": "1024-MoSK", "bits": 10**6}, "limit"),
    ],
)
def test_bad_input_is_refused_before_any_work_with_its_cause_and_a_remedy(keys, message):
    with pytest.raises(netsim.InputError, match=message):
        network_of(SMALL.replace(keys))


@pytest.mark.parametrize("engine", ["exact", "analytic"])
def test_the_engines_with_formulas_refuse_other_tables(engine):
    with pytest.raises(netsim.InputError, match=f'"{engine}" covers only on/off'):
        row(SMALL, modulation="4-PPM", engine=engine)


def test_a_vote_needs_symbols_of_one_bit():
    with pytest.raises(netsim.InputError, match=r'vote on one bit.*use fusion = "sum"'):
        netsim.load("diamond").replace({"nodes.D.fusion": "or"}, modulation="4-PPM")


@pytest.mark.parametrize(("order", "lookahead"), [(16, 2), (32, 1), (64, 1), (128, 0)])
def test_the_default_lookahead_drops_to_fit(order, lookahead):
    network = network_of(SMALL.replace(modulation=f"{order}-CSK", protocol="FD-SEQ"))
    assert network.roles["D"].lookahead == lookahead
