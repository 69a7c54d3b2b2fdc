import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

import peac_bench as pb
from peac_bench import analysis
from peac_bench._base.console import narrow_table
from peac_bench._cli import show
from peac_bench._estimators.registry import BUILT_IN


def row_of(out, name, table=-1):
    return [line for line in out.splitlines() if line.startswith(f"{name} ")][table].split()


def test_a_biased_working_point_is_flagged_and_the_tolerance_counts(cli):
    cli("run --theta 0.5pi:pi:11 --replications 200 --estimators joint-mle,ellipse-algebraic")
    out = cli("show").out
    best = analysis.best_phase(pb.load("grid.h5")).sel(estimator="ellipse-algebraic").item()
    phase, _, flag = row_of(out, "ellipse-algebraic")[3:6]
    assert (phase, "biased" in flag) == (f"{best / np.pi:.3f}π", True)
    assert row_of(cli("show --select theta=0.5pi,0.6pi").out, "joint-mle")[-1] == "-"
    assert "1.000π" not in row_of(out, "ellipse-algebraic", 1)[1:4]
    assert "1.000π" in row_of(cli("show --tolerance pi/4").out, "ellipse-algebraic", 1)[1:4]


@pytest.mark.parametrize(
    "theta", ["0.5pi:pi:11", "0.5pi:0.998pi:11,0.98pi", "0.5pi,pi", "pi:1.5pi:11"]
)
def test_an_estimator_that_outliers_hold_at_pi_is_flagged(cli, theta):
    cli("run --outliers 0.1 --replications 30 --estimators peac-mle --theta", theta)
    out = cli("show").out
    assert "stuck" in row_of(out, "peac-mle")[5]
    assert "keep_estimates off" in out


def test_csv_holds_every_number_exactly(cli):
    cli("run --theta 1,pi --atoms inf,50 --alpha 0.5,0.7 --replications 5 --keep-estimates")
    text, expected = cli("show --csv").out, pb.load("grid.h5", estimates=False)
    expected = expected.to_dataframe(expected.bias.dims).reset_index()
    exactly = dict.fromkeys(expected.columns[1:], lambda field: float(field or "nan"))
    table = pd.read_csv(io.StringIO(text), converters=exactly)
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, check_exact=True)


@pytest.mark.parametrize(
    ("label", "field"),
    [
        ('=HYPERLINK("a","b")', '\'=HYPERLINK("a","b")'),
        (" @SUM(1)", "' @SUM(1)"),
        ("-1+1", "'-1+1"),
        ("1e5", "'1e5"),
        ("\t=1\n=2", r"\t=1\n=2"),
        ("mine;=1", "mine;=1"),
    ],
)
def test_labels_stay_text_in_a_spreadsheet(cli, label, field):
    def mine(plus, minus):
        return 1.0

    mine.__name__ = label
    pb.run(pb.Scan(theta=-1, estimators=mine, replications=2), "grid.h5", workers=1)
    lines = cli("show --csv").out.splitlines()
    [_, row] = csv.reader(lines)
    assert row[:2] == [field, "-1.0"]
    assert len(next(csv.reader(lines[1:], delimiter=";"))) == 1


def test_compare(cli):
    cli("run --theta 0.9pi,0.95pi --estimators peac-lsq,ellipse-algebraic --keep-estimates")
    found = analysis.compare(pb.load("grid.h5"), "ellipse-algebraic", "peac-lsq").squeeze()
    command = "show --compare ellipse-algebraic,peac-lsq"
    difference, error = found.isel(theta=0).to_array().values
    assert row_of(cli(command).out, "θ = 0.9π")[3:] == [
        f"{difference:+.6f}",
        f"{error:.6f}",
        "peac-lsq",
    ]
    table = pd.read_csv(io.StringIO(cli(command, "--csv").out))
    assert table.difference_error.values == pytest.approx(found.difference_error.values)
    assert "itself" in cli("show --compare peac-lsq,peac-lsq").err
    assert "Did you mean 'peac-lsq'" in cli("show --compare peac-lsq,peac-lqs").err


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--compare peac-lsq", "two estimators"),
        ("--tolerance -1", "at least 0"),
    ],
)
def test_bad_options(cli, option, message):
    cli("run --theta 2 --replications 2")
    status, out, err = cli("show", option)
    assert (status, out, message in err) == (2, "", True)


def widest(text):
    return max(map(len, text.splitlines()))


@pytest.mark.parametrize(
    "axes",
    [
        "--theta 0.5pi,pi --sigma 0.03125,0.063 --alpha 0.1234pi,0.249pi",
        "--theta 2 --sigma 0.03125,0.063 --amplitude-ratio 0.9,1 --contrast-noise 0,0.01234",
    ],
)
def test_show_fits_100_columns(cli, monkeypatch, axes):
    summary, flags = analysis.summary, dict.fromkeys(show._FLAGS, True)
    monkeypatch.setattr(analysis, "summary", lambda grid: summary(grid).assign(flags))
    rest = "--outliers 0.05 --dephasing 0.01 --replications 3 --keep-estimates --workers 1"
    cli("run", axes, rest, "--estimators", ",".join(BUILT_IN))
    out = cli("show").out
    assert ("biased,stuck,lucky" in out) == ("--alpha" in axes)
    assert all(name in out.partition("theta")[0] for name in BUILT_IN)
    assert widest(out) <= 100
    assert 50 < widest(cli("show --compare ellipse-algebraic,ellipse-geometric").out) <= 100


@pytest.mark.parametrize("label", ["x" * 150, ", ".join(["contrast_noise = 0.01234"] * 6)])
def test_a_long_label_wraps_and_loses_nothing(label):
    cells = ["1,000,000,000"] * 5
    _, first, *rest = narrow_table(["name", *"abcde"], [[label, *cells]]).splitlines()
    assert (len(first) <= 100, first.split()[-5:]) == (True, cells)
    start = first.partition(cells[0])[0]
    assert "".join([start, *rest]).replace(" ", "") == label.replace(" ", "")


def test_each_figure_stands_under_a_heading_of_its_own(cli):
    cli("run --theta 0.5pi:0.9pi:5 --replications 30 --estimators peac-lsq")
    grid, out = pb.load("grid.h5"), cli("show").out
    found = analysis.summary(grid).squeeze()
    columns = {}
    for block in out.split("\n\n")[1:]:
        upper, lower, row = block.splitlines()[:3]
        for cell in list(re.finditer(r"\S+( \S+)*", row))[1:]:  # Aligned at their right ends
            words = [re.split("  ", line.ljust(100)[: cell.end()])[-1] for line in (upper, lower)]
            columns[" ".join(" ".join(words).split())] = cell[0]

    def angle(name):
        return f"{found[name].item() / np.pi:.3f}π"

    del columns["CPU"], columns["flag"]
    assert columns == {
        "max |bias|": f"{abs(grid.bias).max():.4f}",
        "mean uncertainty": f"{grid.uncertainty.mean():.4f}",
        "in cone": f"{found.cone_share:.1%}",
        "median RMSE/bound": f"{found.rmse_over_bound:.2f}",
        "fits": "150",
        "failed": f"{found.failed:.0f}",
        "dropped": "0",
        "bias-free range": f"{angle('bias_free_lower')} to {angle('bias_free_upper')}",
        "peaks merge": "0.939π",
        "working point": angle("working_point"),
        "uncertainty there": f"{found.working_point_uncertainty:.4f}",
        "best phase": angle("best_phase"),
        "RMSE there": f"{found.best_phase_rmse:.4f}",
    }


def test_an_empty_range_is_printed_as_empty(cli):
    name = "ellipse-algebraic"
    cli("run --theta 0.5pi,0.9pi,pi --replications 100 --estimators", name)
    assert row_of(cli("show").out, name, 1)[1:3] == ["empty", "(0.500π)"]
    assert row_of(cli("show --select theta=0.9pi,pi").out, name, 1)[1:3] == ["empty", "-"]
    grid = pb.load("grid.h5")
    grid.where(False).assign(done=0 * grid.done).to_netcdf("none.nc", engine="h5netcdf")
    assert row_of(cli("show none.nc").out, name, 1)[1] == "-"


def test_a_lucky_phase_comes_with_a_usable_one(cli):
    cli("run --theta 0.5pi:pi:51 --sigma 0.035 --estimators ellipse-geometric,joint-mle")
    out, found = cli("show").out, analysis.summary(pb.load("grid.h5")).squeeze().isel(estimator=0)
    *_, flags, phase, rmse = row_of(out, "ellipse-geometric")
    assert "lucky" in flags
    assert (phase, rmse) == (f"{found.usable_phase / np.pi:.3f}π", f"{found.usable_phase_rmse:.4f}")
    assert row_of(out, "joint-mle")[-1] == "-"


def test_one_summary_serves_all_rows_and_skips_those_that_are_not_printed(cli, monkeypatch):
    cli("run --theta 1,2,3 --sigma 0.01:0.1:5 --alpha 0.5,0.7 --replications 5")
    whole, sizes, summary = cli("show").out, [], analysis.summary
    monkeypatch.setattr(analysis, "summary", lambda g: sizes.append(g.bias.shape) or summary(g))
    monkeypatch.setattr(show, "_MOST_ROWS", 3)
    short, name = cli("show").out, "peac-lsq, σ = 0.0325, α = 0.1592π"
    assert sizes == [(1, 3, 2, 2)]
    assert row_of(short, name, 0) == row_of(whole, name, 0)
