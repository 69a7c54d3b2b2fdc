"""What `joint-robust` promises: on clean shots, with outliers, with atoms and on measured data."""

import numpy as np
import pytest

import peac_bench as pb
from peac_kernels.pair import robust

PI = np.pi
CLEAN = [
    {"theta": 0.0},
    {"theta": PI},
    {"theta": 0.02, "sigma": 0.01},
    {"theta": 0.1, "sigma": 0.01},
    {"theta": PI, "sigma": 0.003},
    {"theta": 3.12, "sigma": 0.003},
    {"theta": 0.02, "sigma": 0.0, "atoms": 1000, "amplitude": 0.98},
    {"theta": 0.3},
    {"theta": 0.3, "sigma": 0.16},
    {"theta": 1.5},
]


def misled(shots, replications, settings):
    """Count the fits that find more outliers than 2.5 and 1 %, or under a fifth of a σ."""
    amplitude, atoms = settings.get("amplitude", 0.824), settings.get("atoms", np.inf)
    noise = np.sqrt(settings.get("sigma", 0.063) ** 2 + (1 - amplitude**2 / 2) / atoms)
    fits = map(robust.fit, *pb.simulate(shots=shots, replications=replications, **settings))
    return sum(
        not (fit.outliers < max(2.5 / shots, 0.01) and fit.sigma.min() > noise / 5) for fit in fits
    )


@pytest.mark.parametrize("settings", CLEAN, ids=str)
def test_clean_shots_keep_their_tips_and_their_noise(settings):
    assert misled(50, 100, settings) + misled(300, 50, settings) <= 3


@pytest.mark.slow
@pytest.mark.parametrize(("shots", "replications"), [(50, 2000), (300, 600), (100_000, 1)])
def test_under_one_clean_data_set_in_500_misleads(shots, replications):
    count = sum(misled(shots, replications, settings) for settings in CLEAN)
    assert count <= replications * len(CLEAN) / 500
