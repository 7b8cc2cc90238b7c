import math
from itertools import combinations

import numpy as np
import pytest
from cases import LINK, TWO_HOPS, deviation, no_advice

import netsim
from netsim.engines import network_of
from netsim.studies.design.space import Space

SHORT = TWO_HOPS.replace(bits=8, trials=4000)
LOPSIDED = SHORT.replace({"nodes.R1.position": ["170 nm", 0, 0]})


def designed(scenario, *vary, effort=40_000, jobs=1, **keys):
    return netsim.optimize(scenario, *vary, effort=effort, jobs=jobs, **keys)


@pytest.mark.slow
def test_a_relay_moves_to_the_middle_of_two_like_hops():
    design = designed(LOPSIDED.replace(threshold="optimal"), "positions")
    assert design.improved
    assert design.scenario.nodes["R1"].position == pytest.approx((250e-9, 0, 0), abs=20e-9)
    assert (design.scenario.molecules, design.scenario.threshold) == (2000, "optimal")


@pytest.mark.slow
def test_the_budget_and_the_ends_are_kept_and_the_figures_hold_on_other_trials():
    design = designed(LOPSIDED.replace(molecules=None, molecule_budget=4001))
    again = netsim.simulate(design.scenario, seed=1)
    assert again.nodes.molecules.sum() == 4001
    assert again.nodes.x[[0, 2]].tolist() == [0, 500e-9]
    after, fresh = design.after.iloc[0], again.summary.iloc[0]
    assert deviation(after.ber, after.ber_se, fresh.ber, fresh.ber_se) < 4
    assert after.ber < design.before.ber.item() / 2


@no_advice
def test_spheres_stay_apart_in_a_crowd():
    crowd = SHORT.replace(relays=3, distance="370 nm", molecules=150, threshold=8)
    places = designed(crowd, effort=10_000).scenario.to_graph().nodes(data="position")
    for (m, a), (n, b) in combinations(places, 2):
        assert math.dist(a, b) >= (45e-9 if "S" in (m, n) else 90e-9)


@pytest.mark.slow
@no_advice
def test_a_relay_that_touches_a_wall_is_moved_and_stays_inside():
    slab = SHORT.replace(relays=1, distance="700 nm", molecules=400, degradation=3000)
    slab = slab.replace({"walls.y": [-60e-9, 60e-9], "nodes.R1.position": [250e-9, 15e-9, 0]})
    design = designed(slab.replace(threshold="optimal"), "positions", effort=10_000)
    assert design.improved
    assert abs(design.scenario.nodes["R1"].position[1]) + 45e-9 <= 60e-9


@pytest.mark.slow
def test_the_exact_optimum_is_found_and_then_nothing_better():
    design = designed(LINK.replace(engine="exact", bits=5, threshold=16), "thresholds")
    best = netsim.theory.best_threshold(design.scenario)
    assert math.ceil(design.scenario.nodes["D"].threshold) == best
    second = designed(design.scenario, "thresholds")
    assert (second.improved, second.scenario) == (False, design.scenario)


@pytest.mark.slow
def test_the_seed_decides_the_design_and_the_workers_do_not():
    first, again, other = (
        designed(LOPSIDED, effort=8000, seed=seed, jobs=jobs).scenario.nodes
        for seed, jobs in ((0, 1), (0, 2), (1, 1))
    )
    assert first == again != other


def test_the_search_keeps_to_its_effort():
    sizes = []

    class Counted(netsim.Strategy):
        def __init__(self, node):
            super().__init__(node)
            sizes.append(node.trials * (node.name == "D"))

    designed(SHORT.replace(protocol=Counted), "molecules,positions", effort=10_000)
    assert 9_000 < sum(sizes) - 2 * SHORT.trials <= 10_000


def test_nothing_to_vary_is_refused():
    with pytest.raises(netsim.InputError, match="none to vary"):
        designed(LINK, "positions")


def test_a_given_gain_is_refused_since_it_would_break_the_budget():
    with pytest.raises(netsim.InputError, match="leave the gain out"):
        designed(SHORT.replace(protocol="FD-AF", gain=100), "positions")


def test_a_start_that_is_no_better_than_guessing_is_improved():
    design = designed(SHORT.replace(threshold=60), "thresholds", effort=5000)
    assert design.before.ber.item() > 0.45
    assert design.after.ber.item() < 0.06


CSK = LOPSIDED.replace(
    modulation="4-CSK", threshold=[30, 60, 90], molecules=None, molecule_budget=16_000, trials=1000
)


def test_a_candidate_moves_each_threshold_apart_and_keeps_a_tables_mean_molecules():
    space = Space(network_of(CSK), {"thresholds", "molecules"})
    assert space.design(np.array([0, 1, 0, 0, 0, 0, 0, 0])).nodes["R1"].threshold == (30, 64.67, 90)
    nodes = space.design(np.array([0, 0, 0, 0, 0, 0, -1, 1])).nodes
    # A symbol carries two bits at a mean level of a half, so level 1 is twice a sender's share.
    assert nodes["S"].molecules < 16_000
    assert nodes["S"].molecules + nodes["R1"].molecules == 32_000


@no_advice
@pytest.mark.slow
def test_a_design_has_several_thresholds_for_each_node_and_shows_them():
    design = designed(CSK, "thresholds", effort=2000)
    assert design.improved
    relay, end = (design.scenario.nodes[name].threshold for name in ("R1", "D"))
    assert np.greater(relay, end).tolist() == [True] * 3  # The relay is nearer to its sender.
    assert ", ".join(f"{level:g}" for level in relay) in design._repr_html_()


@pytest.mark.slow
@no_advice
def test_a_design_without_thresholds_keeps_its_automatic_waits():
    given = LOPSIDED.replace(modulation="4-PPM", protocol="FD-DFE", threshold=None, samples="all")
    design = designed(given.replace(molecules=750, wait="auto", trials=2000), effort=8000)
    assert design.improved
    assert design.scenario.wait == "auto"
    assert design.scenario.nodes["R1"].position[0] > 170e-9
