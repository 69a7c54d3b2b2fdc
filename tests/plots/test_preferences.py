"""A keyword comes first, then a changed entry of rcParams, and last our own look."""

import inspect

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import colors

import peac_bench as pb
from peac_bench import measured, plots

pytestmark = pytest.mark.filterwarnings("error")
WHITE = colors.to_rgba("white")


@pytest.fixture(scope="module")
def grid():
    axes = {"theta": "0.5pi:pi:4", "sigma": [0.03, 0.06, 0.1]}
    return pb.run(pb.Scan(**axes, estimators="peac-lsq", replications=10), workers=1)


@pytest.fixture(scope="module")
def arguments(grid):
    [plus], [minus] = pb.simulate(2, replications=1)
    return {
        **dict.fromkeys(["lines", "collapse", "cone", "heatmap"], (grid,)),
        "distribution": (grid.isel(theta=0),),
        "mark_phase": (1.0,),
        "histogram": (plus,),
        "ellipse": (plus, minus, {"true": 2}),
        "rotated_scatter": (plus, minus),
        "density_map": (np.repeat([1, 2], 150), plus),
        "fitted_curve": (
            measured.velocimetry(**measured.simulate_velocimetry(), bootstrap=0)["envelope"],
        ),
    }


def test_every_public_function_takes_further_keywords():
    for name in plots.__all__:
        *_, last = inspect.signature(getattr(plots, name)).parameters.values()
        assert last.kind == last.VAR_KEYWORD, name


@pytest.mark.parametrize(
    "name", ["lines", "collapse", "cone", "distribution", "mark_phase", "ellipse", "fitted_curve"]
)
def test_a_line_takes_its_keywords_or_else_rcparams(arguments, name):
    def drawn(**keywords):
        ax = getattr(plots, name)(*arguments[name], ax=plt.subplots()[1], **keywords)
        return ax.lines[name == "ellipse"]

    with plt.rc_context({"lines.linewidth": 0.4}):
        assert drawn().get_linewidth() == pytest.approx(0.28 if name == "mark_phase" else 0.4)
        line = drawn(lw=3, c="teal")
    assert (line.get_linewidth(), line.get_color()) == (3, "teal")


def test_shots_take_their_keywords(arguments):
    ax = plots.histogram(*arguments["histogram"], bins=7, color="white", legend=False)
    assert [bar.get_facecolor() for bar in ax.patches] == [WHITE] * 7
    assert ax.get_legend() is None
    ax = plots.rotated_scatter(*arguments["rotated_scatter"], plt.subplots()[1], marker="+", ms=9)
    assert (ax.lines[0].get_marker(), ax.lines[0].get_markersize()) == ("+", 9)


@pytest.mark.parametrize("name", ["heatmap", "density_map"])
def test_a_map_takes_its_keywords_or_else_rcparams(arguments, name):
    def drawn(**keywords):
        ax = getattr(plots, name)(*arguments[name], ax=plt.subplots()[1], **keywords)
        return ax.collections[0]

    with plt.rc_context({"image.cmap": "gray"}):
        assert drawn().cmap.name == "gray"
        mesh = drawn(cmap="magma", vmin=-3, vmax=4, rasterized=False)
    assert (mesh.cmap.name, mesh.get_clim(), mesh.get_rasterized()) == ("magma", (-3, 4), False)
    assert drawn(norm=(norm := colors.PowerNorm(2, 0, 1))).norm is norm


def test_a_limit_keeps_what_the_middle_of_the_scale_means(grid):
    def norm(quantity, **limits):
        return plots.heatmap(grid, quantity, plt.subplots()[1], **limits).collections[0].norm

    assert norm("bias", vmax=0.02)([-0.02, 0, 0.02]).tolist() == [0, 0.5, 1]
    assert norm("normalised_bias", vmax=5)([0, 1, 5]).tolist() == [0, 0.5, 1]
    assert norm("rmse", vmin=0, vmax=2)(1) == 0.5


def test_the_legend_and_the_bounds_follow_the_lines(grid):
    ax = plots.lines(grid, "rmse", linewidth=0.5, marker="")
    drawn = [*ax.lines, *ax.get_legend().get_lines()]
    assert {line.get_linewidth() for line in drawn} == {0.5, 0.35}
    assert {line.get_marker() for line in drawn} <= {"", "None"}


def test_labels_go_one_to_a_line(grid):
    ax = plots.lines(grid, label=["a", "b", "c"])
    assert [text.get_text() for text in ax.get_legend().texts] == ["a", "b", "c"]
    with pytest.raises(pb.InputError, match="2 entries for 3 lines"):
        plots.lines(grid, label=["a", "b"])


@pytest.mark.parametrize("label", ["0.5", 0.5, np.float64(0.5), np.array(0.5)])
def test_a_single_label_need_not_be_text(grid, label):
    ax = plots.lines(grid, label=label)
    assert {text.get_text() for text in ax.get_legend().texts} == {"0.5"}


def test_changed_rcparams_replace_our_look(grid):
    changed = {
        "axes.prop_cycle": plt.cycler(color="rgb") + plt.cycler(linestyle=["-.", "--", "-"]),
        "lines.marker": "x",
        "lines.markersize": 2,
        "legend.fontsize": 5,
        "legend.loc": "center",
        "figure.titlesize": 6,
        "axes.titlesize": 7,
        "figure.figsize": (5, 4),
    }
    with plt.rc_context(changed):
        ax = plots.lines(grid)
        title = plots.heatmap(grid, ax=plt.subplots()[1]).title
        figure = plots.overview(grid, quantity="rmse")
    assert [
        (line.get_color(), line.get_linestyle(), line.get_marker(), line.get_markersize())
        for line in ax.lines[:3]
    ] == [("r", "-.", "x", 2), ("g", "--", "x", 2), ("b", "-", "x", 2)]
    assert ax.bbox.contains(*ax.get_legend().get_window_extent().min)
    texts = [ax.get_legend().texts[0], figure.legends[0].texts[0], figure.texts[0], title]
    assert [each.get_fontsize() for each in texts] == [5, 5, 6, 7]
    assert figure.get_size_inches().tolist() == [5, 4]


def test_what_is_black_takes_the_colour_of_the_text(grid):
    with plt.style.context("dark_background"):
        *_, bound = plots.lines(grid.sel(sigma=0.06), "rmse").lines
    assert (bound.get_label(), bound.get_color()) == ("Cramér–Rao bound", "white")


def test_a_narrow_figure_has_its_panels_one_above_the_other(grid):
    first, second = plots.overview(grid, quantity="bias,rmse", figsize=(3.4, 4)).axes
    assert first.get_subplotspec().colspan == second.get_subplotspec().colspan


def test_a_figure_has_exactly_the_size_that_was_asked_for(grid):
    figure = plots.overview(grid, quantity="rmse", figsize=(3.4, 2.5), dpi=50)
    assert (figure.get_size_inches().tolist(), figure.dpi) == ([3.4, 2.5], 50)
