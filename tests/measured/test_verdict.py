"""The check of pairs of shots, and the experiment that is fitted to them."""

import re
import warnings

import numpy as np
import pytest

import peac_bench as pb
from peac_bench import measured
from peac_bench.measured._quote import choose_quote
from peac_bench.measured._verdict import Verdict, examine
from tests.support import one_data_set

pytestmark = pytest.mark.filterwarnings("error")
PI = np.pi


def fit(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as shown:
        phases = measured.fit(*arguments, **{"bootstrap": 0} | options)
    return phases, [str(each.message) for each in shown]


def faults(replications, **settings):
    shots = np.stack(pb.simulate(replications=replications, **settings), axis=1)
    return np.array([examine(each).verdict for each in shots])


def is_told_of_a_fault(signals):
    """By a warning, or by the reason for quoting `joint-robust`."""
    finding = examine(signals)
    _, reason = choose_quote(finding, [measured.Phase(None, "joint-robust", 2, 0, 0, 2, 1, 3)])
    return finding.verdict != Verdict.OK or "allows for" in reason


@pytest.mark.parametrize(
    ("name", "message", "theta"),
    [
        ("zero-rows", "Outliers: 3 of the shots", 2.0),
        ("dropouts", "Outliers: 3 of the shots lie off the ellipse, in rows 1, 101, 201.", 2.83),
        ("slipped-rows", "rows have slipped", 2.0),
        ("short-arc", "too short an arc", None),
        ("no-ellipse", "no single ellipse", None),
    ],
)
def test_each_kind_of_faulty_file_gets_its_own_warning(inputs, name, message, theta):
    shots = np.loadtxt(inputs / f"{name}.csv", delimiter=",", skiprows=1).T
    _, shown = fit(*shots)
    [warning] = [each for each in shown if "failed on the data" not in each]
    assert message in warning
    if theta:
        assert "Use joint-robust" in warning
        assert fit(*shots, "joint-robust")[0][0].theta == pytest.approx(theta, abs=0.02)
    else:
        assert "no estimator can be trusted" in warning
        assert np.isnan([each.lower for each in fit(*shots, bootstrap=3)[0]]).all()
        with pytest.warns(UserWarning, match=message), pytest.raises(ValueError, match="no scan"):
            measured.matching_scan(*shots)


def test_real_data_passes(shared, magnetometry_data):
    aion = np.loadtxt(shared / "data/aion.csv", delimiter=",", skiprows=3, usecols=(1, 2)).T
    assert examine(aion).verdict == Verdict.OK
    times = magnetometry_data[np.argsort(magnetometry_data["T_ms"], kind="stable")].reshape(21, 300)
    found = [examine(np.array([t["plus"], t["minus"]])).verdict for t in times]
    # At some of the short times, the offsets of neighbouring shots are alike.
    assert found.count(Verdict.OK) >= 14
    assert found.count(Verdict.OK) + found.count(Verdict.CORRELATED) >= 19


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"outliers": 0.05, "theta": 0.9 * PI}, Verdict.OUTLIERS),
        ({"phase_noise": 1, "phase_centre": 0.5, "theta": 0.9 * PI}, Verdict.UNEVEN_PHASE),
        ({"phase_noise": 0.5, "theta": 2}, Verdict.SHORT_ARC),
        ({"phase_noise": 0.5, "phase_centre": 1.5, "theta": 2}, Verdict.SHORT_ARC),
        ({"phase_noise": 0.03, "phase_steps": 2, "theta": 2}, Verdict.NO_ELLIPSE),
        ({"amplitude": 0.01, "theta": 2}, Verdict.NO_ELLIPSE),
        ({"dephasing": 9, "theta": 2}, Verdict.NO_ELLIPSE),
    ],
    ids=str,
)
def test_faults_are_told_apart(settings, fault):
    found = faults(40, **settings)
    assert np.mean(found == fault) > 0.6
    assert np.mean(found != Verdict.OK) > 0.85


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(("thetas", "sigma"), [((2, 2.8), 0.04), ((2, 2.1), 0.005)], ids=str)
def test_two_ellipses_are_not_one(thetas, sigma, shuffled):
    halves = [np.stack(pb.simulate(each, sigma, replications=20), axis=1) for each in thetas]
    order = np.random.default_rng(0).permutation(600) if shuffled else slice(None)
    found = [examine(each[:, order]) for each in np.concatenate(halves, axis=2)]
    if not shuffled:
        expected = (Verdict.THETA_VARIES, Verdict.NO_ELLIPSE)
        assert sum(each.verdict in expected for each in found) >= 16
    elif thetas[1] - thetas[0] > 0.5:
        assert sum(each.verdict == Verdict.NO_ELLIPSE for each in found) >= 16
    else:  # They fix θ to within their distance, which the allowance must reach.
        assert sum(each.distortion == pytest.approx(0.05, rel=0.3) for each in found) >= 16


@pytest.mark.parametrize(
    ("theta", "amplitude", "meaning"),
    [(2.0, 0.5, "an amplitude or an offset may have changed"), (2.5, 0.824, "θ may have changed")],
)
def test_a_second_ellipse_is_compared_with_the_first(theta, amplitude, meaning):
    later = one_data_set(theta, sigma=0.01, amplitude=amplitude, shots=200)
    shots = np.hstack([one_data_set(2.0, sigma=0.01, shots=600), later])
    _, [shown, *_] = fit(*shots, "joint-robust")
    assert re.search(meaning + r".*--rows 6[01]\d:(79\d|800)$", shown)
    mixed = shots[:, np.random.default_rng(0).permutation(800)]
    _, [shown, *_] = fit(*mixed, "joint-robust")
    assert ("scattered among" in shown, "--rows" in shown) == (True, False)


def test_shots_without_noise_pass():
    [found], shown = fit(*one_data_set(2.0, sigma=0), "joint-mle", bootstrap=20)
    assert not shown
    assert (found.lower, found.upper) == pytest.approx([2, 2], abs=1e-4)


@pytest.mark.slow
def test_clean_shots_pass():
    thetas, told = [0, 0.1, 0.5, PI / 2, 0.9 * PI, 0.95 * PI, 0.98 * PI, PI], {}
    for shots, count in [(50, 300), (300, 200), (5000, 12), (100_000, 1)]:
        signals = np.hstack([pb.simulate(each, shots=shots, replications=count) for each in thetas])
        told[shots] = sum(map(is_told_of_a_fault, signals.swapaxes(0, 1)))
    # About 15 of these 4104 data sets are told of a fault, and 0.6 of the 104 large ones.
    assert sum(told.values()) < 41
    assert told[5000] + told[100_000] < 6


@pytest.mark.slow
def test_a_line_is_not_taken_for_two_ellipses():
    assert np.sum(faults(1500, theta=0, sigma=0.01) != Verdict.OK) < 15


def test_outliers_are_named_by_their_row_among_all_shots():
    plus, minus = one_data_set(2.0, shots=600)
    plus[[0, 3]], plus[[11, 501]] = np.nan, 6
    _, shown = fit(plus, minus, "joint-mle", by=np.arange(600) % 2)
    assert "Outliers in group 1: 2 of the shots lie off the ellipse, in rows 12, 502." in shown[1]


def test_a_warning_that_groups_share_is_given_once():
    plus, minus = np.concatenate([pb.simulate(t, replications=7) for t in (2, PI)], axis=1)
    _, [shown] = fit(plus.ravel(), minus.ravel(), "peac-lsq", by=np.arange(14).repeat(300))
    assert shown.startswith("The peaks have merged in group 7")
    assert shown.endswith("This concerns 7 of the 14 groups: 7, 8, 9, 10, 11, ….")


def test_magnetometry_uses_the_same_check():
    shots = measured.simulate_magnetometry(np.linspace(1e-3, 1.6e-3, 7)) | {"signal": None}
    shots["plus"][[301, 901]] = 6
    with pytest.warns(
        UserWarning, match=r"Outliers at 0.0011 s: .* rows 302\..* 2 of the 7 groups"
    ):
        measured.magnetometry(**shots, estimators="joint-robust", bootstrap=0)


@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (0.5, 0.5)])
def test_the_matching_scan_is_the_experiment_that_was_simulated(offset, unit):
    truth = {"sigma": 0.02, "sigma_ratio": 1.5, "amplitude": 0.9, "amplitude_ratio": 0.9}
    truth |= {"atoms": 300, "atoms_ratio": 1, "outliers": 0.02, "shots": 50_000}
    truth |= {"phase_noise": 1.5, "phase_centre": -2.0}
    shots = offset + unit * np.array(one_data_set(1.2, **truth))
    with pytest.warns(UserWarning, match="Outliers"):
        scan = measured.matching_scan(*shots, replications=7)
    assert (scan.theta, scan.replications) == (pytest.approx([1.2], abs=0.005), 7)
    found = {name: np.ravel(getattr(scan, name))[0] for name in truth}
    assert found == pytest.approx(truth, rel=0.3)
    assert scan.amplitude == pytest.approx(0.9, rel=0.005)


@pytest.mark.parametrize("settings", [{}, {"sigma": 0, "atoms": 200}], ids=str)
def test_in_any_unit_the_matching_scan_has_the_same_bound(settings):
    plus, minus = one_data_set(2.5, shots=20_000, **settings)
    scan = measured.matching_scan(3e4 + 900 * plus, 800 * minus)
    assert (scan.atoms < np.inf, scan.outliers, scan.phase_noise) == (bool(settings), 0, np.inf)
    names = (
        "theta",
        "sigma",
        "amplitude",
        "amplitude_ratio",
        "sigma_ratio",
        "atoms",
        "atoms_ratio",
    )
    found = pb.cramer_rao(**{name: getattr(scan, name) for name in names})
    assert found == pytest.approx(pb.cramer_rao(2.5, **settings), rel=0.05)
