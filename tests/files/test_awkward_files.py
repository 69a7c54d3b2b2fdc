"""Files of the kinds that laboratories write, through the command."""

import json

import pytest

FIT = "--bootstrap 0 --estimators ellipse-algebraic --json"
ROBUST = "--estimators joint-robust --bootstrap 0 --workers 1 --json"


@pytest.fixture
def fit(cli, inputs):
    def fit(arguments):
        name, _, options = arguments.partition(" ")
        status, out, err = cli("fit", inputs / name, options, ROBUST)
        assert status == 0
        return json.loads(out), err

    return fit


# Each tolerance is a few standard errors of that file's shots.
@pytest.mark.parametrize(
    ("arguments", "theta", "tolerance", "said"),
    [
        ("complex-iq.npy", 1.6, 0.03, "plus = 'real' (column 1), minus = 'imag' (column 2)"),
        ("dotted-names.h5 --plus upper --minus lower", 0.5, 0.03, "points.upper' (column 3)"),
        ("linked-names.h5", 2, 0.03, "plus = 'raw/a' (column 1), minus = 'raw/b' (column 2)"),
        ("missing-value.h5", 2, 0.03, "left out for a missing value: 3 of 200"),
        ("shot-files/*.h5 --plus upper --minus lower", 1, 0.06, "Read 30 shots"),
        ("shot-files --plus upper --minus lower", 1, 0.06, "'results/fractions/upper'"),
        ("pulse.csv --rows 301:600", 2, 0.03, "rows 301 to 600:"),
    ],
)
def test_files_that_are_fitted_without_complaint(fit, arguments, theta, tolerance, said):
    [row], err = fit(arguments)
    assert row["theta"] == pytest.approx(theta, abs=tolerance)
    assert row["verdict"] == "ok"
    assert said in err


def test_labels_that_start_with_a_hash(fit):
    rows, err = fit("hash-labels.csv --by run")
    assert [row["group"] for row in rows] == ["#1", "#2", "ref"]
    assert [row["theta"] for row in rows] == pytest.approx([2, 2, 2], abs=0.1)
    assert "Read 180 shots" in err


def test_rows_that_are_commented_out_before_their_ids(fit):
    _, err = fit("commented-ids.csv")
    assert "Read 100 shots" in err
    assert "start with #: 20," in err


@pytest.mark.parametrize(
    ("name", "theta"), [("zero-rows.csv", 2), ("dropouts.csv", 2.83), ("slipped-rows.csv", 2)]
)
def test_failed_shots_are_warned_of(fit, name, theta):
    [row], err = fit(name)
    assert row["theta"] == pytest.approx(theta, abs=0.02)
    assert "Warning: Outliers" in err


@pytest.mark.parametrize(
    ("name", "verdict"), [("short-arc.csv", "short arc"), ("no-ellipse.csv", "no ellipse")]
)
def test_shots_that_fix_no_theta_are_warned_of(cli, inputs, name, verdict):
    _, out, err = cli("fit", inputs / name, FIT)
    assert json.loads(out)[0]["verdict"] == verdict
    assert "Warning" in err


def test_unequal_gains_are_warned_of(cli, inputs):
    options = "--estimators peac-lsq --bootstrap 0 --workers 1"
    assert (
        "amplitudes" in cli("fit", inputs / "unequal-gain.csv", options).err.partition("Warning")[2]
    )


@pytest.mark.parametrize(
    ("arguments", "read"),
    [
        ("numbered-channels.csv --plus 2 --minus 3", "'2' (column 3), minus = '3' (column 4)"),
        ("units-in-words.csv --plus CH1 --minus CH2", "'CH1' (column 2), minus = 'CH2' (column 3)"),
        ("empty-x-column.lvm --plus A --minus B", "'A' (column 2), minus = 'B' (column 3)"),
        ("version5.mat", "'plus' (column 1), minus = 'minus' (column 2)"),
    ],
)
def test_instruments_files(cli, inputs, arguments, read):
    name, _, options = arguments.partition(" ")
    _, out, err = cli("fit", inputs / name, options, FIT)
    assert f"Read 300 shots: plus = {read}." in err
    assert json.loads(out)[0]["theta"] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("time-and-one-channel.csv", "'Time (s)' (column 1) is a clock"),
        ("nine-shots.csv", "A fit needs 10 shots, but there are 9. Give more shots."),
    ],
)
def test_files_that_cannot_be_fitted(cli, inputs, name, message):
    status, _, err = cli("fit", inputs / name, FIT)
    assert status == 2
    assert message in err


def test_rows_that_all_have_a_label_with_a_hash(fit):
    found, err = fit("hash-runs.csv --by run")
    assert ([each["group"] for each in found], "Warning" in err) == (["#run1", "#run2"], False)


@pytest.mark.parametrize("option", ["--by T_ms", "--select T_ms=1.3"])
def test_two_spellings_of_a_setting_are_named(fit, option):
    assert "'1.3' and '1.30'" in fit(f"two-spellings.csv {option}")[1]


def test_a_jump_of_the_contrast_is_no_jump_of_theta(cli, inputs):
    err = cli("stability", inputs / "contrast-jump.csv").err
    assert "an amplitude or an offset may have changed" in err
    assert "θ may have changed" not in err
