"""Shots that follow an ellipse closely, but not within their noise.

Run as a module, this prints the figures that docs/measured.md gives.
"""

import json
import warnings

import numpy as np
import pytest

import peac_bench as pb
from peac_bench import measured
from peac_bench.measured._verdict import examine
from tests.support import one_data_set

PI = np.pi


def distorted(theta, size, noise, data_sets, shots=300, turns=None):
    """Each signal has its own second to fourth harmonics, of this size and at random phases."""
    rng = np.random.default_rng(0)
    phi = rng.uniform(0, 2 * PI, (data_sets, 1, shots))
    if turns:
        phi = phi[..., :1] + 2 * PI * turns * np.arange(shots) / shots
    phi = phi + np.array([[theta], [-theta]]) / 2
    shifts = rng.uniform(0, 2 * PI, (3, data_sets, 2, 1))
    harmonics = sum(np.cos(order * phi + shift) for order, shift in enumerate(shifts, 2))
    return np.cos(phi) + size * harmonics + rng.normal(0, noise, phi.shape)


def outcomes(theta, size, noise, data_sets):
    """For each data set: whether it has a quote and an allowance, if those hold θ, its miss."""
    plus, minus = distorted(theta, size, noise, data_sets).swapaxes(0, 1)
    labels = np.indices(plus.shape)[0].ravel()
    with warnings.catch_warnings(action="ignore"):
        reports = measured.analyse(plus.ravel(), minus.ravel(), "joint-mle", by=labels, bootstrap=2)
    rows = [(0, 0, 0, np.nan)] * data_sets
    for index, report in enumerate(reports):
        if quote := report.quote:
            holds = quote.lower - report.distortion <= theta <= quote.upper + report.distortion
            rows[index] = (1, report.distortion > 0, holds, quote.corrected - theta)
    return np.transpose(rows)


@pytest.mark.parametrize(("name", "theta"), [("slight-ripple", 1.58), ("six-phases", 2.2)])
def test_a_good_instrument_gets_a_quote_with_an_allowance(cli, inputs, name, theta):
    _, out, err = cli("fit", inputs / f"{name}.csv", "--bootstrap 20 --json")
    row = json.loads(out)[0]
    assert (row["verdict"], row["quote"]["corrected"]) == (
        "distorted",
        pytest.approx(theta, abs=5e-4),
    )
    assert 0.002 < row["quote"]["distortion"] < 0.008
    assert "are distorted" in err
    assert f"± {row['quote']['distortion']:.4f}"[:7] in err.splitlines()[-1]


@pytest.mark.parametrize("theta", [0.3 * PI, 0.6 * PI])
def test_the_allowance_follows_the_distance_from_the_ellipse(theta):
    phi = np.random.default_rng(0).uniform(0, 2 * PI, 2000)
    signals, tangent = (f([phi + theta / 2, phi - theta / 2]) for f in (np.cos, np.sin))
    normal = tangent[::-1] * [[1], [-1]] / np.hypot(*tangent)
    signals += 0.004 * np.sqrt(2) * np.cos(4 * phi) * normal
    signals += np.random.default_rng(1).normal(0, 0.002, signals.shape)
    finding = examine(signals * [[3000], [0.2]])
    assert finding.verdict == "distorted"
    assert finding.distortion == pytest.approx(2 * np.sqrt(2) * 0.004, rel=0.25)


@pytest.mark.parametrize(("shots", "turns"), [(72, 1), (600, 1), (600, 30), (360, 60)])
def test_under_a_swept_phase_harmonics_are_no_change_of_theta(shots, turns):
    found = [
        examine(each).verdict
        for theta in (0.3, 0.6, 0.85)
        for each in distorted(theta * PI, 0.005, 0.0005, 10, shots, turns)
    ]
    assert found.count("distorted") >= 26


def test_clipped_signals_still_fix_theta():
    shots = np.stack(pb.simulate(0.6 * PI, saturation=0.8, replications=30), axis=1)
    assert sum(examine(each).experiment is not None for each in shots) >= 24


def test_a_pulse_is_pointed_to(cli, inputs):
    assert "--rows 301:600" in cli("fit", inputs / "pulse.csv", "--bootstrap 0").err
    for rows in ("101:", "201:800"):
        err = cli("fit", inputs / "pulse.csv", "--bootstrap 0 --rows", rows).err
        assert "--rows 301:600" in err
    shots = np.random.default_rng(0).normal(-2, 0.06, (2, 800))
    shots[:, 500:] = one_data_set(2.0)
    with pytest.warns(UserWarning, match="--rows 50[12]:800"):
        measured.fit(*shots, "joint-mle", bootstrap=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theta", "size", "noise"),
    [(0.2, 0.01, 0.0005), (0.5, 0.0005, 0.0005), (0.9, 0.003, 0.0005), (0.9, 0.01, 0.01)],
)
def test_harmonics_get_a_quote_that_holds(theta, size, noise):
    quoted, _, holds, _ = outcomes(theta * PI, size, noise, data_sets=100).mean(axis=1)
    assert quoted >= 0.95
    assert holds >= 0.6 or noise > 0.001


if __name__ == "__main__":
    print("noise, harmonics, θ/π: % quoted, with an allowance, holding θ; unseen miss in σ/√shots")
    for noise in (0.0005, 0.01):
        for size in (0.0005, 0.001, 0.003, 0.01):
            for theta in (0.2, 0.5, 0.7, 0.9):
                *shares, miss = outcomes(theta * PI, size, noise, data_sets=100)
                unseen = miss[shares[1] == 0] / (noise / np.sqrt(300))
                rms = np.sqrt(np.nanmean(unseen**2)) if len(unseen) > 10 else np.nan
                print(noise, size, theta, *np.round(100 * np.mean(shares, axis=1)), f"{rms:.1f}")
