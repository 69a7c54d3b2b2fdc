"""Pictures of where to work."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import peac_bench as pb
from peac_bench import analysis, plots
from tests.support import finished_only

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def grid():
    """At the least noise the best θ lies beyond the scan."""
    axes = {"theta": "0.6pi:0.92pi:9", "sigma": [0.1, 0.02, 0.13], "alpha": "0.2pi:0.3pi:3"}
    return pb.run(pb.Scan(**axes, estimators="peac-lsq", replications=200), workers=1)


@pytest.fixture(scope="module")
def best(grid):
    return analysis.optimum(grid, ["theta", "alpha"]).squeeze("estimator")


def bands(ax):
    """The lower and the upper edge of each."""
    for band in ax.collections:
        corners = band.get_paths()[0].vertices
        columns = [corners[corners[:, 0] == x, 1] for x in np.unique(corners[:, 0])]
        yield [list(map(end, columns)) for end in (min, max)]


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def test_by_default_both_best_angles_are_drawn_with_their_ranges(best):
    ax, rising = plots.lines(best), best.sortby("sigma")
    for name, line, band in zip(("theta", "alpha"), ax.lines, bands(ax), strict=False):
        assert line.get_xdata().tolist() == [0.02, 0.1, 0.13]
        np.testing.assert_allclose(line.get_ydata(), rising[name] / np.pi)
        ends = [rising[f"{name}_{end}"] / np.pi for end in ("lower", "upper")]
        np.testing.assert_allclose(band, ends)
    assert len(ax.collections) == 2
    assert legend_texts(ax)[:4] == ["peac-lsq", "best θ", "best α", "equally good"]


def test_the_rmse_has_its_error_as_a_band(best):
    ax, rising = plots.lines(best, "rmse", linewidth=0.4), best.sortby("sigma")
    [band] = bands(ax)
    np.testing.assert_allclose(band, [rising.rmse + sign * rising.rmse_error for sign in (-1, 1)])
    assert (ax.get_yscale(), ax.lines[0].get_linewidth()) == ("log", 0.4)
    assert not plots.lines(best, "rmse", plt.subplots()[1], band="none").collections


def test_each_flagged_point_is_marked(best):
    flags = {"edge": [0, 1, 0], "merged": [0, 1, 1], "stuck": [0, 0, 0], "lucky": [0, 0, 0]}
    flagged = best.assign({name: ("sigma", np.bool_(each)) for name, each in flags.items()})
    ax = plots.lines(flagged, "theta")
    points = np.c_[best.sigma, best.theta / np.pi]
    marks = {line.get_label(): line.get_xydata().tolist() for line in ax.lines[1:]}
    assert marks == {"flag: edge": points[[1]].tolist(), "flag: merged": points[1:].tolist()}
    assert legend_texts(ax)[-2:] == list(marks)


@pytest.mark.parametrize(
    ("over", "labels"),
    [
        ("theta", ("σ", "best θ / π")),
        (["sigma", "alpha"], ("θ / π", "best α / π")),
        ("sigma", ("θ / π", "best σ")),
        (["estimator"], ("θ / π", "best estimator")),
    ],
)
@pytest.mark.parametrize("finished", [True, False])
def test_any_optimum_can_be_drawn(grid, over, labels, finished):
    given = grid if finished else finished_only(grid, False)
    ax = plots.lines(analysis.optimum(given, over))
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert (ax.get_xlabel(), ax.get_ylabel(), bool(ax.lines)) == (*labels, finished)


@pytest.mark.parametrize(
    ("quantity", "message"),
    [("sigma", "Choose from: theta, alpha, rmse"), ("theta,rmse", "one by one")],
)
def test_refuses(best, quantity, message):
    with pytest.raises(pb.InputError, match=message):
        plots.lines(best, quantity)


@pytest.mark.parametrize("theta_on", ["x", "y"])
def test_a_map_leaves_flagged_working_points_out(grid, theta_on):
    part = grid.isel(alpha=1, estimator=0).sortby("sigma")
    point = analysis.optimum(part, of="uncertainty")
    assert point.edge.sel(sigma=0.02)
    ax = plots.heatmap(part, "uncertainty", **{theta_on: "theta"})
    [line] = (each for each in ax.lines if each.get_label() == "working point")
    phase, sigma = line.get_data()[:: 1 if theta_on == "x" else -1]
    assert sigma.tolist() == [0.02, 0.1, 0.13]
    np.testing.assert_allclose(phase, point.theta.where(~(point.edge | point.merged)) / np.pi)
