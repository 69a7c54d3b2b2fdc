import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

import peac_bench as pb
from peac_bench import analysis
from peac_bench._base.console import narrow_table
from peac_bench._cli import show_best, show_tables
from peac_bench._estimators.registry import BUILT_IN
from peac_bench._run.studies import descriptions
from tests.support import finished_only


def row_of(out, name, table=-1):
    return [line for line in out.splitlines() if line.startswith(f"{name} ")][table].split()


def test_a_biased_working_point_is_flagged_and_the_tolerance_counts(cli):
    cli("run --theta 0.5pi:pi:11 --replications 200 --estimators joint-mle,ellipse-algebraic")
    out = cli("show --details").out
    best = analysis.best_phase(pb.load("grid.h5")).sel(estimator="ellipse-algebraic").item()
    phase, _, flag = row_of(out, "ellipse-algebraic")[3:6]
    assert (phase, "biased" in flag) == (f"{best / np.pi:.3f}π", True)
    assert row_of(out, "joint-mle")[-1] == "-"
    assert "1.000π" not in row_of(out, "ellipse-algebraic", -2)[1:4]
    assert "1.000π" in row_of(cli("show --tolerance pi/4").out, "ellipse-algebraic", -2)[1:4]


@pytest.mark.parametrize(
    "theta", ["0.5pi:pi:11", "0.5pi:0.998pi:11,0.98pi", "0.5pi,pi", "pi:1.5pi:11"]
)
def test_an_estimator_that_outliers_hold_at_pi_is_flagged(cli, theta):
    cli("run --outliers 0.1 --replications 30 --estimators peac-mle --theta", theta)
    out = cli("show --details").out
    assert "stuck" in row_of(out, "peac-mle", 0)[5]
    assert "stuck" in row_of(out, "peac-mle")[5]
    assert "keep_estimates off" in out


def test_csv_holds_every_number_exactly(cli):
    cli("run --theta 1,pi --atoms inf,50 --alpha 0.5,0.7 --replications 5 --keep-estimates")
    text, expected = cli("show --csv").out, pb.load("grid.h5", estimates=False)
    expected = expected.to_dataframe(expected.bias.dims).reset_index()
    expected = expected.assign(amplitude=0.824, shots=300)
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
    difference, error = found.isel(theta=0).to_dataarray().values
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
        ("--best thta", "Did you mean 'theta'"),
        ("--best theta,theta", "only once"),
        ("--best theta --compare peac-lsq,peac-mle", "one of them"),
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
    summary, flags = analysis.summary, dict.fromkeys(show_best.FLAGS, True)
    monkeypatch.setattr(analysis, "summary", lambda grid: summary(grid).assign(flags))
    rest = "--outliers 0.05 --dephasing 0.01 --replications 3 --keep-estimates --workers 1"
    cli("run", axes, rest, "--estimators", ",".join(BUILT_IN))
    out = cli("show --details").out
    assert ("biased,stuck,lucky,edge,merged" in out) == ("--alpha" in axes)
    assert all(name in re.search(r"^estimator .*?^theta", out, re.M | re.S)[0] for name in BUILT_IN)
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
    grid, out = pb.load("grid.h5"), cli("show --details").out
    found = analysis.summary(grid).squeeze()
    columns = {}
    for block in out.split("\n\n")[2:]:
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
        "bias-free range": f"{angle('bias_free_lower')} to {angle('bias_free_upper')}*",
        "peaks merge": "0.939π",
        "working point": angle("working_point"),
        "uncertainty there": f"{found.working_point_uncertainty:.4f}",
        "best phase": angle("best_phase"),
        "RMSE there": f"{found.best_phase_rmse:.4f}",
    }


def test_a_range_of_one_phase_or_none_is_printed_as_such(cli):
    name = "ellipse-algebraic"
    cli("run --theta 0.5pi,0.9pi,pi --replications 100 --estimators", name)
    assert row_of(cli("show --details").out, name, -2)[1:3] == ["0.500π", "-"]
    assert row_of(cli("show --details --select theta=0.9pi,pi").out, name, -2)[1] == "empty"
    grid = pb.load("grid.h5")
    finished_only(grid, False).to_netcdf("none.nc", engine="h5netcdf")
    assert row_of(cli("show none.nc --details").out, name, -2)[1] == "-"


@pytest.mark.slow
def test_a_lucky_phase_comes_with_a_usable_one(cli):
    cli("run --theta 0.5pi:pi:51 --sigma 0.035 --estimators ellipse-geometric,joint-mle")
    out, found = cli("show").out, analysis.summary(pb.load("grid.h5")).squeeze().isel(estimator=0)
    *_, flags, phase, rmse = row_of(out, "ellipse-geometric")
    assert "lucky" in flags
    assert (phase, rmse) == (
        f"{found.usable_phase / np.pi:.3f}π",
        f"{found.usable_phase_rmse:.{len(rmse) - 2}f}",
    )
    assert row_of(out, "joint-mle")[-1] == "-"


def test_one_summary_serves_all_rows_and_skips_those_that_are_not_printed(cli, monkeypatch):
    cli("run --theta 1,2,3 --sigma 0.01:0.1:5 --alpha 0.5,0.7 --replications 5")
    whole, sizes, summary = cli("show --details").out, [], analysis.summary
    monkeypatch.setattr(analysis, "summary", lambda g: sizes.append(g.bias.shape) or summary(g))
    monkeypatch.setattr(show_tables, "MOST_ROWS", 3)
    short, name = cli("show --details").out, "peac-lsq, σ = 0.0325, α = 0.1592π"
    assert sizes == [(1, 3, 2, 2)]
    assert row_of(short, name, 0) == row_of(whole, name, 0)


def test_best_gives_the_optimum_as_a_table_and_as_csv(cli):
    axes = "--theta 0.7pi:pi:7 --sigma 0.03,0.063 --alpha 0.15pi,0.2pi,pi/4 --shots 200"
    cli("run --estimators peac-lsq --replications 100", axes)
    best = analysis.optimum(pb.load("grid.h5"), ["theta", "alpha"])
    table = pd.read_csv(io.StringIO(cli("show --best theta,alpha --csv").out))
    expected = best.to_dataframe().reset_index().assign(amplitude=0.824, shots=200)
    pd.testing.assert_frame_equal(table, expected, check_dtype=False)

    out, one = cli("show --best theta,alpha").out, best.isel(estimator=0, sigma=1)
    angles = [f"{dim}{end}" for dim in ("theta", "alpha") for end in ("", "_lower", "_upper")]
    numbers = re.findall(r"[\d.]+", " ".join(row_of(out, "peac-lsq, σ = 0.063", 0)[4:]))
    assert numbers[:6] == [f"{one[name] / np.pi:.3f}" for name in angles]
    assert list(map(float, numbers[6:8])) == pytest.approx(
        [one.rmse.item(), one.rmse_error.item()], abs=5e-5
    )
    assert cli("show").out.splitlines()[:4] == out.splitlines()[:4]
    assert out.splitlines()[1].startswith("where to work")


def test_a_setting_that_is_an_axis_is_one_column(cli):
    cli("run --theta 2 --shots 20,30 --replications 2 --estimators peac-lsq")
    for options in ("", "--best shots"):
        header = cli("show --csv", options).out.splitlines()[0].split(",")
        assert (header.count("shots"), header[-1]) == (1, "amplitude")


@pytest.mark.slow
@pytest.mark.parametrize("study", descriptions())
def test_each_study_fits_a_screen_and_best_lists_every_row(cli, study):
    scan = pb.study(study, theta="0.5pi:pi:4", replications=3)
    grid, out = pb.run(scan, "grid.h5", workers=1), cli("show").out
    # So few replications raise so many flags that labels wrap, on indented lines.
    assert sum(not line.startswith("  ") for line in out.splitlines()) <= 33
    assert ("α" in out.splitlines()[1].split()) == (len(scan.alpha) > 1)
    assert all(name in out for name in scan.estimators)
    if study == "baseline-noise":
        assert "These are 9 of the 20 values of σ" in out
        assert all(f"peac-lsq, σ = {sigma} " in out for sigma in (0.005, 0.063, 0.15))
        assert cli("show --best theta").out.count(", σ = ") == grid.rmse.isel(theta=0).size


def test_flags_are_explained_and_leave_no_working_line(cli):
    cli("run --theta 0.9pi:pi:11 --sigma 0.1,0.15 --estimators peac-lsq --replications 300")
    out = cli("show").out
    assert "merged" in row_of(out, "peac-lsq, σ = 0.15")[8]
    assert "Flagged merged: " in out
    assert "No working line for peac-lsq, since edge or merged flags 2 of its 2 points." in out
    assert cli("show --details").out.count("No working line") == 1
    assert "have θ from 0.9π to 0.91π." in cli("show --select theta=0.9pi,0.91pi").out


def test_a_usable_phase_at_an_end_of_the_scan_is_flagged(cli):
    cli("run --theta 0.8pi:pi:21 --estimators ellipse-geometric --replications 300")
    *_, flags, _, _, usable_flags = row_of(cli("show").out, "ellipse-geometric")
    assert ("lucky" in flags, "edge" in flags, usable_flags) == (True, False, "edge")


def test_lost_fits_are_counted_without_details(cli):
    cli("run --theta 3,pi --alpha 0.24pi --out-of-range drop --replications 50")
    assert f"{pb.load('grid.h5').dropped[0].sum():d} of peac-lsq were dropped" in cli("show").out


def test_compare_replays_only_the_rows_that_it_prints(cli, monkeypatch):
    scan = "run --theta 2:3:5 --sigma 0.03,0.063 --replications 20"
    cli(scan)
    cli(scan, "--keep-estimates -o kept.h5")
    option = "--compare peac-mle,peac-lsq"
    assert cli("show --csv", option).out == cli("show kept.h5 --csv", option).out
    monkeypatch.setattr(show_tables, "MOST_ROWS", 4)
    replayed, kept = cli("show", option), cli("show kept.h5", option)
    assert (replayed.out, kept.err) == (kept.out, "")
    assert f"0/{2 * 4 * 20} fits" in replayed.err
