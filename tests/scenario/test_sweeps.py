import numpy as np
import pytest
from cases import LINK, TWO_HOPS

import netsim


def points(scenario, **sweep):
    return [swept for swept, _ in scenario.replace(sweep=sweep).points()]


@pytest.mark.parametrize(
    ("key", "axis", "values"),
    [
        ("threshold", {"start": 0.1, "stop": 0.4, "step": 0.1}, [0.1, 0.2, 0.3, 0.4]),
        ("threshold", {"start": 9, "stop": 4, "step": -2}, [9, 7, 5]),
        ("distance", {"start": "200 nm", "stop": "0.4 um", "points": 3}, [2e-7, 3e-7, 4e-7]),
        ("molecules", {"start": 10, "stop": 1e3, "points": 3, "scale": "log"}, [10, 100, 1000]),
        ("bits", np.arange(1, 3), [1, 2]),
        ("memory", [1, "all"], [1, None]),
        ("nodes.D.radius", ["40 nm"], [4e-8]),
    ],
)
def test_an_axis_expands_to_its_values_in_si(key, axis, values):
    assert [point[key] for point in points(LINK, **{key: axis})] == values


def test_a_case_takes_the_axes_that_it_does_not_set():
    cases = [{"label": "baseline", "relays": 0}, {"label": "half", "protocol": "HD"}]
    rows = netsim.sweep(TWO_HOPS, cases=cases, relays=[1, 2], trials=2)
    assert rows[["label", "protocol", "relays"]].to_numpy().tolist() == [
        ["baseline", "FD", 0],
        ["half", "HD", 1],
        ["half", "HD", 2],
    ]


def test_a_vector_is_one_value_and_a_list_of_them_is_an_axis():
    assert netsim.sweep(LINK, flow=[1e-3, 0, 0], trials=2).flow_x.tolist() == [1e-3]
    assert netsim.sweep(LINK, flow=[[0, 0], [1e-3, 0]], trials=2).flow_x.tolist() == [0, 1e-3]


def test_a_per_node_key_gets_a_column():
    rows = netsim.sweep(TWO_HOPS, {"nodes.R1.threshold": [0, 12]}, message="0", trials=50)
    assert rows["nodes.R1.threshold"].tolist() == [0, 12]
    assert rows.ber[0] > 0.5
    assert rows.ber[1] == 0


def test_every_point_is_checked_before_the_first_runs():
    class Unreached(netsim.Strategy):
        def __init__(self, node):
            pytest.fail("a point ran")

    with pytest.raises(netsim.InputError, match=r"the point relays = 9: .* overlap"):
        netsim.sweep(TWO_HOPS, protocol=Unreached, relays=[1, 9])


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"seed": range(10**15)}, "past the limit"),
        ({"seed": range(1000), "bits": range(1, 1000)}, "999,000 points, past the limit"),
        ({"threshold": {"start": 0, "stop": 1, "step": 1e-20}}, "past the limit"),
        ({"threshold": {"start": 0, "stop": 5, "step": -1}}, "lead from start to stop"),
        ({"threshold": {"start": 0, "stop": 5, "points": 3, "scale": "log"}}, "above 0"),
        ({"threshold": []}, "at least one value"),
        ({"treshold": [1]}, "did you mean 'threshold'"),
        ({"cases": [{"relays": 1}]}, "with a label"),
        ({"cases": [{"label": "a"}, {"label": "a"}]}, "used twice"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_cause(sweep, message):
    with pytest.raises(netsim.InputError, match=message):
        LINK.replace(sweep=sweep)


def test_simulate_does_not_take_a_sweep():
    with pytest.raises(netsim.InputError, match=r"run it with netsim\.sweep"):
        netsim.simulate(LINK.replace(sweep={"bits": [1, 2]}))


def test_setting_trials_withdraws_a_swept_precision():
    study = LINK.replace(
        sweep={"precision": [0.05, 0.1], "cases": [{"label": "a", "max_trials": 9}]}
    )
    assert netsim.sweep(study, trials=20).trials.tolist() == [20]


def test_rows_show_what_was_used_when_every_node_has_its_own_value():
    sending, deciding = {"molecules": 4000}, {"protocol": "HD", "threshold": 15}
    moved = deciding | {"threshold": 9, "position": ["700 nm", 0]}
    nodes = {"S": sending, "R1": sending | deciding, "D": moved}
    with pytest.warns(netsim.ModelWarning, match="molecules has no effect"):
        rows = netsim.sweep(TWO_HOPS.replace(nodes=nodes, threshold=None), molecules=[9], trials=2)
    shown = rows.loc[0, ["protocol", "molecules", "threshold", "threshold_rule", "distance"]]
    assert shown.tolist() == ["HD", 4000, 9, "fixed", 7e-7]


@pytest.mark.parametrize(("key", "axis"), [("gain", [1, 100]), ("fusion", ["sum", "and"])])
def test_a_key_without_effect_does_not_seem_to_have_one(key, axis):
    with pytest.warns(netsim.ModelWarning, match=f"{key} has no effect"):
        assert netsim.sweep(TWO_HOPS, {key: axis}, trials=200).errors.nunique() == 1


def test_a_case_may_have_an_axis_of_its_own():
    cases = [
        {"label": "near", "molecules": [10, 20], "flow": [0, 0, 1e-3]},
        {"label": "far", "molecules": {"start": 30, "stop": 50, "step": 10}},
        {"label": "usual"},
    ]
    given = LINK.replace(sweep={"cases": cases, "molecules": [7], "bits": [2, 3]})
    found = [
        (swept["label"], point.molecules) for swept, point in given.points() if point.bits == 2
    ]
    assert found == [
        ("near", 10),
        ("near", 20),
        ("far", 30),
        ("far", 40),
        ("far", 50),
        ("usual", 7),
    ]
    given.save("s.toml")
    assert netsim.load("s.toml") == given
