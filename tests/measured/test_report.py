"""`analyse`, its `Report`, and that the command says the same."""

import dataclasses
import json
import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from IPython.lib.pretty import pretty

import peac_bench as pb
from peac_bench import measured
from tests.support import one_data_set

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def three_ways(cli, settings):
    cli("simulate -o shots.csv", settings)
    [report] = measured.analyse(**pb.read_shots("shots.csv"), bootstrap=30)
    text, rows = (cli("fit shots.csv --bootstrap 30", form).out for form in ("", "--json"))
    assert text == f"{report}\n"
    return report, text.splitlines()[0], json.loads(rows)


def test_with_outliers_text_json_and_python_quote_the_same_theta(cli):
    report, answer, rows = three_ways(cli, "--theta 0.9pi --outliers 0.03")
    quote = report.quote
    assert (report.verdict, quote.estimator) == ("outliers", "joint-robust")
    assert quote.corrected == pytest.approx(0.9 * np.pi, abs=0.05)
    assert answer.startswith(f"Quote θ = {quote.corrected:.3f} ")
    assert answer.endswith(f"from joint-robust: {report.reason}.")
    wanted = {key: getattr(quote, key) for key in ("estimator", "corrected", "lower", "upper")}
    wanted["distortion"] = 0
    assert [(row["verdict"], row["quote"]) for row in rows] == [("outliers", wanted)] * 5
    assert report.phases == measured.fit(**pb.read_shots("shots.csv"), bootstrap=30)


def test_without_an_ellipse_all_three_quote_nothing(cli):
    report, answer, rows = three_ways(cli, "--theta 2 --dephasing 9")
    assert (report.verdict, report.quote, report.scan) == ("no ellipse", None, None)
    assert answer == f"Quote nothing: {report.reason}."
    assert [(row["verdict"], row["quote"]) for row in rows] == [("no ellipse", None)] * 5


def test_a_notebook_shows_the_tables_and_a_label_stays_text():
    reports = measured.analyse(*one_data_set(2.0), "joint-mle", by=["<b>"] * 300, bootstrap=5)
    assert "Quote θ" in pretty(reports)
    assert "in group &lt;b&gt;" in reports[0]._repr_html_()
    assert "<b>" not in reports[0]._repr_html_()
    assert len(repr(reports[0])) < 400


@pytest.mark.parametrize(("theta", "sign"), [(2.0, "±"), (np.pi, "+")])
def test_only_an_interval_with_unequal_sides_is_printed_with_both(theta, sign):
    [report] = measured.analyse(*one_data_set(theta), "joint-mle")
    assert str(report).split()[4].startswith(sign)


def test_a_report_has_its_shots_with_their_rows():
    plus, minus = one_data_set(2.0, sigma=0.01)
    plus[0], plus[4], minus[4] = np.nan, 0, 0
    [report] = measured.analyse(plus, minus, "joint-mle", bootstrap=0)
    shots = report.shots
    assert shots.row[shots.outlier].values.tolist() == [5]
    regular = shots.drop_sel(row=5)
    assert regular.residual.std() == pytest.approx(1, abs=0.2)
    np.testing.assert_allclose(regular.plus, 0.824 * np.cos(regular.phase + 1), atol=0.05)
    with pytest.raises(ValueError, match="Give the list"):
        measured.describe([])


@pytest.mark.parametrize("form", [np.asarray, lambda dates: dates.tz_localize("UTC")])
def test_dates_in_nanoseconds_or_with_a_zone_are_labels(form):
    dates = pd.to_datetime(["2026-03-04", None, "2026-03-05"]).as_unit("ns").repeat(100)
    phases = measured.fit(*one_data_set(2.0), "joint-mle", by=form(dates), bootstrap=0)
    assert [each.group for each in phases] == [datetime(2026, 3, 4), datetime(2026, 3, 5)]


def test_phases_are_equal_only_with_equal_intervals():
    phase = measured.Phase(None, "joint-mle", 2.0, float("nan"), 0)
    assert len({phase, dataclasses.replace(phase, lower=float("nan"))}) == 1
    for name in ("corrected", "lower", "upper"):
        assert dataclasses.replace(phase, **{name: 2.0}) != phase


def test_every_result_can_be_pickled(cli):
    def restored(result):
        return pickle.loads(pickle.dumps(result))

    shots = one_data_set(2.0)
    [report] = measured.analyse(*shots, ["joint-mle", lambda plus, minus: 1.0], bootstrap=5)
    assert str(restored(report)) == str(report)
    for result in (
        report,
        report.scan,
        measured.fit(*shots, bootstrap=0),
        measured.calibrate(*shots),
        pb.estimate(*shots, "peac-mle"),
        pb.fit_signal(shots[0]),
    ):
        assert restored(result) == result
    curves = measured.magnetometry(**measured.simulate_magnetometry(), bootstrap=0)
    curves |= measured.velocimetry(**measured.simulate_velocimetry(), bootstrap=0)
    for curve in curves.values():
        np.testing.assert_array_equal(restored(curve).model(curve.x), curve.model(curve.x))
        np.testing.assert_allclose(curve.model(curve.x), curve.y, atol=0.35)
    cli("simulate --theta 2 -o shots.csv")
    assert restored(pb.read_shots("shots.csv")).origins["minus"] == "'minus' (column 2)"


@pytest.mark.parametrize("rho", [-0.7, 0.7])
def test_common_noise_of_either_sign_is_fitted_saved_and_quoted(rho):
    shots = one_data_set(0.6 * np.pi, sigma_correlation=rho, sigma_ratio=1.5, shots=3000)
    [report] = measured.analyse(*shots, "joint-mle", bootstrap=2)
    assert report.scan.sigma_correlation == pytest.approx(rho, abs=0.1)
    assert report.quote.estimator == "joint-robust"
    assert "noise that is common to both signals" in report.reason


def test_a_correlation_that_chance_explains_is_dropped_and_the_width_kept():
    scans = [
        measured.matching_scan(*each)
        for each in zip(*pb.simulate(2.95, replications=60), strict=True)
    ]
    plain = [each for each in scans if each.sigma_correlation == 0]
    widths = [each.sigma[0] * np.hypot(1, each.sigma_ratio) / np.sqrt(2) for each in plain]
    assert len(plain) > 50
    assert (np.mean(widths), np.std(widths) < 0.005) == (pytest.approx(0.063, abs=0.003), True)


def test_each_signal_is_given_in_its_own_unit_and_nothing_undetermined_is_printed():
    plus, minus = one_data_set(2.0, sigma=0, atoms=200, atoms_ratio=3, shots=2000)
    [report] = measured.analyse(5000 + 1000 * plus, 2 * minus - 7, "joint-mle", bootstrap=0)
    assert report.offsets == pytest.approx([5000, -7], rel=0.003)
    assert report.amplitudes == pytest.approx([824, 1.648], rel=0.01)
    assert f"{report.offsets[0]:.5g}" in str(report)
    assert ("atoms" in str(report), "atoms_ratio" in str(report)) == (True, False)
