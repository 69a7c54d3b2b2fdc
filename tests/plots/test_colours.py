"""An estimator looks the same in every picture, and unlike every other."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import peac_bench as pb
from peac_bench import measured, plots
from peac_bench._bench.timing import AtShots, Timing
from peac_bench._estimators.registry import BUILT_IN
from peac_bench.plots._bench_figure import costs_figure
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
    shades = [*map(colour, BUILT_IN), *set(map(colour, USERS)), "black"]
    for first, second in itertools.combinations(shades, 2):
        distance = np.linalg.norm(seen(first, vision) - seen(second, vision))
        assert distance > CLEARLY_APART, (first, second)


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
    histogram, pairs, _, groups = plots.report(reports).axes
    assert [each.get_color() for each in histogram.lines] == [
        colour("peac-lsq"),
        colour("peac-mle"),
    ]
    assert_own_colours(pairs.lines, names)
    assert [each.lines[0].get_color() for each in groups.containers] == [*map(colour, names)]

    by_shots = [AtShots(shots, *[0.1] * 6) for shots in (30, 300)]
    for ax in costs_figure([Timing(name, *[1.0] * 7, by_shots) for name in names]).axes:
        assert_own_colours(ax.lines, names)
        assert "logarithmic" in ax.get_xlabel()
        assert "logarithmic" in ax.get_ylabel()


def test_lines_of_one_estimator_differ_in_dashes_and_markers():
    sigma = np.linspace(0.01, 0.1, 10)
    scan = pb.Scan(theta="1:2:30", sigma=sigma, estimators="ellipse-trace", replications=2)
    grid, (_, (own, given)) = pb.run(scan, workers=1), plt.subplots(2)
    drawn = plots.lines(grid, "bias", own).lines[:10]
    assert {each.get_color() for each in drawn} == {colour("ellipse-trace")}
    assert len({each.get_marker() for each in drawn}) == 10  # The first has none.
    assert len({each.get_linestyle() for each in drawn[:4]}) == 4
    assert all(each.get_markevery().any() for each in drawn[1:])

    drawn = plots.lines(grid, "bias", given, colours=["red", "tan", "red"]).lines[:3]
    styles = [(each.get_color(), each.get_linestyle()) for each in drawn]
    assert styles == [("red", "-"), ("tan", "-"), ("red", "--")]
