import csv
import io

import numpy as np
import pandas as pd
import pytest

import peac_bench as pb
from peac_bench import analysis


def row_of(out, name):
    return [line for line in out.splitlines() if line.startswith(f"{name} ")][-1].split()


def test_a_biased_working_point_is_flagged_and_the_tolerance_counts(cli):
    cli("run --theta 0.5pi:pi:11 --replications 200 --estimators joint-mle,ellipse-algebraic")
    out = cli("show").out
    best = analysis.best_phase(pb.load("grid.h5")).sel(estimator="ellipse-algebraic").item()
    *_, phase, _, flag = row_of(out, "ellipse-algebraic")
    assert (phase, "biased" in flag) == (f"{best / np.pi:.3f}π", True)
    assert row_of(cli("show --select theta=0.5pi,0.6pi").out, "joint-mle")[-1] == "-"
    assert "1.000π" not in row_of(out, "ellipse-algebraic")[4:7]
    assert "1.000π" in row_of(cli("show --tolerance pi/4").out, "ellipse-algebraic")[4:7]


@pytest.mark.parametrize(
    "theta", ["0.5pi:pi:11", "0.5pi:0.998pi:11,0.98pi", "0.5pi,pi", "pi:1.5pi:11"]
)
def test_an_estimator_that_outliers_hold_at_pi_is_flagged(cli, theta):
    cli("run --outliers 0.1 --replications 30 --estimators peac-mle --theta", theta)
    out = cli("show").out
    assert "stuck" in row_of(out, "peac-mle")[-1]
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
        ("--compare peac-lsq,peac-mle", "--keep-estimates"),
        ("--compare peac-lsq", "two estimators"),
        ("--tolerance -1", "at least 0"),
    ],
)
def test_bad_options(cli, option, message):
    cli("run --theta 2 --replications 2")
    status, out, err = cli("show", option)
    assert (status, out, message in err) == (2, "", True)
