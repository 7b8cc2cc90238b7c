"""`solve` finds where the error rate crosses a target, or says that it does not."""

import bisect
import math
import sys

import numpy as np
import pytest
from cases import LINK, TWO_HOPS, no_advice
from scipy import stats

import netsim
from netsim.cli import main
from netsim.studies.solving.crossing import Reading, Search

FREE = LINK.replace(threshold="optimal", bit_interval="400 us", bits=10)
EXACT = FREE.replace(engine="exact")
BUDGET = TWO_HOPS.replace(molecules=None, molecule_budget=6000, threshold=12, bits=5, trials=10)


def exact_ber(**keys):
    return netsim.simulate(EXACT, **keys).summary.ber.item()


def bisected(target, low, high):
    numbers = range(low, high)
    return numbers[bisect.bisect(numbers, 0, key=lambda n: exact_ber(molecules=n) <= target)]


def crossing(curve, search, error=0.0, seed=0):
    """Run a search on a known curve, whose readings have a relative standard error."""
    steps, rng = search.run(), np.random.default_rng(seed)
    value = next(steps)
    while True:
        ber = min(0.5, curve(value) * math.exp(error * rng.standard_normal()))
        low, high = ber * np.exp(1.96 * error * np.array([-1, 1]))
        try:
            value = steps.send(Reading(value, ber, low, high))
        except StopIteration as ended:
            return ended.value


def test_it_agrees_with_a_bisection_of_the_exact_rate():
    row = netsim.solve(EXACT, "molecules", ber=1e-4, between=(1000, "2e4")).iloc[0]
    assert row.molecules == row.solved_high == row.solved_low + 1 == bisected(1e-4, 1000, 20_000)
    assert row.ber == exact_ber(molecules=row.molecules)
    assert row.threshold == netsim.theory.best_threshold(EXACT.replace(molecules=row.molecules))


def test_a_rate_that_rises_with_a_quantity_is_solved_too():
    row = netsim.solve(EXACT, "distance", ber=1e-2, between=("200 nm", "1 um")).iloc[0]
    assert exact_ber(distance=row.solved_low) <= 1e-2 < exact_ber(distance=row.solved_high)
    assert row.ber == pytest.approx(1e-2, rel=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_a_bracket_is_narrow_and_soon_found_on_a_random_curve(seed):
    rng = np.random.default_rng(seed)
    power, target = rng.uniform(0.3, 2) * rng.choice([-1, 1]), 10 ** -rng.uniform(2, 12)
    scale = stats.norm.isf(target)  # which puts the crossing at 1
    search = Search(target, (rng.uniform(0.1, 0.8), rng.uniform(1.3, 3)), False, 0.1)
    low, high = crossing(lambda x: stats.norm.sf(scale * x**power), search, 0.05, seed).bracket
    assert abs(stats.norm.logsf(scale * low**power) - stats.norm.logsf(scale * high**power)) < 1.5
    assert len(search.readings) <= 12


def test_the_bracket_holds_the_crossing_of_a_noisy_staircase():
    def curve(x):
        return math.exp(-x - 0.3 * math.floor(x))

    found = (crossing(curve, Search(curve(9.5), (1, 50), False, 0.1), 0.05, s) for s in range(200))
    assert np.mean([low < 9.5 < high for _, (low, high), _ in found]) >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "target"), [("poisson", 3e-3), ("rare", 1e-6)])
@no_advice
def test_the_bracket_holds_the_exact_answer_in_nine_seeds_of_ten(engine, target):
    keys = {"engine": engine, "seed": range(50), "jobs": 1}
    rows = netsim.solve(FREE, "molecules", ber=target, between=(1000, 50_000), **keys)
    truth = bisected(target, 1000, 50_000)
    assert ((rows.solved_low <= truth) & (truth <= rows.solved_high)).mean() >= 0.9


def test_under_an_error_floor_the_row_says_so_and_has_no_answer():
    fixed = EXACT.replace(threshold=14)
    with pytest.warns(netsim.ModelWarning, match="does not clearly cross 1e-09"):
        row = netsim.solve(fixed, "molecules", ber=1e-9, between=(500, 50_000)).iloc[0]
    assert row[["molecules", "solved_low", "solved_high"]].isna().all()
    assert row.stopped == "not crossed"
    assert row.ber < 2 * exact_ber(threshold=14, molecules=netsim.theory.best_molecules(fixed))


def test_too_few_trials_for_a_good_answer_are_warned_of():
    with pytest.warns(netsim.ModelWarning, match="100 trials count few errors at a rate of 0.005"):
        netsim.solve(FREE, "molecules", ber=5e-3, between=(1000, 50_000), trials=100, bits=50)


def test_of_two_crossings_the_lower_is_given_with_a_warning():
    with pytest.warns(netsim.ModelWarning, match="more than once"):
        rows = netsim.solve(EXACT, "molecules", ber=1e-2, between=(500, 50_000), threshold=14)
    found = rows.molecules.item()
    assert exact_ber(threshold=14, molecules=found - 1) > 1e-2 >= rows.ber.item()


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_sweep_is_solved_point_by_point_and_only_its_answers_are_stored(jobs):
    keys = {"ber": 1e-2, "between": (500, 20_000), "precision": 0.3}
    rows = netsim.solve(FREE, "molecules", noise=[0, 0.5], store="s.db", jobs=jobs, **keys)
    alone = netsim.solve(FREE, "molecules", noise=0.5, jobs=1, **keys)
    assert rows.molecules[0] < rows.molecules[1] == alone.molecules.item()
    stored = netsim.read_results("s.db")
    assert stored[["molecules", "solved_low", "ber"]].equals(
        rows[["molecules", "solved_low", "ber"]]
    )


def test_the_worst_destination_reaches_the_target():
    graph = netsim.topologies.tree(2, 1, "250 nm")
    star = netsim.Scenario.from_graph(graph, molecules=1, bit_interval="400 us", bits=10)
    star = star.replace({"nodes.D2.radius": "35 nm"}, protocol="FD-DFE")
    rows = netsim.solve(star, "molecules", ber=1e-2, between=(500, 50_000), jobs=1)
    near, far = rows.set_index("destination").ber[["D1", "D2"]]
    assert near < far == pytest.approx(1e-2, rel=0.3)


@pytest.mark.parametrize(
    ("key", "keys", "message"),
    [
        ("molecules", {"between": (9, 5)}, "in that order"),
        ("molecules", {"ber": 0}, "ber = 0: must be above 0"),
        ("molecules", {"ber": 1e-9}, 'too low to count .* engine = "rare"'),
        ("molecules", {"molecules": 5}, "cannot be set or swept too"),
        ("protocol", {"between": ("FD", "HD")}, "only a numeric key"),
        ("molcules", {}, "did you mean 'molecules'"),
        ("trials", {}, "cannot solve for 'trials'"),
        ("distance", {"between": ("1 nm", "1 um")}, "distance = 1e-09: .* overlap"),
    ],
)
def test_a_bad_question_is_refused_with_its_cause(key, keys, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.solve(FREE, key, **{"ber": 1e-3, "between": (10, 1000)} | keys)


def test_the_command_shows_and_writes_the_answer(monkeypatch, capsys):
    EXACT.save("link.toml")
    command = "netsim solve link.toml molecules --ber 1e-4 --between 1000 2e4 --out rows.csv"
    monkeypatch.setattr(sys, "argv", command.split())
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == 0
    row = netsim.read_results("rows.csv").iloc[0]
    assert exact_ber(molecules=row.solved_low) > 1e-4 >= exact_ber(molecules=row.molecules)
    assert f"{row.solved_low:,.0f} and {row.molecules:,}" in capsys.readouterr().out


@no_advice
def test_a_coordinate_moves_a_node_and_a_position_withdraws_it():
    moved = BUDGET.replace({"nodes.R1.y": "100 nm"})
    placed = BUDGET.replace({"nodes.R1.position": ["250 nm", "100 nm", 0]})
    assert netsim.simulate(moved).nodes.equals(netsim.simulate(placed).nodes)
    assert moved.replace({"nodes.R1.position": [2e-7, 0, 0]}).nodes["R1"].y is None
    assert netsim.Scenario.from_graph(moved.to_graph()) == placed
    rows = netsim.sweep(BUDGET, {"nodes.D.x": {"start": "500 nm", "stop": "600 nm", "points": 2}})
    assert rows.distance.tolist() == rows["nodes.D.x"].tolist() == [5e-7, 6e-7]


@no_advice
def test_the_other_senders_divide_what_a_share_leaves():
    line = BUDGET.replace({"nodes.R1.share": 0.29}, relays=2, molecule_budget=100)
    assert netsim.simulate(line).nodes.molecules.tolist()[:3] == [35, 29, 35]
    with pytest.raises(netsim.InputError, match=r"add up to 1\.09"):
        line.replace({"nodes.S.share": 0.8})
    with pytest.raises(netsim.InputError, match="fraction of molecule_budget, which is missing"):
        line.replace(molecule_budget=None, molecules=5)
