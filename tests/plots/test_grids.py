import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import peac_bench as pb
from peac_bench import plots
from peac_bench.plots._scales import plain_log_ticks
from tests.support import finished_only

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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "maps", "x_label"),
    [
        ({"theta": 2}, 0, "θ / π"),
        ({"theta": 2, "sigma": "0.01:0.1:5:log", "alpha": "0.1:0.7:4"}, 4, "σ"),
        ({"theta": "0:3pi:7", "alpha": "pi/4,3pi/4"}, 0, "θ / π"),
        ({"theta": 2, "atoms": [None, 10, 100], "estimators": "ellipse-algebraic"}, 0, "atoms"),
        ({"theta": [1, 2], "alpha": "0.1:0.7:5", "shots": "20:50:4"}, 4, "θ / π"),
    ],
)
@pytest.mark.parametrize("finished", [True, False])
def test_the_overview_suits_the_grid(settings, maps, x_label, finished):
    grid = run(**settings)
    figure = plots.overview(grid if finished else finished_only(grid, False))
    figure.savefig(io.BytesIO(), dpi=20)
    assert sum(ax.get_label() == "<colorbar>" for ax in figure.axes) == maps
    assert x_label in [ax.get_xlabel().removeprefix("estimate of ") for ax in figure.axes]
    assert ("cells done" in figure.get_suptitle()) != finished


def test_an_estimators_name_stays_text(grid):
    named = grid.sel(sigma=0.06).assign_coords(estimator=[r"$\bad{$", "_hidden"])
    ax = plots.lines(named)
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert [text.get_text() for text in ax.get_legend().texts] == [r"\$\bad{\$", " _hidden"]


def half_widths(ax):
    corners = ax.collections[0].get_paths()[0].vertices
    return np.array([np.ptp(corners[corners[:, 0] == x, 1]) / 2 for x in ax.lines[0].get_xdata()])


@pytest.fixture(scope="module")
def alike():
    """Cells that differ only in their random numbers, with biased, nearly normal estimates."""
    theta = 0.75 * np.pi + 1e-6 * np.arange(200)
    return run(theta=theta, estimators="peac-mle", replications=50, amplitude_ratio=0.8)


@pytest.mark.parametrize(
    "quantity",
    [
        "bias",
        "absolute_bias",
        "mean_estimate",
        "uncertainty",
        "rmse",
        "normalised_bias",
        "fitted_amplitude",
    ],
)
def test_a_band_is_as_wide_as_the_scatter_between_seeds(alike, quantity):
    ax = plots.lines(alike, quantity)
    assert half_widths(ax).mean() == pytest.approx(np.std(ax.lines[0].get_ydata()), rel=0.3)


def test_a_band_may_be_the_spread_or_none(grid):
    part = grid.sel(estimator="peac-lsq", sigma=0.06).sortby("theta")
    _, axes = plt.subplots(4)
    spread = half_widths(plots.lines(part, "bias", axes[0], band="spread"))
    assert spread == pytest.approx(part.uncertainty.values.ravel())
    assert not plots.lines(part, "bias", axes[1], band="none").collections
    assert not plots.lines(part[["bias", "done"]], "bias", axes[2]).collections
    with pytest.raises(ValueError, match="has no spread"):
        plots.lines(part, "rmse", axes[3], band="spread")


def test_quantities_that_follow_from_the_bias(grid):
    part, (_, axes) = grid.sel(sigma=0.06).sortby("theta"), plt.subplots(2)
    bias = part.bias.sel(estimator="ellipse-algebraic").values.ravel()
    mean = labelled(plots.lines(part, "mean_estimate", axes[0], colours=["red"]))
    assert mean["ellipse-algebraic"].get_ydata() - mean["true θ"].get_ydata() == pytest.approx(
        bias / np.pi
    )
    assert mean["peac-lsq"].get_color() == "red" != mean["ellipse-algebraic"].get_color()
    size = labelled(plots.lines(part, "absolute_bias", axes[1]))["ellipse-algebraic"]
    assert size.get_ydata() == pytest.approx(abs(bias))


def test_one_list_of_colours_serves_every_panel(grid):
    part = grid.sel(sigma=0.06, estimator=["ellipse-algebraic", "peac-lsq"])
    assert labelled(plots.collapse(part, colours=["red", "tan"]))["peac-lsq"].get_color() == "tan"


def test_a_phase_is_marked_on_every_branch_in_view(grid):
    _, (ax, over_map) = plt.subplots(2)
    ax.set(xlim=(0, 3), ylim=(5, 6))
    plots.mark_phase(0.9 * np.pi, ax, label="once", ls=":")
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx([0.9, 1.1, 2.9])
    assert (ax.get_legend_handles_labels()[1], ax.get_ylim()) == (["once"], (5, 6))

    merged = pb.analysis.merge_phase(grid)
    plots.heatmap(grid.sel(estimator="peac-lsq"), "absolute_bias", over_map, marks=False)
    curve = plots.mark_phase(merged, over_map).lines[0]
    assert curve.get_ydata().tolist() == [0.02, 0.03, 0.06, 0.1]
    assert curve.get_xdata() == pytest.approx(merged.sortby("sigma").values.ravel() / np.pi)
    with pytest.raises(ValueError, match="along one axis"):
        plots.mark_phase(pb.analysis.working_point(grid))


def test_a_few_rows_are_equally_high(grid):
    ax = plots.heatmap(grid.sel(estimator="peac-lsq"))
    heights = np.diff(ax.transData.transform(ax.collections[0].get_coordinates().data[:, 0])[:, 1])
    assert heights == pytest.approx(np.full(4, ax.bbox.height / 4))


@pytest.mark.parametrize("quantity", ["uncertainty", "normalised_bias"])
def test_fits_stuck_on_a_limit_do_not_look_unfinished(grid, quantity):
    part = grid.sel(estimator="peac-lsq").copy(deep=True)
    part.uncertainty[0, 0], part.normalised_bias[0, 0] = 0, np.inf
    [mesh] = plots.heatmap(part, quantity).collections
    assert not np.ma.is_masked(mesh.norm(mesh.get_array().ravel()))


def test_without_baseline_noise_no_line_says_where_the_peaks_merge():
    grid = run(theta="0.5pi,pi", sigma=0, atoms=[100, 300], estimators="peac-lsq")
    assert "peaks merge" not in labelled(plots.heatmap(grid))


def tick_labels(axis):
    low, high = sorted(axis.get_view_interval())
    shown = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
    return [label for place, label in shown if low <= place <= high]


def overlap(artists):
    boxes = [each.get_window_extent() for each in artists]
    return any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("low", [1e-9, 0.0101, 0.021, 0.71])
@pytest.mark.parametrize("ratio", [1.001, 1.3, 2.3, 9, 40, 3000, 1e15])
def test_a_logarithmic_axis_has_labels_in_any_range(low, ratio):
    ax = plt.subplots(figsize=(4, 3))[1]
    ax.set(yscale="log", ylim=(low, low * ratio))
    plain_log_ticks(ax.yaxis)
    labels = tick_labels(ax.yaxis)
    assert len({label.get_text() for label in labels}) == len(labels) >= 2
    assert not overlap(labels)


def test_every_logarithmic_scale_has_two_labels(grid):
    part = grid.sel(estimator="ellipse-algebraic").rename(sigma="atoms").assign_coords(sigma=0.1)
    part = part.assign_coords(atoms=[110, 300, 700, 1900])
    part["uncertainty"] = xr.full_like(part.uncertainty, 0.011).where(part.atoms > 110, 0.0104)
    _, axes = plt.subplots(3)
    plots.lines(part.isel(theta=0), "uncertainty", axes[0], x="atoms").set_ylim(0.0101, 0.012)
    plots.lines(part, "normalised_bias", axes[1])
    part["uncertainty"] = part.uncertainty.where(part.atoms < 1000, 0.0009)
    bar = plots.heatmap(part, "uncertainty", axes[2]).collections[0].colorbar
    for axis in (axes[0].xaxis, axes[0].yaxis, axes[1].yaxis, bar.ax.yaxis):
        assert "log" in axis.get_scale()
        assert len(tick_labels(axis)) >= 2


@pytest.mark.slow
@pytest.mark.parametrize("view", ["lines", "maps"])
def test_long_names_stay_apart_and_distinct(grid, view):
    runs = [f"cold atoms of 2026-12-{day}, after the second cooling stage" for day in range(11, 15)]
    names = [f"laboratory.analysis:{'weighted_' * 20}{end}" for end in "ab"]
    named = grid.rename(sigma="run").assign_coords(run=runs, estimator=names, sigma=0.1)
    figure = plots.overview(named.isel(theta=[0]) if view == "lines" else named, view)
    figure.draw_without_rendering()
    first = figure.axes[0]
    labels = tick_labels(first.xaxis if view == "lines" else first.yaxis)
    assert len({label.get_text() for label in labels}) == 4
    if view == "lines":
        assert all(label.get_rotation() > 0 for label in labels)
        texts = [*figure.legends, *figure.axes]
    else:
        texts = [*labels, *(ax.title for ax in figure.axes[:8])]
    assert not overlap(texts)
    assert all(figure.bbox.contains(*each.get_window_extent().max) for each in texts)


@pytest.mark.parametrize("view", ["lines", "maps"])
def test_logarithmic_axes_show_it_by_their_ticks(grid, view):
    figure = plots.overview(grid, view)
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    assert {"log", "symlog"} <= {axis.get_scale() for axis in axes}
    for axis in axes:
        low, high = axis.get_view_interval()
        minor = [tick for tick in axis.get_minorticklocs() if low <= tick <= high]
        assert bool(minor) == ("log" in axis.get_scale())
        assert "logarithmic" not in axis.get_label_text()


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("crowded", [False, True])
def test_a_legend_hides_no_line_and_stays_in_the_picture(alike, layout, crowded):
    figure, ax = plt.subplots(layout=layout)
    values = (-1.0) ** np.arange(200) if crowded else np.linspace(0, 1, 200)
    plots.lines(alike.assign(bias=0 * alike.bias + alike.theta.copy(data=values)), ax=ax)
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not ax.transData.transform_path(ax.lines[0].get_path()).intersects_bbox(box, False)
    assert (box.overlaps(ax.bbox), figure.bbox.contains(*box.max)) == (not crowded, True)


def test_a_second_call_lists_the_lines_of_both(grid):
    ax = plots.lines(grid.sel(estimator="peac-lsq"), "rmse")
    plots.lines(grid.sel(estimator="ellipse-algebraic", sigma=0.1), "rmse", ax)
    texts = [text.get_text() for text in ax.get_legend().texts]
    assert {"peac-lsq, σ = 0.02", "ellipse-algebraic"} < set(texts)
    assert texts.count("Cramér–Rao bound") == 1


def test_the_line_where_the_peaks_merge_runs_from_the_maps_edge_to_pi():
    grid = run(theta="0.5pi,pi", alpha="0.15pi,0.2pi,0.25pi", estimators="peac-lsq", replications=2)
    assert pb.analysis.merge_phase(grid).count() == 1  # Too few rows for a line
    ax = plots.heatmap(grid)
    theta, alpha = labelled(ax)["peaks merge"].get_data()
    known = np.isfinite(theta)
    assert (theta[known][0], alpha[known][-1]) == pytest.approx((1, ax.get_ylim()[1]))
    amplitude = 0.824 * np.sqrt(1 + np.sin(2 * np.pi * alpha) * np.cos(np.pi * theta))
    assert amplitude[known] == pytest.approx(1.7776 * 0.063, rel=0.01)


@pytest.mark.parametrize("view", ["lines", "maps"])
@pytest.mark.parametrize("count", [1, 2])
def test_the_overview_fits_a_page(grid, view, count):
    size = plots.overview(grid.isel(estimator=slice(count)), view).get_size_inches()
    assert (size < (7.5, 10)).all()


@pytest.mark.parametrize("estimators", [["peac-lsq"], ["ellipse-algebraic"]])
def test_the_overview_has_one_panel_of_the_rmse(grid, estimators):
    part = grid.sel(estimator=estimators).sortby(["theta", "sigma"])
    axes = plots.overview(part.sel(sigma=[0.06]), "lines").axes
    [ax] = [ax for ax in axes if ax.get_ylabel() == "RMSE (rad)"]
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), part.rmse.sel(sigma=0.06).squeeze())
    mesh = plots.overview(part, "maps").axes[2].collections[0]
    assert mesh.colorbar.ax.get_ylabel() == "RMSE (rad)"
    np.testing.assert_array_equal(mesh.get_array(), part.rmse.squeeze().T)


def test_the_title_names_the_imperfections_that_are_on(grid):
    assert plots.overview(grid).get_suptitle() == "α = 0.25π"
    flawed = run(theta=[1, 2], atoms=500, outliers=0.02, dephasing=[0, 0.1], replications=3)
    on = "atoms = 500, outliers = 0.02"
    title = plots.overview(flawed.sel(dephasing=0.1)).get_suptitle()
    assert title == f"σ = 0.063, dephasing = 0.1, α = 0.25π; {on}"
    joined = xr.concat([flawed, flawed], "run", data_vars="all")
    title = plots.overview(joined).get_suptitle().replace("\n", " ")
    assert title.endswith(f"{on} in the first of the joined grids")


def test_titles_name_an_amplitude_and_shots_that_are_not_the_papers():
    grid = run(theta=[1, 2], sigma=[0.03, 0.063], amplitude=0.5, shots=40, replications=3)
    title = plots.overview(grid, quantity="rmse").get_suptitle()
    assert title == "α = 0.25π; amplitude = 0.5, shots = 40"
    ax = plots.heatmap(grid.sel(estimator="peac-lsq"), ax=plt.subplots()[1])
    assert ax.get_title() == "peac-lsq; amplitude = 0.5, shots = 40"


@pytest.mark.parametrize("view", ["lines", "maps"])
def test_the_overview_draws_the_chosen_quantities(grid, view):
    figure = plots.overview(grid.isel(estimator=0), view, quantity="rmse,bias")
    labels = [ax.get_ylabel() for ax in figure.axes]
    assert [each for each in labels if "rad" in each] == ["RMSE (rad)", "bias (rad)"]
    assert len(labels) == (2 if view == "lines" else 4)


@pytest.fixture(scope="module")
def cube():
    return run(theta=[2, 2.5], sigma="0.001:0.1:9:log", alpha="0.2pi:0.3pi:3", replications=3)


@pytest.mark.parametrize(
    ("x", "y"), [("sigma", "alpha"), ("alpha", "theta"), ("estimator", "sigma"), (None, None)]
)
def test_a_map_takes_any_two_axes(cube, x, y):
    along = [x or "sigma", y or "alpha"]
    part = cube.isel({dim: 0 for dim in cube.bias.dims if dim not in along})
    ax = plots.heatmap(part, "rmse", x=x, y=y)
    expected = part.rmse.sortby(along).transpose(*along).T
    np.testing.assert_array_equal(ax.collections[0].get_array(), expected)
    names = {"sigma": "σ", "alpha": "α / π", "theta": "θ / π", "estimator": "estimator"}
    assert [ax.get_xlabel(), ax.get_ylabel()] == [names[dim] for dim in along]
    assert ("θ = 0.6366π" in ax.get_title()) == ("theta" not in along)


def test_a_map_needs_two_different_axes(cube):
    with pytest.raises(pb.InputError, match="two different axes"):
        plots.heatmap(cube, x="sigma", y="sigma")


def test_the_cells_of_a_logarithmic_range_are_equally_high(cube):
    ax = plots.heatmap(cube.isel(estimator=0, alpha=1))
    edges = ax.collections[0].get_coordinates()[:, 0, 1]
    assert ax.get_yscale() == "log"
    assert edges.tolist() == pytest.approx(np.logspace(-3.125, -0.875, 10))
    assert ax.get_ylim() == pytest.approx(edges[[0, -1]].tolist())


@pytest.mark.parametrize(
    ("axis", "values", "scale"),
    [
        ("sigma", "0.02:0.08:5:log", "log"),
        ("sigma", "0.02:0.08:5", "linear"),
        ("sigma", "1:1.02:5", "linear"),
        ("shots", "20:100:6:log", "log"),
        ("theta", "0.01:1:5:log", "log"),
        ("theta", "0.1,0.2,0.5,2", "linear"),
        ("outliers", "0,0.001:0.1:5:log", "symlog"),
    ],
)
def test_a_logarithmic_range_gets_a_logarithmic_axis(axis, values, scale):
    grid = run(**{"theta": 2, axis: values}, estimators="ellipse-trace", replications=2)
    ax = plots.lines(grid)
    assert ax.get_xscale() == scale
    assert len(tick_labels(ax.xaxis)) >= 2
    assert not overlap(tick_labels(ax.xaxis))


def test_a_legend_takes_none_of_a_narrow_panels_width(grid):
    def width(legend):
        figure, ax = plt.subplots(figsize=(3.4, 2.5), layout="constrained")
        plots.lines(grid.sel(sigma=0.06), ax=ax, band="spread", legend=legend)
        figure.draw_without_rendering()
        assert (ax.get_legend() is not None) == legend
        return ax.bbox.width

    assert width(True) > 0.9 * width(False)
