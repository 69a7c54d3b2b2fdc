import numpy as np
import pytest

import peac_bench as pb
from peac_bench import plots

pytestmark = pytest.mark.filterwarnings("error")


def run(**settings):
    usual = {"theta": "0.97pi", "estimators": "peac-lsq", "replications": 200}
    return pb.run(pb.Scan(**usual | settings), workers=1)


def mine(plus, minus):
    return 2 + plus[0] / 10


@pytest.mark.parametrize(("theta", "limit", "name"), [(0.97, 1, "π"), (-2.97, -3, "−3π")])
def test_bins_and_stem_hold_the_estimates_that_the_scan_had(theta, limit, name):
    kept = run(theta=theta * np.pi, keep_estimates=True)
    estimates = kept.estimate.values.ravel() / np.pi
    on_limit = np.isclose(estimates, limit, rtol=0, atol=1e-12)
    assert 0.2 < on_limit.mean() < 0.7
    edges = np.sort(limit * np.linspace(0.9, 1, 4))
    outline, truth, stem = plots.distribution(kept.drop_vars("estimate"), bins=edges).lines
    assert outline.get_ydata()[1:-1] == pytest.approx(
        np.histogram(estimates[~on_limit], edges)[0] / 2
    )
    assert outline.get_label() == f"peac-lsq: {100 * on_limit.mean():.3g} % at {name}"
    assert stem.get_xydata()[1].tolist() == pytest.approx([limit, 100 * on_limit.mean()])
    assert truth.get_xdata()[0] == pytest.approx(theta)


def test_every_replication_is_accounted_for():
    kept = run(theta="0.6pi", replications=1000, keep_estimates=True)
    kept.estimate[:] = np.linspace(1.8, 2, 1000)
    kept.estimate[..., :3], kept.estimate[..., 3:5] = np.nan, 0.1
    ax = plots.distribution(kept)
    assert ax.lines[0].get_label() == "peac-lsq: 0.2 % off the scale, 0.3 % without θ"
    assert ax.lines[0].get_ydata().sum() == pytest.approx(99.5)
    assert ax.get_xlim()[0] > 0.5


@pytest.mark.parametrize("value", [np.pi, 2.0, np.nan])
def test_estimates_that_are_all_alike_can_be_drawn(value):
    kept = run(theta="pi", replications=5, keep_estimates=True)
    kept.estimate[:] = value
    ax = plots.distribution(kept)
    drawn = sum(line.get_ydata().sum() for line in ax.lines if line.get_label() != "true θ")
    assert drawn == pytest.approx(0 if np.isnan(value) else 100)


def test_a_stem_that_would_flatten_the_bins_ends_in_an_arrow():
    outline, _, stem = plots.distribution(run(replications=1000)).lines
    assert (stem.get_marker(), stem.get_ydata()[1]) == ("^", 2 * outline.get_ydata().max())


def test_the_overview_of_one_cell_is_its_distribution_unless_that_cannot_be_had():
    [ax] = plots.overview(run(alpha="pi/4,3pi/4")).axes
    assert ax.get_xlabel() == "estimate of θ / π"
    assert len(plots.overview(run(estimators=mine, keep_estimates=True)).axes) == 1
    users = run(estimators=mine)
    with pytest.warns(UserWarning, match="function of your own.*statistics in place of"):
        assert len(plots.overview(users).axes) == 6
    with pytest.raises(pb.InputError, match="function of your own"):
        plots.overview(users, "distribution")


def test_refuses():
    grid = run(theta="1:2:13", replications=2)
    cell = grid.isel(theta=0)
    for given, options, message in [
        (grid, {}, "at most 12 histograms"),
        (cell.assign(done=0 * cell.done), {}, "None of these cells is finished"),
        (cell, {"bins": [2, 1]}, "rising order"),
        (cell, {"bins": 0}, "at least 1"),
    ]:
        with pytest.raises(pb.InputError, match=message):
            plots.distribution(given, **options)
