import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import peac_bench as pb
from peac_bench import plots

pytestmark = pytest.mark.filterwarnings("error")
ESTIMATORS = "peac-lsq,ellipse-algebraic"


def run(**settings):
    return pb.run(pb.Scan(**{"estimators": ESTIMATORS, "replications": 20} | settings), workers=1)


@pytest.fixture(scope="module")
def grid():
    return run(theta="pi,0.5pi,0.9pi", sigma=[0.1, 0.02, 0.03, 0.06])


def labelled(ax):
    return {line.get_label(): line for line in ax.lines}


def test_lines_are_sorted_in_units_of_pi_and_come_with_the_bound(grid):
    part, (_, (given, other)) = grid.sel(sigma=0.06), plt.subplots(2)
    drawn = labelled(plots.lines(part, "uncertainty", given))
    assert not other.lines
    assert drawn["peac-lsq"].get_xdata() == pytest.approx([0.5, 0.9, 1])
    for name, values in (("peac-lsq", part.uncertainty[0]), ("Cramér–Rao bound", part.cramer_rao)):
        np.testing.assert_array_equal(drawn[name].get_ydata(), values.values.ravel()[[1, 2, 0]])


def test_the_collapse_shows_the_true_amplitude(grid):
    true = labelled(plots.collapse(grid.sel(sigma=0.06)))["true amplitude"].get_ydata()
    assert true == pytest.approx(0.824 * np.sqrt(1 + np.cos(np.pi * np.array([0.5, 0.9, 1]))))


def test_a_map_places_uneven_and_unfinished_cells(grid):
    part = grid.sel(estimator="peac-lsq").copy(deep=True)
    part.done.loc[{"theta": np.pi, "sigma": 0.02}] = 0
    ax = plots.heatmap(part, "bias")
    [mesh] = ax.collections
    corners, colours = mesh.get_coordinates(), mesh.get_array()
    assert corners[0, :, 0].tolist() == pytest.approx([0.3, 0.7, 0.95, 1.05])
    assert corners[:, 0, 1].tolist() == pytest.approx([0.015, 0.025, 0.045, 0.08, 0.12])
    assert np.argwhere(colours.mask).tolist() == [[0, 2]]
    assert colours[3, 0] == part.bias.sel(theta=np.pi / 2, sigma=0.1).item()
    assert mesh.colorbar.ax.get_ylabel() == "bias (rad)"
    assert {"working point", "peaks merge"} <= labelled(ax).keys()
    with pytest.raises(ValueError, match="Select one value of estimator"):
        plots.heatmap(grid)


@pytest.mark.parametrize(
    ("settings", "maps", "x_label"),
    [
        ({"theta": 2}, 0, "θ / π"),
        ({"theta": "0:3pi:7", "alpha": "pi/4,3pi/4"}, 0, "θ / π"),
        ({"theta": 2, "atoms": [None, 10, 100], "estimators": "ellipse-algebraic"}, 0, "atoms"),
        ({"theta": [1, 2], "alpha": "0.1:0.7:5", "shots": "20:50:4"}, 6, "θ / π"),
    ],
)
@pytest.mark.parametrize("finished", [True, False])
def test_the_overview_suits_the_grid(settings, maps, x_label, finished):
    grid = run(**settings)
    figure = plots.overview(grid if finished else grid.where(False).assign(done=0 * grid.done))
    figure.savefig(io.BytesIO(), dpi=20)
    assert sum(ax.get_label() == "<colorbar>" for ax in figure.axes) == maps
    assert figure.axes[0].get_xlabel() == x_label
    assert ("cells done" in figure.get_suptitle()) != finished


def test_an_estimators_name_stays_text(grid):
    named = grid.sel(sigma=0.06).assign_coords(estimator=[r"$\bad{$", "_hidden"])
    ax = plots.lines(named)
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert [text.get_text() for text in ax.get_legend().texts] == [r"\$\bad{\$", " _hidden"]
