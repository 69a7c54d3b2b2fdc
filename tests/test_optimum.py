"""The optimum of made-up curves, whose minimum is known, and of real scans."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import peac_bench as pb
from peac_bench import analysis
from peac_bench.analysis._valley import Valley
from tests.support import finished_only

PI = np.pi
pytestmark = pytest.mark.filterwarnings("error")


def made_up(rmse, error=0.02, repeats=None, **settings):
    """A grid without bias whose RMSE is `rmse(grid)`, with a relative `error`.

    With `repeats`, that error is drawn so many times along a new axis.
    """
    settings = {"estimators": "peac-lsq", "replications": 2, "shots": 10} | settings
    grid = pb.run(pb.Scan(**settings), workers=1)
    if repeats:
        grid = grid.expand_dims(run=repeats)
    zero = xr.zeros_like(grid.rmse)
    true = zero + rmse(grid)
    noise = np.random.default_rng(0).normal(1, error if repeats else 0, true.shape)
    spread = {"rmse": true * noise, "uncertainty": true * noise, "uncertainty_error": true * error}
    return grid.assign(**spread, bias=zero, bias_error=zero, cramer_rao=0 * grid.cramer_rao)


def bowl(theta, alpha=None):
    """Least, with 0.01, at these multiples of π."""

    def rmse(grid):
        across = 0 if alpha is None else (grid.alpha / PI - alpha) ** 2
        return 0.01 * (1 + 60 * (grid.theta / PI - theta) ** 2 + 200 * across)

    return rmse


@pytest.mark.parametrize("steps", [(41, 21), (5, 4)], ids=["fine", "coarse"])
def test_the_range_holds_the_minimum_and_the_error_covers_the_rmse(steps):
    axes = {"theta": f"0.6pi:0.9pi:{steps[0]}", "alpha": f"0.1pi:0.24pi:{steps[1]}"}
    rmse = bowl(0.77, 0.18)
    grid = made_up(rmse, repeats=200, **axes)
    best = analysis.optimum(grid, ["theta", "alpha"])
    for dim, true in {"theta": 0.77 * PI, "alpha": 0.18 * PI}.items():
        lower, upper = best[f"{dim}_lower"], best[f"{dim}_upper"]
        assert ((lower <= true) & (true <= upper)).mean() > 0.9
        assert (upper - lower).median() < 0.1 * PI
    assert not best.edge.any()
    pulls = (best.rmse - rmse(best)) / best.rmse_error
    assert 0.7 < np.sqrt((pulls**2).mean()) < 1.5


def test_one_mechanism_gives_every_best_phase():
    grid = made_up(bowl(0.77), repeats=5, theta="0.5pi:1.5pi:41")
    grid = grid.assign(uncertainty=grid.uncertainty.roll(theta=3))
    found = analysis.summary(grid)
    for of, name in {"rmse": "best_phase", "uncertainty": "working_point"}.items():
        best = analysis.optimum(grid, of=of)
        for same in (getattr(analysis, name)(grid), found[name]):
            np.testing.assert_array_equal(best.theta, same)
        np.testing.assert_array_equal(best[of], found[f"{name}_{of}"])


def falling(dim):
    return lambda grid: 0.01 * np.exp(-np.arange(grid.sizes[dim]) + 0 * np.arctan(grid[dim]))


ELLIPSE = {"estimators": "ellipse-algebraic"}
LAST_CELL_IS_BEST = [
    ("theta", "0.5pi:0.75pi:3", {}, True),
    ("theta", "0.5pi:0.99pi:3", {}, True),
    ("theta", "0.5pi:pi:3", {}, False),
    ("theta", "0.5pi,0.8pi,1.1pi", {}, False),
    ("theta", "1.5pi:2pi:3", {}, False),
    ("theta", "pi:0.5pi:3", {}, True),
    ("theta", "pi:0.5pi:3", ELLIPSE, False),
    ("theta", "pi:0.6pi:3", ELLIPSE, True),
    ("theta", "pi:0.5pi:3", ELLIPSE | {"offset_noise": 0.01}, True),
    ("alpha", "0.1pi:0.2pi:3", {}, True),
    ("alpha", "0.1pi:pi/4:3", {}, False),
    ("alpha", "0.9pi:3pi/4:3", {}, False),
    ("alpha", "0.1pi:pi/4:3", {"sigma_ratio": 2}, True),
    ("alpha", "0.1pi:0.2pi:3", ELLIPSE, False),
    ("sigma", "0.1,0.05,0.01", {}, True),
    ("sigma", "0.1,0.05,0", {}, False),
    ("shots", "30,20,11", {}, True),
    ("shots", "30,20,10", {}, False),
    ("atoms", "10,100,1000", {}, True),
    ("atoms", "10,100,inf", {}, False),
]


@pytest.mark.parametrize(("dim", "values", "settings", "edge"), LAST_CELL_IS_BEST)
def test_an_end_is_an_edge_only_if_something_new_lies_beyond(dim, values, settings, edge):
    grid = made_up(falling(dim), **{"theta": 2} | settings | {dim: values})
    best = analysis.optimum(grid, dim)
    assert (best.edge.item(), best.rmse.item()) == (edge, pytest.approx(grid.rmse.min().item()))


def test_a_range_that_reaches_an_end_is_an_edge_though_the_lowest_cell_is_inside():
    assert analysis.optimum(made_up(bowl(0.73), theta="0.5pi:0.75pi:26")).edge
    grid = made_up(bowl(0.73), theta="0.5pi:pi:51")
    assert not analysis.optimum(grid).edge
    finished = grid.theta < 0.755 * PI
    assert analysis.optimum(finished_only(grid, finished)).edge


def test_an_infinite_setting_has_a_range_too():
    best = analysis.optimum(made_up(falling("atoms"), theta=2, atoms="10,100,inf"), "atoms")
    assert (best.atoms_lower, best.atoms, best.atoms_upper) == (200, np.inf, np.inf)


def test_a_valley_that_ends_at_the_sum_has_its_middle_there():
    scan = {"theta": "0.7pi:0.9pi:5", "alpha": "0.2pi:pi/4:11"}
    best = analysis.optimum(made_up(bowl(0.8, 0.25), **scan), "theta,alpha")
    assert best.alpha_lower < best.alpha == best.alpha_upper == PI / 4


def test_the_sum_and_the_difference_are_not_averaged():
    def mirrored(grid):
        return xr.where(grid.alpha < 1, bowl(0.9)(grid), bowl(0.1)(grid))

    grid = made_up(mirrored, repeats=20, theta="0:pi:21", alpha="pi/4,3pi/4")
    best = analysis.optimum(grid, ["alpha", "theta"]) / PI
    assert set(zip(best.alpha.values.flat, best.theta.round(1).values.flat, strict=True)) == {
        (0.25, 0.9),
        (0.75, 0.1),
    }


def test_merged_is_judged_at_the_optimum_of_every_axis():
    merge = analysis.merge_phase(made_up(bowl(1), theta=1)).item() / PI
    for theta, merged in [(merge - 0.01, False), (merge + 0.01, True)]:
        names = ["peac-lsq", "ellipse-algebraic"]
        grid = made_up(bowl(theta), 1e-3, theta="0.9pi:pi:21", estimators=names)
        for found in (analysis.optimum(grid), analysis.summary(grid)):
            assert found.merged.values.ravel().tolist() == [merged, False]
    for sigmas, merged in [([0.2, 0.01], False), ([0.01, 0.2], True)]:
        grid = made_up(falling("sigma"), theta="0.9pi", sigma=sigmas)
        assert analysis.optimum(grid, "sigma").merged == merged


def test_an_axis_of_names_gives_the_best_and_its_ties():
    names = ["ellipse-algebraic", "peac-lsq", "ellipse-trace", "peac-mle"]
    level = xr.DataArray([1.01, 2, 1, 1.02], {"estimator": names})
    grid = made_up(lambda grid: level * bowl(0.7)(grid), theta="0.5pi:pi:11", estimators=names)
    best = analysis.optimum(grid, "theta,estimator,alpha").squeeze()
    assert (best.estimator, best.estimator_ties) == ("ellipse-trace", "ellipse-algebraic,peac-mle")
    assert (best.theta / PI, best.rmse) == pytest.approx((0.7, 0.01))
    assert best.alpha.isnull()


def test_errors_that_cells_share_do_not_average_out():
    own, shared = (
        analysis.optimum(made_up(bowl(0.7), theta="0.6pi:0.8pi:81", common_shots=common))
        for common in (False, True)
    )
    assert shared.rmse_error.item() == pytest.approx(0.02 * 0.01, rel=0.01)
    assert own.rmse_error < 0.4 * shared.rmse_error


def test_selections_and_empty_grids_work_or_are_explained():
    grid = made_up(bowl(0.7, 0.2), theta="0.6pi:0.8pi:3", alpha="0.15pi:pi/4:3")
    one = analysis.optimum(grid.isel(theta=1, sigma=0, estimator=0), "alpha")
    assert (one.sizes, one.alpha.item(), one.alpha_lower.units) == (
        {},
        pytest.approx(0.2 * PI),
        "rad",
    )
    empty = analysis.optimum(finished_only(grid, False), "theta,alpha")
    assert (empty.rmse.isnull(), empty.alpha.isnull(), empty.edge) == (True, True, False)
    for bad in ({"over": "shots"}, {"over": []}, {"of": "bias"}, {"usable": "yes"}):
        with pytest.raises(pb.InputError):
            analysis.optimum(grid, **bad)


@given(st.lists(st.tuples(st.integers(0, 20), st.floats(1, 2) | st.just(np.nan)), max_size=30))
def test_the_range_holds_the_best_and_the_fit_keeps_a_constant(cells):
    position, values = np.transpose(sorted([(7, 1.5), *cells], key=lambda cell: cell[0]))
    valley = Valley.of(position, values, 0.05 * values, reach=5)
    (first, last), (lower, upper) = valley.ends, valley.limits
    assert first <= lower <= valley.best <= upper <= last
    assert lower <= position[valley.lowest] <= upper
    assert valley.shares(valley.best, valley.known).sum() == pytest.approx(1)


def along_the_line(grid):
    return bowl(1 - 1.45 * grid.sigma)(grid)


def test_the_working_line_leaves_flagged_points_out_and_its_errors_cover_its_scatter():
    sigmas = [0.03, 0.05, 0.07, 0.09, 0.11, 0.25]
    grid = made_up(along_the_line, repeats=200, theta="0.7pi:pi:31", sigma=sigmas)
    line = analysis.working_line(grid)
    assert (line.points == 5).all()
    assert (line.left_out == 1).all()
    for name, true in {"intercept": 1, "slope": -1.45}.items():
        error = line[f"{name}_error"].mean()
        assert abs(line[name].mean() - true) < error / 2
        assert 0.3 < line[name].std() / error < 1.2


@pytest.mark.parametrize(
    "scan", [{"theta": "0.5pi:0.75pi:11"}, {"theta": "0.9pi:pi:11", "sigma": "0.1,0.12,0.15"}]
)
def test_a_scan_that_misses_the_optimum_is_flagged(scan):
    grid = pb.run(pb.Scan(estimators="peac-lsq", **scan))
    found = analysis.summary(grid)
    assert (found.edge | found.merged).all()
    assert analysis.working_line(grid).slope.isnull()


def test_a_bias_free_range_says_if_it_could_hide_a_large_bias():
    grid = made_up(bowl(0.7), theta="0.5pi:pi:6")
    bias = xr.DataArray([0, 0, 0.05, 0, 0.5, 0], dims="theta") + grid.bias
    for error, upper, too_few in [(0.001, 0.6, False), (0.03, 0.8, True)]:
        found = analysis.bias_free_range(grid.assign(bias=bias, bias_error=error + grid.bias))
        assert (found.upper.item() / PI, found.too_few) == (pytest.approx(upper), too_few)


@pytest.mark.slow
def test_the_range_holds_the_optimum_of_a_far_more_precise_scan():
    def best(seed, replications):
        axes = {"theta": "0.7pi:pi:16", "alpha": "0.19pi:0.31pi:5", "estimators": "peac-lsq"}
        scan = pb.Scan(seed=seed, replications=replications, **axes)
        return analysis.optimum(pb.run(scan), ["theta", "alpha"])

    precise, rough = best(0, 10_000), xr.concat([best(seed, 200) for seed in range(1, 41)], "seed")
    for dim in ("theta", "alpha"):
        holds = (rough[f"{dim}_lower"] <= precise[dim]) & (precise[dim] <= rough[f"{dim}_upper"])
        assert holds.mean() >= 0.8
