import numpy as np
import pytest

import peac_bench as pb
from peac_bench import plots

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
