"""Reduced versions of the paper's studies, and the analysis that reads them."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import peac_bench as pb
from peac_bench import analysis
from peac_bench._experiment.theory import MERGE_RATIO
from peac_bench.analysis._flags import _response
from tests.support import finished_only

PI = np.pi
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def grid():
    return pb.run(pb.study("lsq-vs-mle", theta="0.5pi:1.5pi:101", replications=400))


@pytest.mark.slow
def test_cone_shares_and_distance_from_the_bound(grid):
    lsq, mle, geometric, _ = analysis.cone_share(grid).values.ravel()
    assert lsq >= 0.97
    assert mle >= 0.95
    assert geometric == pytest.approx(0.62, abs=0.04)
    assert analysis.rmse_over_bound(grid).sel(estimator="joint-mle") == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_peac_is_free_of_bias_nearer_to_degeneracy_than_the_ellipse(grid):
    free = analysis.bias_free_range(grid).squeeze() / PI
    assert free.lower.values == pytest.approx(0.5)
    assert free.upper.sel(estimator="peac-lsq") == pytest.approx(0.94, abs=0.02)
    assert free.upper.sel(estimator="ellipse-geometric") == pytest.approx(0.8, abs=0.02)


@pytest.mark.slow
def test_the_working_point_follows_the_papers_line():
    scan = pb.study(
        "baseline-noise", theta="0.75pi:pi:51", sigma="0.02,0.063,0.1", estimators="peac-lsq"
    )
    grid = pb.run(scan)
    assert abs(analysis.working_point(grid) / PI - (1 - 1.45 * grid.sigma)).max() < 0.02
    line = analysis.working_line(grid).squeeze()
    expected = np.polyfit(grid.sigma, analysis.working_point(grid).squeeze() / PI, 1)
    assert [line.slope, line.intercept] == pytest.approx(expected)


def test_only_dropping_fits_sets_0_249_pi_apart():
    clip, drop = (
        pb.run(pb.study("alpha", theta="pi", alpha="0.249pi,pi/4", out_of_range=rule)).squeeze()
        for rule in ("clip", "drop")
    )
    assert clip.normalised_bias.values == pytest.approx([0.93, 0.95], abs=0.12)
    assert drop.normalised_bias[0] > 2
    assert drop.normalised_bias[1] == clip.normalised_bias[1]
    assert drop.dropped.values / 1000 == pytest.approx([0.46, 0], abs=0.07)


def test_the_geometric_bias_at_pi_is_about_half_the_algebraic():
    _, algebraic, geometric = pb.run(pb.study("theta", theta="pi", replications=200)).bias[
        :, 0, 0, 0
    ]
    assert 0.35 < geometric / algebraic < 0.55


@pytest.mark.slow
def test_the_peaks_merge_where_the_density_turns_flat(grid):
    flat = optimize.brentq(lambda ratio: np.diff(pb.log_density([0, 0.003], ratio, 1))[0], 1, 3)
    assert flat == pytest.approx(MERGE_RATIO, abs=1e-5)
    assert analysis.merge_phase(grid).item() / PI == pytest.approx(0.94, abs=0.002)

    model = {"amplitude_ratio": 0.9, "sigma_ratio": 2}
    other = pb.run(pb.Scan(theta=1, alpha=[0.76 * PI, 0.1 * PI], replications=2, **model))
    theta, never = analysis.merge_phase(other).values.ravel()
    plus, minus = pb.simulate(theta, shots=200_000, replications=1, **model)
    fit = pb.fit_signal(minus * np.cos(0.76 * PI) + plus * np.sin(0.76 * PI), "mle")
    assert fit.amplitude / fit.sigma == pytest.approx(MERGE_RATIO, rel=0.02)
    assert np.isnan(never)


@pytest.mark.slow
def test_unfinished_cells_count_for_nothing(grid):
    finished = grid.theta < 0.8 * PI
    partial = analysis.summary(finished_only(grid, finished))
    xr.testing.assert_allclose(partial, analysis.summary(grid.isel(theta=finished)), rtol=1e-12)
    empty = analysis.summary(finished_only(grid, False))
    assert empty[["working_point", "cone_share", "bias_free_upper"]].to_dataarray().isnull().all()


@pytest.mark.slow
def test_selections_work_or_are_explained(grid):
    one = analysis.summary(grid.isel(theta=2))
    assert (one.least_uncertainty == grid.uncertainty.isel(theta=2)).all()
    with pytest.raises(ValueError, match="drop=True"):
        analysis.summary(grid.squeeze(drop=True))
    with pytest.raises(ValueError, match="dataset"):
        analysis.cone_share(grid.bias)


@pytest.mark.slow
def test_the_best_phase_has_the_least_rmse_and_a_biased_working_point_shows(grid):
    found = analysis.summary(grid).squeeze()
    ellipse, lsq = (found.sel(estimator=name) for name in ("ellipse-geometric", "peac-lsq"))
    assert ellipse.working_point > 0.98 * PI > ellipse.best_phase
    assert ellipse.working_point_bias > 3 > 1 > lsq.working_point_bias
    there = grid.rmse.squeeze().sel(theta=found.best_phase.drop_vars("alpha"), method="nearest")
    assert (there < 1.3 * found.least_rmse).all()

    assert lsq.best_phase_response == pytest.approx(1, abs=0.2)
    sluggish = grid.assign(bias=0 * grid.bias - 0.7 * (grid.theta - 2)).sel(theta=slice(0, 3))
    assert analysis.summary(sluggish).best_phase_response.values == pytest.approx(0.3)

    exact = grid.assign(rmse=1 + abs(np.cos(grid.theta) + 0.5) + 0 * grid.rmse)
    assert analysis.best_phase(exact).values / PI == pytest.approx(2 / 3, abs=0.005)


def test_the_paired_error_is_that_of_the_jackknife():
    scan = pb.Scan(theta=[3, 5], alpha="0.24pi", out_of_range="drop", keep_estimates=True)
    grid = pb.run(scan).squeeze()
    assert grid.dropped.sel(theta=3).min() > 0  # So the two lack different replications.
    found = analysis.compare(grid, "peac-mle", "peac-lsq")
    assert found.difference.values == pytest.approx(grid.rmse.diff("estimator").values[0])

    squares = ((grid.estimate - grid.theta) ** 2).values
    known = np.isfinite(squares)
    rest = np.nansum(squares, -1, keepdims=True) - np.nan_to_num(squares)
    lsq, mle = np.sqrt(rest / (known.sum(-1, keepdims=True) - known))
    jackknife = np.sqrt((scan.replications - 1) * np.var(mle - lsq, axis=-1))
    assert found.difference_error.values == pytest.approx(jackknife, rel=0.02)

    gap = analysis.compare(grid.assign(done=grid.done * [0, 1]), "peac-mle", "peac-lsq")
    assert gap.to_dataarray().isnull().values.tolist() == [[True, False]] * 2


@pytest.mark.slow
def test_mle_beats_lsq_at_the_working_point_by_an_error_that_matches_the_scatter():
    def compare(seed, replications):
        scan = pb.Scan(theta="0.9pi", seed=seed, replications=replications, keep_estimates=True)
        found = analysis.compare(pb.run(scan), "peac-mle", "peac-lsq")
        return 1e3 * found.difference.item(), 1e3 * found.difference_error.item()

    difference, error = compare(0, 10_000)
    assert error == pytest.approx(0.06, abs=0.015)
    assert difference == pytest.approx(-0.8, abs=4 * 0.06)
    differences, errors = np.transpose([compare(seed, 500) for seed in range(200)])
    # The scatter of 200 values is known to 5 %.
    assert differences.std(ddof=1) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=4 * 0.05)


@pytest.mark.parametrize("settings", [{}, {"saturation": 5}], ids=["with a bound", "without"])
def test_a_bias_that_crosses_zero_is_no_good_phase(settings):
    names = ["ellipse-geometric", "joint-mle"]
    scan = pb.Scan(theta="0.9pi:pi:11", sigma=0.035, estimators=names, replications=300, **settings)
    found = analysis.summary(pb.run(scan)).squeeze()
    assert found.best_phase[0] == pytest.approx(0.98 * np.pi, abs=0.02)
    assert found.lucky.values.tolist() == [True, False]


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0, 0.3], ids=["flat", "a valley"])
def test_choosing_the_best_phase_does_not_lower_its_rmse(depth):
    grid = pb.run(pb.Scan(theta="0.7pi:0.9pi:41", estimators="ellipse-algebraic", replications=2))
    grid = grid.isel(sigma=[0] * 300).assign_coords(sigma=np.arange(1.0, 301))
    true = 0.01 * (1 + depth * ((grid.theta / np.pi - 0.82) / 0.1) ** 2)
    noisy = true * grid.rmse.copy(data=np.random.default_rng(0).normal(1, 0.022, grid.rmse.shape))
    grid = grid.assign(rmse=noisy, uncertainty=noisy, uncertainty_error=0.022 * noisy)
    found = analysis.summary(grid.assign(bias=0 * noisy))
    assert found.least_rmse.mean() < 0.0098
    for name in ("best_phase_rmse", "working_point_uncertainty"):
        assert found[name].mean() == pytest.approx(0.01, rel=0.006)


@pytest.mark.slow
def test_the_usable_phase_is_the_best_once_the_flagged_ones_are_gone(grid):
    found = analysis.summary(grid).squeeze()
    lsq, ellipse = (found.sel(estimator=name) for name in ("peac-lsq", "ellipse-geometric"))
    assert (lsq.usable_phase, lsq.usable_phase_rmse) == (lsq.best_phase, lsq.best_phase_rmse)
    assert ellipse.lucky
    far = grid.sel(estimator="ellipse-geometric").isel(theta=abs(grid.theta - PI) > 0.1 * PI)
    expected = analysis.summary(far).squeeze()
    assert not expected.lucky | expected.stuck
    assert ellipse.usable_phase == pytest.approx(expected.best_phase.item())
    assert ellipse.usable_phase_rmse == pytest.approx(expected.best_phase_rmse.item())

    sluggish = grid.assign(bias=0 * grid.bias - 0.7 * (grid.theta - 2)).sel(theta=slice(0, 3))
    assert analysis.summary(sluggish).usable_phase.isnull().all()


@given(st.lists(st.integers(1, 200), min_size=2, max_size=30).filter(lambda x: len(set(x)) > 1))
def test_each_cells_response_is_the_slope_of_a_line_through_its_neighbours(steps):
    phase = 0.013 * np.sort(steps)  # Both sides of π can fold onto one phase.
    mean = np.sin(5 * phase)
    for centre, slope in zip(phase, _response(phase, mean), strict=True):
        distance = abs(phase - centre)
        near = distance <= max(distance[distance > 0].min(), 0.05) + 1e-9
        assert slope == pytest.approx(np.polyfit(phase[near], mean[near], 1)[0], abs=1e-6)


def test_two_valleys_of_nearly_equal_depth_are_not_averaged():
    """With few replications, the ellipse's lucky dip is hardly lower than its broad valley."""
    grid = pb.run(pb.Scan(theta="0.8pi:pi:21", estimators="ellipse-trace", replications=2))
    grid.uncertainty[...], grid.uncertainty_error[...] = 0.03, 0.001
    grid.uncertainty[0, :5], grid.uncertainty[0, 18] = 0.011, 0.01
    assert analysis.working_point(grid).item() == pytest.approx(0.98 * PI)
