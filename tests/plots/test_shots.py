import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy import ndimage

import peac_bench as pb
from peac_bench import measured, plots
from peac_bench._estimators.registry import BUILT_IN
from peac_bench.plots._colours import colour
from peac_bench.plots._curves_figure import curves_figure

pytestmark = pytest.mark.filterwarnings("error")


def test_each_column_of_a_density_map_is_that_settings_histogram():
    rng = np.random.default_rng(0)
    setting = rng.permutation(np.repeat([4.0, 1.0, 2.0], [100, 200, 300]))
    signal = rng.uniform(-1, 1, len(setting)) / setting
    [mesh] = plots.density_map(setting, signal).collections
    corners = mesh.get_coordinates()
    assert corners[0, :, 0].tolist() == [0.5, 1.5, 3, 5]
    for value, column in zip((1, 2, 4), mesh.get_array().T, strict=True):
        expected, _ = np.histogram(signal[setting == value], corners[:, 0, 1], density=True)
        np.testing.assert_allclose(column, expected)


@pytest.mark.parametrize(
    ("setting", "message"),
    [(["a"] * 20, "real numbers"), ([np.inf] * 20, "infinite"), (range(20), "round labels")],
)
def test_a_density_map_refuses_settings_that_give_no_columns(setting, message):
    with pytest.raises(ValueError, match=message):
        plots.density_map(setting, np.arange(20))


def test_the_rotated_scatter_and_its_histograms_show_sum_and_difference():
    [plus], [minus] = pb.simulate(theta=np.pi, replications=1)
    ax = plots.rotated_scatter(plus, minus)
    total, difference = (plus + minus) / np.sqrt(2), (plus - minus) / np.sqrt(2)
    np.testing.assert_allclose(ax.lines[0].get_data(), [total, difference], atol=1e-12)
    top, side = ax.child_axes
    assert top.patches[0].get_x() == pytest.approx(total.min())
    assert side.patches[0].get_y() == pytest.approx(difference.min())
    assert sum(bar.get_height() for bar in top.patches) == 300
    assert sum(bar.get_width() for bar in side.patches) == 300
    assert np.ptp(ax.get_xlim()) == pytest.approx(np.ptp(ax.get_ylim()))


def test_each_of_eight_ellipses_that_coincide_can_be_seen():
    [plus], [minus] = pb.simulate(theta=2.8, replications=1)
    ax = plots.ellipse(plus, minus, dict.fromkeys(BUILT_IN, 2.8))
    ax.get_legend().remove()
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[..., :3]
    for name in BUILT_IN:
        own = (pixels == np.round(255 * np.array(to_rgb(colour(name))))).all(axis=-1)
        _, patches = ndimage.label(ndimage.binary_opening(own, np.ones((2, 2))))
        assert patches >= 3, name


def test_a_report_is_drawn_with_minus_on_the_horizontal_axis():
    [plus], [minus] = pb.simulate(theta=2, replications=1, amplitude_ratio=0.5, sigma=0.01)
    plus[0], minus[0] = 0.9, 0.6
    with pytest.warns(UserWarning, match="Outliers"):
        [report] = measured.analyse(plus, minus, estimators="joint-robust", bootstrap=0, workers=1)
    for given in (report, [report]):
        pairs, _, residuals, _ = plots.report(given).axes
        shots, outliers, ellipse = pairs.lines
        assert (pairs.get_xlabel(), pairs.get_ylabel()) == ("minus", "plus")
        assert outliers.get_xydata()[0].tolist() == [0.6, 0.9]
        for line in (shots, ellipse):
            assert np.ptp(line.get_xydata(), axis=0) == pytest.approx([0.824, 1.648], abs=0.1)
        assert residuals.get_yscale() == "symlog"


def test_each_curve_is_drawn_above_its_residuals():
    curves = measured.velocimetry(**measured.simulate_velocimetry(), bootstrap=0)
    _, lower = curves_figure(curves).axes
    curve = curves["envelope"]
    np.testing.assert_allclose(
        lower.lines[1].get_ydata().astype(float), curve.y - curve.model(curve.x)
    )


@pytest.mark.parametrize("given", [[], None, "shots.csv", [1.0]])
def test_only_reports_are_drawn_as_one(given):
    with pytest.raises(ValueError, match="Give a Report"):
        plots.report(given)
