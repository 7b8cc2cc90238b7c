"""The keys of a duct and of walls, from a scenario to its results."""

import json

import numpy as np
import pytest
from cases import LINK, REFERENCE, advice, no_advice

import netsim
from netsim.engines import network_of
from netsim.network.identity import identity
from netsim.results import labels

PULSES = json.loads((REFERENCE / "bounded.json").read_text())
TUBE = netsim.Scenario(
    duct={"radius": "20 um"},
    flow=["0.5 mm/s", 0, 0],
    diffusion=1e-10,
    distance="600 um",
    length="10 um",
    molecules=100,
    bit_interval="1 s",
    samples=5,
    wait="auto",
    bits=8,
    threshold=5,
)
SLAB = LINK.replace(walls={"z": ["-100 nm", "100 nm"]}, bits=8)
BOX = SLAB.replace({"walls.x": [0, "600 nm"], "walls.y": ["-300 nm", "300 nm"]})


def same_run(one, other):
    return identity(network_of(one)) == identity(network_of(other))


@no_advice
@pytest.mark.parametrize("case", PULSES, ids=lambda case: case["name"])
def test_the_impulse_response_agrees_with_the_reference(case):
    link = netsim.Scenario(**case["link"], molecules=1, bit_interval=1)
    found = netsim.impulse_response(link, case["times"]).probability.to_numpy()
    assert found == pytest.approx(case["probability"], abs=1e-3 * max(case["probability"]))


@pytest.mark.parametrize(
    ("scenario", "changes", "message"),
    [
        (TUBE, {"nodes.D.y": "21 um"}, "^D is outside the duct"),
        (TUBE, {"outlet": [0, "15 um", "15 um"]}, "the outlet of S is outside the duct"),
        (TUBE, {"flow": [0, "1 mm/s", 0]}, "flow runs into the wall"),
        (TUBE, {"duct": "10 um"}, "give a table"),
        (TUBE, {"duct": {"diameter": "10 um"}}, "'diameter' is no part"),
        (TUBE, {"duct.radius": 0}, "radius = 0: must be above 0"),
        (TUBE, {"walls.y": [-1, 1]}, "duct and walls both"),
        (SLAB, {"nodes.S.z": "101 nm"}, "^S is outside the walls, beyond the wall at z = 1e-07"),
        (SLAB, {"outlet": [0, 0, "-101 nm"]}, "the outlet of S is outside the walls"),
        (SLAB, {"nodes.D.z": "-56 nm"}, "sphere of D.* through the wall at z = -1e-07"),
        (SLAB, {"flow": [0, 0, "1 mm/s"]}, "flow runs into a wall along z"),
        (SLAB, {"walls.z": ["1 um", "-1 um"]}, "wrong order"),
        (SLAB, {"walls.z": "1 um"}, "the low and the high wall"),
    ],
)
def test_bad_input_is_refused_with_its_cause(scenario, changes, message):
    with pytest.raises(netsim.InputError, match=message):
        scenario.replace(changes)


@pytest.mark.parametrize(("scenario", "name"), [(TUBE, "duct"), (SLAB, "walls")])
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("receiver", "absorbing"),
        ("response", {"times": [0, 1], "values": [1e-3, 0]}),
        ("scatter", "1 nm"),
        ("mobility", 1e-12),
    ],
)
def test_what_needs_open_space_is_refused_by_name(scenario, name, key, value):
    with pytest.raises(netsim.InputError, match=f"{key}.*{name}"):
        scenario.replace({key: value})


def test_nodes_may_touch_a_wall_and_share_a_segment_of_a_duct():
    assert SLAB.replace({"nodes.S.z": "100 nm", "nodes.D.z": "-55 nm"}).nodes["D"].z == -55e-9
    assert TUBE.replace({"distance": "1 nm", "nodes.S.y": "20 um"}).distance == 1e-9


def test_samples_are_spread_and_a_segment_is_a_diameter_long_by_default():
    assert TUBE.sample_spacing == "spread"
    assert TUBE.replace(duct=None).sample_spacing == 20e-6
    assert same_run(TUBE.replace(length=None), TUBE.replace(length="40 um"))


def test_sides_that_are_all_open_are_open_space():
    assert same_run(SLAB.replace({"walls.z": ["none", None]}), LINK.replace(bits=8))
    assert BOX.replace({"walls.x": None, "walls.y": "none"}) == SLAB


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_scenario_loads_equal(suffix, tmp_path):
    swept = SLAB.replace(sweep={"walls": {"y": [["-1 um", "none"], "none"]}})
    for scenario in (TUBE, swept, SLAB.replace(assumed={"walls": {"y": [-1, None]}})):
        scenario.save(tmp_path / f"saved.{suffix}")
        assert netsim.load(tmp_path / f"saved.{suffix}") == scenario


@no_advice
def test_parts_are_swept_and_shown_with_their_units(tmp_path):
    radii = {"duct.radius": {"start": "10 um", "stop": "20 um", "points": 2}}
    rows = netsim.sweep(TUBE.replace(length=None), trials=20, store=tmp_path / "s.db", **radii)
    assert labels.cells(rows, "duct.radius") == ["10 µm", "20 µm"]
    assert rows["length"].tolist() == [20e-6, 40e-6]
    assert rows.radius.isna().all()
    assert netsim.read_results(tmp_path / "s.db")["duct.radius"].tolist() == [10e-6, 20e-6]
    rows = netsim.sweep(SLAB, trials=20, **{"walls.y": [["-1 um", "none"], "none"]})
    assert labels.cells(rows, "walls.y") == ["(-1, none) µm", "none"]
    assert labels.distinguishing(rows) == ["walls.y"]
    assert rows.release.isna().all()


def test_a_boundary_may_be_assumed_or_assumed_away():
    assert same_run_of_plan(SLAB, {"walls": "none"}, SLAB.replace(walls=None))
    assert same_run_of_plan(BOX, {"walls.x": "none", "walls.y": "none"}, SLAB)
    assert same_run_of_plan(TUBE, {"duct.radius": "9 um"}, TUBE.replace({"duct.radius": "9 um"}))


def same_run_of_plan(scenario, assumed, expected):
    plan = network_of(scenario.replace(assumed=assumed)).planned
    return identity(plan) == identity(network_of(expected))


def test_keys_of_the_other_kind_of_receiver_are_reported_as_idle():
    assert advice(TUBE) == []
    (said,) = advice(TUBE.replace(radius="1 um"))
    assert said.startswith("radius has no effect, as a receiver counts a whole length")
    said = " ".join(advice(LINK.replace(length="1 um", release="point")))
    assert "length has no effect, as there is no duct" in said
    assert "release has no effect, as there is no duct" in said
    assumed_away = TUBE.replace(radius="1 um", assumed={"duct": "none"})
    assert "no effect" not in " ".join(advice(assumed_away))


def test_only_a_closed_box_without_degradation_warns_of_endless_isi():
    cases = BOX, BOX.replace(degradation=6000), BOX.replace({"walls.x": [0, "none"]})
    assert ["ISI never ends" in " ".join(advice(each)) for each in cases] == [True, False, False]


@pytest.mark.parametrize(
    "scenario",
    [
        TUBE.replace(length="400 um", molecules=12, samples=20, threshold=None, trials=20_000),
        BOX.replace(degradation=2e4, samples=100, sample_spacing="1 us", threshold=None).replace(
            molecules=80
        ),
    ],
)
def test_the_poisson_model_is_warned_of_when_molecules_are_counted_many_times(scenario):
    with pytest.warns(netsim.ModelWarning) as caught:
        netsim.simulate(scenario)
    assert any("Poisson approximation does not hold" in str(each.message) for each in caught)


def parallel_relays(apart):
    xs = {"S": 0, "A": 600e-6, "B": 600e-6 + apart, "D": 1200e-6}
    nodes = {name: {"position": [x, 0, 0]} for name, x in xs.items()}
    edges = [("S", "A"), ("S", "B"), ("A", "D"), ("B", "D")]
    return TUBE.replace(distance=None, edges=edges, nodes=nodes)


@pytest.mark.parametrize(
    ("apart", "engine", "is_warned"),
    [(0, "poisson", True), (8e-6, "rare", True), (1e-5, "poisson", False), (0, "particle", False)],
)
def test_relays_that_count_the_same_molecules_are_warned_of(apart, engine, is_warned):
    found = advice(parallel_relays(apart).replace(engine=engine))
    assert any("segments of A and B overlap" in text for text in found) == is_warned


def test_a_duct_names_its_regime_peclet_number_and_travel_time():
    (said,) = network_of(TUBE.replace(relays=1)).channel.account()
    # v a / D = 500 × 20 / 100, and a hop of 300 µm takes 0.6 s at 500 µm/s.
    assert said.startswith("On S → R1, R1 → D, the regime is transition, at a Péclet number of 100")
    assert said.endswith("the mean flow takes 0.6 s.")


@pytest.mark.parametrize(
    ("scenario", "label", "heights"), [(TUBE, "y (µm)", [-20, 20]), (SLAB, "z (nm)", [-100, 100])]
)
def test_the_boundary_is_drawn_to_scale(scenario, label, heights):
    ax = netsim.plot_network(scenario)
    assert ax.get_ylabel() == label
    assert np.ravel([line.get_ydata() for line in ax.lines]) == pytest.approx(np.repeat(heights, 2))
