"""A channel given as a table or as a function."""

import math
from pathlib import Path

import by_hand
import numpy as np
import pandas as pd
import pytest
from cases import CASES, LINK, TWO_HOPS, advice, deviation, no_advice, scenario

import netsim
from netsim.cli import actions

TRIANGLE = {"times": [0, "50 us", "500 us"], "values": [1, 3, 1], "baseline": 1, "scale": 1e-3}


def passive(offset, times):
    form = by_hand.uniform if offset.any() else by_hand.sphere
    return [form(math.hypot(*offset), t) for t in times]


def test_a_tabulated_copy_gives_the_passive_error_rate():
    times = 20e-6 * np.arange(1, 501)
    copy = LINK.replace(response={"times": times, "values": passive(np.array([250e-9]), times)})
    ber = netsim.simulate(copy, engine="exact").summary.ber[0]
    assert ber == pytest.approx(CASES["link"]["expected"]["D"]["ber"], rel=1e-8)


@no_advice
@pytest.mark.parametrize("name", ["SM-MH HD-A-BI", "late relay", "two-way, taking turns"])
def test_a_function_serves_any_network(name):
    row = netsim.simulate(scenario(name), response=passive, trials=4000).summary.iloc[-1]
    expected = CASES[name]["expected"].get("D") or CASES[name]["expected"]["east/B"]
    assert deviation(row.ber, row.ber_se, expected["ber"], expected["se"]) < 4
    assert row.response.startswith("passive ")


def test_a_table_is_linear_between_its_points_and_never_negative():
    given = LINK.replace(response=TRIANGLE | {"baseline": 2})
    rows = netsim.impulse_response(given, ["-1 us", "25 us", "50 us", "275 us", "600 us"])
    assert list(rows.probability) == pytest.approx([0, 0.5e-3, 1e-3, 0.5e-3, 0])


def test_a_function_is_asked_for_the_very_times_of_an_impulse_response():
    rows = netsim.impulse_response(TWO_HOPS.replace(response=passive), [33e-6])
    assert list(rows.expected) == pytest.approx(
        [2000 * by_hand.uniform(250e-9, 33e-6)] * 2, rel=1e-12
    )


def test_a_file_is_found_beside_its_scenario_and_is_saved_as_numbers():
    Path("lab").mkdir()
    Path("lab/p.csv").write_text("time (us);volts;temperature\n0;1;20\n50;3,0;20\n500;1;21\n")
    Path("lab/s.toml").write_text(
        'distance = "250 nm"\nmolecules = 2000\nbit_interval = "200 us"\nthreshold = 12\n'
        '[response]\nfile = "p.csv"\nvalue = "volts"\nbaseline = 1\nscale = 1e-3\n'
    )
    loaded = netsim.load("lab/s.toml")
    assert loaded == LINK.replace(response=TRIANGLE)
    loaded.save("s.toml")
    text = netsim.simulate(loaded, trials=1).summary.scenario[0]
    Path("lab/p.csv").unlink()
    Path("row.json").write_text(text)
    assert netsim.load("s.toml") == netsim.load("row.json").replace(trials=None) == loaded


def test_the_scale_of_a_response_can_be_swept():
    given = LINK.replace(response=TRIANGLE, engine="exact")
    rows = netsim.sweep(given, {"response.scale": [1e-3, 2e-3]})
    assert rows.ber[1] == pytest.approx(netsim.simulate(given, molecules=4000).summary.ber[0])
    assert list(rows["response.scale"]) == [1e-3, 2e-3]
    assert rows.diffusion.isna().all()


@pytest.mark.slow
def test_a_function_is_known_by_its_values_on_workers_and_in_a_store():
    state = {"gain": 1.0}

    def response(offset, times):
        return state["gain"] * 2e-3 * np.exp(-times / 60e-6)

    def errors(**options):
        return netsim.simulate(LINK, response=response, threshold=5, trials=600, **options).summary

    first = errors(store="s.db")
    pd.testing.assert_frame_equal(first, errors(jobs=2))
    state["gain"] = 0.5
    assert errors(store="s.db").errors[0] == errors().errors[0] > 2 * first.errors[0]
    assert netsim.read_results("s.db").response.nunique() == 2


def test_a_cut_tail_unequal_edges_and_ignored_keys_are_warned_of():
    whole = TWO_HOPS.replace(response=TRIANGLE)
    assert advice(whole) == []
    assert "ends at 20% of its peak" in advice(whole.replace({"response.baseline": 0.5}))[0]
    assert "whatever its length" in advice(whole.replace({"nodes.R1.position": [1e-7, 0]}))[0]
    assert "degradation has no effect" in advice(whole.replace(degradation=5))[0]
    assert "absorption has no effect" in advice(LINK.replace(absorption=1e-3))[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"response": TRIANGLE, "scheme": "SM-MH"}, "R1 also hears R1"),
        ({"response": TRIANGLE, "engine": "particle"}, "with a given response"),
        ({"response": passive, "engine": "particle"}, "with a given response"),
        ({"response": TRIANGLE | {"baseline": 3}}, "there is no pulse"),
        ({"response": TRIANGLE | {"values": [1, 2]}}, "3 times and 2 values"),
        ({"response": TRIANGLE | {"values": [1, math.nan, 1]}}, r"values\[1\] = nan"),
        ({"response": TRIANGLE | {"scale": -1}}, "is below baseline = 1"),
        ({"response": TRIANGLE | {"scale": 0}}, "scale = 0 leaves no pulse"),
        ({"response": TRIANGLE | {"step": 1}}, "step stands in for the times"),
        ({"response": TRIANGLE | {"scales": 1}}, "did you mean 'scale'"),
        ({"response": lambda offset, times: -times}, "finite and not negative"),
        ({"response": lambda offset, times: 1.0}, r"gave shape \(\)"),
        ({"response": lambda offset, times: 1 / 0}, "raised ZeroDivisionError"),
    ],
)
def test_what_cannot_be_a_channel_is_refused(keys, cause):
    with pytest.raises(netsim.InputError, match=cause):
        netsim.simulate(TWO_HOPS, **keys)


def test_a_function_cannot_be_saved():
    with pytest.raises(netsim.InputError, match="function cannot be saved"):
        LINK.replace(response=passive).save("s.toml")


def test_the_impulse_response_has_every_pair_that_hears():
    rows = netsim.impulse_response(TWO_HOPS.replace(scheme="SM-MH"), "40 us")
    found = dict(zip(rows.sender + rows.receiver, rows.probability, strict=True))
    near, far = (by_hand.uniform(d, 40e-6) for d in (250e-9, 500e-9))
    own = by_hand.sphere(0, 40e-6)
    assert found == pytest.approx({"SR1": near, "SD": far, "R1R1": own, "R1D": near})


def test_named_columns_hold_for_another_file_and_the_file_for_other_columns():
    for name, peak in (("a.csv", 3), ("b.csv", 5)):
        Path(name).write_text(f"0,0,0\n{peak},0.00005,7\n0,0.0005,0\n")
    given = LINK.replace(response={"file": "a.csv", "time": 2, "value": 1}).replace(
        response={"scale": 1e-3}
    )
    assert given.replace({"response.file": "b.csv"}).response.counts[1] == 5e-3
    assert given.replace({"response.value": 3}).response.counts[1] == 7e-3
    given.replace(sweep={"response.file": ["a.csv", "b.csv"], "response.scale": ["none"]}).save(
        "s.toml"
    )
    assert [point.response.counts[1] for _, point in netsim.load("s.toml").points()] == [3, 5]
    with pytest.raises(netsim.InputError, match="give a file"):
        LINK.replace(response=TRIANGLE).replace({"response.value": 3})


def test_a_negative_scale_turns_a_dip_into_the_same_pulse():
    dip = TRIANGLE | {"values": [7, 5, 7.5], "baseline": 7, "scale": -1e-3}
    given = LINK.replace(response=dip)
    assert list(given.response.counts) == [0, 2e-3, 0]
    errors = (
        netsim.simulate(LINK, response=r, trials=50).summary.errors[0] for r in (dip, TRIANGLE)
    )
    assert len(set(errors)) == 1
    given.replace(sweep={"response.scale": {"start": -2, "stop": -1, "points": 2}}).save("s.toml")
    assert [point.response.counts[1] for _, point in netsim.load("s.toml").points()] == [4, 2]


@pytest.mark.parametrize("table", [{"file": "p.csv"}, {"values": [0, 4, 0]}])
def test_a_step_can_be_changed_swept_and_saved(table):
    Path("p.csv").write_text("volts\n0\n4\n0\n")
    given = LINK.replace(response=table | {"step": "10 us"})
    assert given == LINK.replace(response={"times": [0, 1e-5, 2e-5], "values": [0, 4, 0]})
    swept = given.replace({"response.scale": 2}).replace(
        sweep={"response.step": {"start": "1 ms", "stop": "2 ms", "points": 2}}
    )
    swept.save("s.toml")
    for each in (swept, netsim.load("s.toml")):
        curves = [point.response for _, point in each.points()]
        assert [(c.times[-1], c.counts[1]) for c in curves] == [(2e-3, 8), (4e-3, 8)]


def test_the_commands_say_what_was_read(capsys):
    Path("p.csv").write_text("Run 3\npH,time (us)\n7,0\n5,50\n7,500\n")
    settings = ["response.file=p.csv", "response.baseline=7", "response.scale=-1e-3"]
    actions.check("link", settings, None)
    actions.response("link", settings, None, None)
    said = (
        "Read 3 rows of p.csv, lines 3 to 5: values from column 1 ('pH'), and times from column 2 "
        "('time (us)') in us.\nThe response has 3 points, from 0 to 500 µs."
    )
    assert capsys.readouterr().out.count(said) == 2


def test_a_setting_may_supply_the_step_that_a_file_needs(capsys):
    Path("p.csv").write_text("0\n0.002\n0\n")
    LINK.save("s.toml")
    Path("s.toml").write_text('response = "p.csv"\n' + Path("s.toml").read_text())
    actions.check("s.toml", ["response.step=100 us"], None)
    assert "3 points, from 0 to 200 µs" in capsys.readouterr().out


def test_samples_much_closer_than_the_points_of_a_table_are_warned_of():
    given = LINK.replace(response=TRIANGLE, samples=100, sample_spacing="spread")
    assert "counts as an independent reading" in advice(given)[0]
    times = np.linspace(0, 500e-6, 251)
    fine = {"times": times, "values": np.interp(times, [0, 50e-6, 500e-6], [0, 2e-3, 0])}
    assert advice(given.replace(response=fine)) == []


def test_the_points_of_a_sweep_share_the_numbers_of_their_response():
    Path("p.csv").write_text("0,0\n0.00005,3\n0.0005,0\n")
    sweep = {"molecules": [1, 2], "response.scale": [1, 2]}
    for files in ({}, {"response.file": ["p.csv"]}):
        points = LINK.replace(response=TRIANGLE, sweep=sweep | files).points()
        a, b, c, d = (point.response for _, point in points)
        assert a is c
        assert b is d
        assert (a.scale, b.scale) == (1, 2)
        assert files or a.values is b.values
