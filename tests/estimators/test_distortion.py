"""`joint-robust` on quiet shots that lie slightly off any ellipse."""

import numpy as np
import pytest

import peac_bench as pb


@pytest.mark.parametrize(("name", "theta"), [("slight-ripple", 1.58), ("six-phases", 2.2)])
def test_files(inputs, name, theta):
    shots = np.loadtxt(inputs / f"{name}.csv", delimiter=",", skiprows=1)
    assert pb.estimate(*shots.T, "joint-robust").theta == pytest.approx(theta, abs=5e-4)


@pytest.mark.parametrize("steps", [6, 72])
@pytest.mark.parametrize("theta", [0.5 * np.pi, 0.9 * np.pi])
@pytest.mark.parametrize("size", [0.0005, 0.003, 0.01])
def test_harmonics_move_theta_by_about_their_size(steps, theta, size):
    """Without its two tips, a thin ellipse of six phases fits a θ that is off by 0.6."""
    rng, each = np.random.default_rng(0), (2, 200, 1)
    phi = 2 * np.pi * np.arange(144) / steps + rng.uniform(0, 2 * np.pi, each[1:])
    angles = np.array([phi + theta / 2, phi - theta / 2])
    signals = rng.normal(np.cos(angles), 0.0005)
    for order in (2, 3, 4):
        signals += size / np.sqrt(3) * np.cos(order * angles + rng.uniform(0, 2 * np.pi, each))
    assert abs(pb.estimate(*signals, "joint-robust").theta - theta).max() < 5 * size
