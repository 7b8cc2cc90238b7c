import itertools

import numpy as np
import pandas as pd
import pytest
from cases import LINK
from matplotlib.contour import ContourSet

import netsim
from netsim.cli import actions


@pytest.fixture
def rows():
    grid = itertools.product([1000, 2000, 4000], [1, 2, 3])
    table = pd.DataFrame(grid, columns=["molecules", "noise"])
    return table.assign(ber=10.0 ** (table.noise - 4.5) * 1000 / table.molecules, ber_high=0.02)


def star(ax):
    return [tuple(line.get_xydata()[0]) for line in ax.lines if line.get_marker() == "*"]


def test_a_map_has_each_rate_in_its_cell_with_contours_and_a_star(rows):
    ax = netsim.plot_map(rows.sample(frac=1, random_state=0), "molecules", "noise")
    mesh = ax.collections[0]
    assert np.array(mesh.get_array()).T.ravel() == pytest.approx(rows.ber.to_numpy())
    assert np.array(mesh.get_coordinates())[0, :, 0] == pytest.approx(2 ** np.arange(-0.5, 3) * 1e3)
    (contours,) = (each for each in ax.collections if isinstance(each, ContourSet))
    assert list(contours.levels) == [-4, -3, -2]
    assert star(ax) == [(4000, 1)]


def test_cells_without_errors_are_hatched_and_none_of_them_is_called_the_best(rows):
    ax = netsim.plot_map(rows.assign(ber=rows.ber.where(rows.noise > 1, 0)))
    assert len([patch for patch in ax.patches if patch.get_hatch()]) == 3
    assert star(ax) == []
    assert len(netsim.plot_map(rows.assign(ber=0.0)).patches) == 9


def test_a_cell_shows_its_worst_destination(rows):
    both = pd.concat([rows.assign(destination="A"), rows.assign(destination="B", ber=1e-3)])
    shown = netsim.plot_map(both, "molecules", "noise").collections[0].get_array()
    assert np.array(shown).T.ravel() == pytest.approx(np.maximum(rows.ber.to_numpy(), 1e-3))


def test_a_third_setting_is_refused(rows):
    both = pd.concat([rows.assign(protocol=name) for name in ("FD", "HD")])
    with pytest.raises(netsim.InputError, match="one value of protocol"):
        netsim.plot_map(both, "molecules", "noise")


@pytest.mark.parametrize(
    ("y", "is_map"), [("noise", True), ("ser", False), ("threshold", False), (None, False)]
)
def test_the_command_draws_a_map_only_for_a_swept_setting(y, is_map, tmp_path):
    keys = {"engine": "exact", "threshold": "optimal", "bits": 4}
    path = tmp_path / "rows.csv"
    netsim.write_results(netsim.sweep(LINK, molecules=[1000, 3000], noise=[0, 1], **keys), path)
    actions.plot([path], "molecules", y, [], tmp_path / "figure.svg")
    assert ("best: " in (tmp_path / "figure.svg").read_text()) == is_map
