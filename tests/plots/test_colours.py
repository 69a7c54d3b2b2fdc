"""An estimator looks the same in every picture, and unlike every other."""

import itertools

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb

import peac_bench as pb
from peac_bench import measured, plots
from peac_bench._estimators.registry import BUILT_IN
from peac_bench.plots._colours import colour
from tests.support import python

# Normal vision, and protanopia, deuteranopia and tritanopia in linear RGB after Machado, Oliveira
# and Fernandes (2009)
VISIONS = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]
XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
CLEARLY_APART = 15  # In CIELAB, where about 2 is just noticeable
USERS = [f"mine_{number}" for number in range(100)]


def seen(shade, vision):
    rgb = np.array(to_rgb(shade))
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    xyz = XYZ @ np.clip(vision @ linear, 0, 1) / XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_colour_blind_readers_can_tell_all_estimators_apart(vision):
    differences = [colour(name, on_the_difference=True) for name in ("peac-lsq", "peac-mle")]
    shades = [*map(colour, BUILT_IN), *differences, *set(map(colour, USERS)), "black"]
    for first, second in itertools.combinations(shades, 2):
        distance = np.linalg.norm(seen(first, vision) - seen(second, vision))
        assert distance > CLEARLY_APART, (first, second)


@pytest.mark.slow
def test_a_users_estimator_keeps_its_colour_in_another_process_and_with_its_module():
    program = f"from peac_bench.plots._colours import colour; print(*map(colour, {USERS}))"
    with python("-c", program) as process:
        assert process.communicate()[0].split() == [colour(f"lab:{name}") for name in USERS]


def mine(plus, minus):
    return 2.0


def assert_own_colours(artists, names):
    """Each label starts with an estimator's name."""
    drawn = {each.get_label().partition(":")[0]: each.get_color() for each in artists}
    assert {name: drawn[name] for name in names} == {name: colour(name) for name in names}


@pytest.mark.parametrize("order", [1, -1])
def test_pictures_of_a_grid_agree_whatever_its_order(order):
    scan = pb.Scan(theta=[2, 3], estimators=[*BUILT_IN, mine][::order], replications=3)
    grid, names = pb.run(scan, workers=1), [*BUILT_IN, "mine"]
    figure = plots.overview(grid)
    *every, collapse = figure.axes
    for ax in every:
        assert_own_colours(ax.lines, names)
    assert_own_colours(collapse.lines, ["peac-lsq", "peac-mle"])
    [key] = figure.legends
    assert [each.get_color() for each in key.legend_handles[:9]] == [*map(colour, names[::order])]


def test_the_figures_of_fit_and_bench_agree_with_them():
    names = ["joint-mle", "ellipse-trace", "peac-lsq"]
    plus, minus = (each.ravel() for each in pb.simulate(2, replications=2))
    by = np.repeat([0, 1], 300)
    reports = measured.analyse(plus, minus, by=by, estimators=names, bootstrap=0, workers=1)
    pairs, groups, _, histogram = plots.report(reports).axes
    assert [each.get_color() for each in histogram.lines] == [
        colour("peac-lsq"),
        colour("peac-mle"),
    ]
    assert_own_colours(pairs.lines, names)
    assert [each.lines[0].get_color() for each in groups.containers] == [*map(colour, names)]

    ones = xr.DataArray(np.ones((3, 2)), {"estimator": names, "shots": [30, 300]})
    costs = xr.Dataset(dict.fromkeys(["cost", "rmse_far_from_pi", "rmse_near_pi"], ones))
    for ax in plots.costs(costs.assign(cramer_rao_far_from_pi=ones[0].drop_vars("estimator"))).axes:
        assert_own_colours(ax.lines, names)
        assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def run(**settings):
    return pb.run(pb.Scan(**{"theta": "1:2:5", "replications": 2} | settings), workers=1)


def look(line):
    return line.get_color(), line.get_marker()


@pytest.mark.parametrize("setting", ["sigma", "alpha"])
def test_the_values_of_a_setting_run_from_dark_to_light(setting):
    values = [0.3, 0.1, 0.5, 0.2, 0.4]
    drawn = plots.lines(run(estimators="peac-lsq", **{setting: values})).lines[:5]
    for vision in VISIONS:
        lightness = [seen(drawn[index].get_color(), vision)[0] for index in np.argsort(values)]
        assert (np.diff(lightness) > CLEARLY_APART / 3).all()
    assert len({each.get_marker() for each in drawn}) == 5


def test_each_bound_matches_its_lines_and_dashes_show_the_estimator():
    grid = run(estimators="peac-lsq,ellipse-trace", sigma=[0.02, 0.04, 0.08])
    ax = plots.lines(grid, "rmse")
    lsq, trace, bounds = np.reshape(ax.lines, (3, 3))
    assert [*map(look, lsq)] == [*map(look, trace)] == [*map(look, bounds)]
    assert [{each.get_linestyle() for each in kind} for kind in (lsq, trace, bounds)] == [
        {"-"},
        {"--"},
        {":"},
    ]
    np.testing.assert_array_equal([each.get_ydata() for each in bounds], grid.cramer_rao.T)
    assert [text.get_text() for text in ax.get_legend().texts] == [
        *("σ = 0.02", "σ = 0.04", "σ = 0.08"),
        *("peac-lsq", "ellipse-trace", "Cramér–Rao bound"),
    ]


def test_where_colour_shows_the_estimator_a_bound_has_the_dashes_of_its_lines():
    drawn = plots.lines(run(estimators="peac-lsq,ellipse-trace", sigma=[0.02, 0.04]), "rmse").lines
    assert [each.get_linestyle() for each in drawn] == ["-", "--"] * 3
    assert [each.get_color() for each in drawn[::2]] == [
        *map(colour, ["peac-lsq", "ellipse-trace"]),
        "black",
    ]


def test_all_projections_share_one_bound_and_an_ellipse_keeps_its_colour():
    grid = run(estimators="peac-lsq,ellipse-trace", alpha=[0.5, 0.6, 0.7])
    *_, ellipse, bound = drawn = plots.lines(grid, "rmse").lines
    assert len(drawn) == 5
    assert (ellipse.get_color(), bound.get_color()) == (colour("ellipse-trace"), "black")


def test_given_colours_that_repeat_differ_in_dashes():
    grid = run(estimators="ellipse-trace", sigma=[0.02, 0.04, 0.08])
    drawn = plots.lines(grid, "bias", colours=["red", "tan", "red"]).lines[:3]
    styles = [(each.get_color(), each.get_linestyle()) for each in drawn]
    assert styles == [("red", "-"), ("tan", "-"), ("red", "--")]


def pattern(line):
    return line._unscaled_dash_pattern[1] and tuple(line._unscaled_dash_pattern[1])


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        ({"estimators": list(BUILT_IN)}, 8),
        ({"estimators": "peac-lsq,ellipse-trace", "sigma": [0.02, 0.04]}, 4),
        ({"estimators": "peac-lsq,ellipse-trace", "alpha": "pi/4,3pi/4"}, 3),
        ({"estimators": "ellipse-trace", "sigma": "0.01:0.1:6"}, 6),
        ({"estimators": "peac-lsq,ellipse-trace", "sigma": [0.02, 0.04, 0.08]}, 6),
    ],
)
def test_dense_curves_have_no_markers_and_still_differ_in_grey(settings, count):
    ax = plots.lines(run(theta="1:2:26", **settings), "rmse")
    assert {each.get_marker() for each in [*ax.lines, *ax.get_legend().get_lines()]} == {"None"}
    for first, second in itertools.combinations(ax.lines[:count], 2):
        darker, lighter = sorted(seen(each.get_color(), VISIONS[0])[0] for each in (first, second))
        assert pattern(first) != pattern(second) or lighter - darker > CLEARLY_APART


def test_curves_whose_markers_are_turned_off_get_dashes():
    drawn = plots.lines(run(estimators="peac-lsq,ellipse-trace"), marker="").lines[:2]
    assert [(each.get_marker(), each.get_linestyle()) for each in drawn] == [("", "-"), ("", "--")]


def test_a_lone_cell_of_a_dense_curve_still_shows():
    grid = run(theta="1:2:26", estimators="ellipse-trace")
    grid.done[[3, 5]] = 0
    line = plots.lines(grid).lines[0]
    assert (line.get_marker(), np.flatnonzero(line.get_markevery()).tolist()) == (".", [4])


@pytest.mark.parametrize("estimators", ["peac-lsq", "peac-lsq,ellipse-trace"])
def test_the_sum_and_the_difference_have_their_own_names_and_colours(estimators):
    grid = run(estimators=estimators, alpha="3pi/4,pi/4")
    drawn = {each.get_label(): each.get_color() for each in plots.lines(grid).lines}
    difference = colour("peac-lsq", on_the_difference=True)
    assert drawn["peac-lsq, sum"] == colour("peac-lsq") != difference
    assert drawn["peac-lsq, difference"] == difference
