"""Shots that are not independent, and whether θ is what varies."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

from peac_bench.measured._variation import autocorrelation_time
from peac_bench.measured._verdict import examine
from tests.measured.dependence import PHASES, STEADY, coverage, record, verdicts


@pytest.mark.parametrize(
    ("name", "verdict", "error"),
    [
        ("filtered-noise", "correlated", 0.006),
        ("held-readings", "correlated", 0.005),
        ("drifting-offset", "correlated", None),
        ("alternating", "theta varies", None),
    ],
)
def test_files_whose_shots_are_not_independent(cli, inputs, name, verdict, error):
    options = "--estimators joint-mle --bootstrap 300 --json"
    _, out, err = cli("fit", inputs / f"{name}.csv", options)
    [row] = json.loads(out)
    assert (row["verdict"], err.count("Warning")) == (verdict, 1)
    if error:
        assert (row["quote"]["upper"] - row["quote"]["lower"]) / 2 == pytest.approx(error, rel=0.25)


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_autocorrelation_time_of_filtered_noise(memory):
    noise = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=200_001))
    assert autocorrelation_time(noise) == pytest.approx((1 + memory) / (1 - memory), rel=0.15)


@pytest.mark.parametrize("theta", [0.9, 0.95, 0.99])
@pytest.mark.parametrize("phase", ["stepped", "swept"])
def test_the_two_sides_of_a_narrow_ellipse_make_no_pattern(phase, theta):
    found = verdicts("nothing", phase, 4, theta=theta * np.pi, shots=5000)
    assert np.isin(found, ["correlated", "theta varies"]).sum() <= 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("theta", [0, np.pi])
def test_held_readings_are_found_on_a_line_too(theta):
    found = verdicts("held", "random", 20, theta=theta)
    assert "ok" not in found


def test_outliers_do_not_hide_an_alternation():
    turns = (-1) ** np.arange(600)
    shots = record("nothing", "random", np.random.default_rng(0), 2 + 0.06 * turns, 600)
    shots[:, 25::50] = 0
    assert "theta varies" in examine(shots).faults


@pytest.mark.slow
@pytest.mark.parametrize("change", STEADY)
def test_a_steady_theta_is_seldom_said_to_vary(change):
    # Held readings come to 4 %, with a standard error of 1.2 %. The others stay near 0.
    count = 100 if change == "held" else 25
    found = np.concatenate([verdicts(change, phase, count) for phase in PHASES])
    assert np.mean(found == "theta varies") < 0.1
    assert np.mean(found == "correlated") > 0.85


@pytest.mark.slow
def test_a_drift_of_twenty_standard_errors_is_called_a_varying_theta():
    # The share is 96.5 %, with a standard error of 1.1 %.
    found = np.concatenate([verdicts("theta", phase, 100) for phase in PHASES])
    assert np.mean(found == "theta varies") > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("change", ["filtered", "held"])
def test_the_widened_interval_holds_theta(change):
    # The share is 65 to 68 %, with a standard error of 2.6 %.
    assert 0.55 < np.mean([coverage(change, phase, 110) for phase in PHASES]) < 0.8
