import numpy as np
import pandas as pd
import pytest
from cases import LINK, TWO_HOPS

import netsim
from netsim.plots import canvas

QUICK = LINK.replace(bits=12, trials=20, molecules=None, molecule_budget=1000)


def legend(ax):
    texts = ax.get_legend().get_texts() if ax.get_legend() else []
    return [text.get_text() for text in texts if text.get_text() != "no errors"]


def joined(ax):
    return [list(line.get_xdata()) for line in ax.lines if line.get_linestyle() != "None"]


def test_a_point_where_two_nodes_happen_to_agree_stays_on_its_curve():
    cases = [
        {"label": str(n), "nodes.S.molecules": n, "nodes.R1.molecules": 4000 - n}
        for n in range(1000, 3001, 500)
    ]
    rows = netsim.sweep(TWO_HOPS, cases=cases, molecules=None, threshold=12, trials=20)
    ax = netsim.plot(rows, "nodes.S.molecules")
    assert joined(ax) == [[1000, 1500, 2000, 2500, 3000]]
    assert (legend(ax), ax.get_xlabel()) == ([], "Molecules of S")


@pytest.mark.parametrize(
    ("key", "values", "names"),
    [
        ("protocol", ["FD", "FD-DFE", "FD-SEQ"], ["FD", "FD-DFE", "FD-SEQ"]),
        ("modulation", ["OOK", "2-MoSK", "4-PPM"], ["OOK", "2-MoSK", "4-PPM"]),
        ("code", ["none", "repetition(3)"], ["uncoded", "repetition(3)"]),
    ],
)
def test_choices_are_not_joined_and_what_follows_from_them_is_not_named(key, values, names):
    rows = netsim.sweep(QUICK, {key: values}, samples="all", bit_interval=["600 us", "900 us"])
    assert legend(netsim.plot(rows, "bit_interval")) == names
    ax = netsim.plot(rows[rows.bit_interval < 7e-4], key)
    assert legend(ax) == []
    assert all(len(set(places)) == 1 for places in joined(ax))


def test_cases_with_different_protocols_are_not_joined_along_a_number():
    cases = [
        {"label": "a", "protocol": "FD", "noise": 0},
        {"label": "b", "protocol": "FD-A", "noise": 1},
    ]
    assert legend(netsim.plot(netsim.sweep(QUICK, cases=cases), "noise")) == ["FD", "FD-A"]


@pytest.mark.parametrize(("key", "word"), [("samples", "all"), ("threshold", "optimal")])
def test_a_word_that_stands_for_changing_numbers_is_one_curve(key, word):
    intervals = ["200 us", "300 us", "400 us"]
    rows = netsim.sweep(QUICK, {key: [5, word]}, bit_interval=intervals, engine="exact")
    assert legend(netsim.plot(rows)) == [f"{key} = 5", f"{key} = {word}"]


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([5000, 10_000, 20_000], "log"),
        ([1, 2, 5, 10], "log"),
        ([100, 141, 200, 283], "log"),
        ([0, 0.1, 1, 10], "symlog"),
        ([1, 2, 3, 4], "linear"),
        ([1, 2, 3, 5], "linear"),
        ([0, 1, 2, 4], "linear"),
        (list(range(1, 101)), "linear"),
    ],
)
def test_the_scale_follows_the_spacing(values, scale):
    assert netsim.plot(pd.DataFrame({"noise": values, "ber": 0.1})).get_xscale() == scale


def test_keys_are_named_in_words():
    assert canvas.title("nodes.R1.x", "nm") == "x of R1 (nm)"
    assert canvas.title("assumed.nodes.D.radius", "") == "Assumed radius of D"
    assert canvas.title("molecule_types.A1.diffusion", "") == "Diffusion of A1"


def test_another_result_has_its_own_scale_and_interval():
    rows = netsim.sweep(QUICK, modulation="4-PPM", threshold=None, molecule_budget=[200, 300])
    ax = netsim.plot(rows, y="ser")
    bars = [segment[:, 1] for segment in ax.collections[0].get_segments()]
    assert np.array(bars) == pytest.approx(rows[["ser_low", "ser_high"]].to_numpy())
    ax = netsim.plot(rows, y="information_rate")
    assert list(ax.lines[0].get_ydata()) == list(rows.information_rate)
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Information rate (bit/s)", "linear")
    with pytest.raises(netsim.InputError, match="use plot_map"):
        netsim.plot(rows, y="molecule_budget")


def test_a_solved_key_is_drawn_once_for_each_point_with_a_cross_where_it_is_missing():
    answers = np.array([2e-4, 4e-4, np.nan])
    rows = pd.DataFrame({"noise": [1, 2, 3], "ber": 1e-3, "bit_interval": answers})
    rows = rows.assign(solved="bit_interval", solved_low=answers / 2, solved_high=answers * 2)
    ax = netsim.plot(pd.concat([rows.assign(destination=name) for name in "AB"]))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Noise", "Bit interval (µs)")
    assert ax.collections[0].get_segments()[0][:, 1] == pytest.approx([100, 400])
    assert {line.get_xdata()[0] for line in ax.lines if line.get_marker() == "x"} == {3}
    assert legend(ax) == ["target not crossed"]


def test_rows_that_no_setting_tells_apart_are_warned_of():
    rows = pd.DataFrame({"noise": [1, 2, 1, 2], "ber": [0.1, 0.2, 0.3, 0.4], "lab": list("aabb")})
    rows["scenario"] = "my own note"
    with pytest.warns(netsim.ModelWarning, match="several values of ber"):
        netsim.plot(rows)
    assert legend(netsim.plot(rows, by="lab")) == ["lab = a", "lab = b"]


def test_lists_of_thresholds_are_categories_or_curves():
    axis = [[8, 16, 24], [9, 18, 27], "optimal"]
    rows = netsim.sweep(QUICK, modulation="4-CSK", threshold=axis, noise=[0, 1])
    names = ["threshold = 8, 16, 24", "threshold = 9, 18, 27", "threshold = optimal"]
    assert legend(netsim.plot(rows, "noise")) == names
    fixed = rows[(rows.threshold_rule == "fixed") & (rows.noise == 0)]
    assert netsim.plot(fixed).get_xlabel() == "Thresholds"


def test_the_rows_of_solve_show_the_solved_key_by_default():
    link = LINK.replace(engine="exact", threshold="optimal", bits=4)
    rows = netsim.solve(link, "molecules", ber=0.02, between=(500, 50_000), noise=[0, 1])
    ax = netsim.plot(rows)
    assert ax.get_ylabel() == "Molecules\nfor a bit error rate of 0.02"
    assert (ax.get_xlabel(), legend(ax)) == ("Noise", [])
    assert list(ax.lines[0].get_ydata()) == list(rows.molecules)
    with pytest.warns(netsim.ModelWarning, match="2 rows were not solved for molecules"):
        netsim.plot(pd.concat([rows, netsim.sweep(link, noise=[0, 1])]))
