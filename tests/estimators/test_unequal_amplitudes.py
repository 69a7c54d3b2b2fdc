"""PEAC is warned of unequal amplitudes, and of nothing that only looks like them."""

import numpy as np
import pytest

import peac_bench as pb

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("estimator", ["peac-lsq", "peac-mle"])
@pytest.mark.parametrize(("ratio", "replications"), [(50, 1), (0.55, 1), (1.3, 200)])
def test_estimate_warns_but_a_scan_does_not(estimator, ratio, replications):
    model = {"theta": 2.0, "amplitude_ratio": ratio, "sigma_ratio": ratio}
    shots = pb.simulate(**model, replications=replications)
    with pytest.warns(UserWarning, match="amplitudes differ too much for PEAC") as shown:
        pb.estimate(*shots, estimator)
    assert shown[0].filename == __file__
    pb.estimate(*shots, "joint-mle")
    pb.run(pb.Scan(**model, estimators=estimator, replications=2))


@pytest.mark.parametrize(
    "model",
    [{"shots": 10}, {"shots": 50}, {"amplitude_ratio": 1.05}, {"sigma": 0.2, "sigma_ratio": 3}],
)
def test_chance_and_unequal_noise_are_not_taken_for_it(model):
    plus, minus = pb.simulate(1.6, replications=100, **model)
    for shots in [(plus, minus), *zip(plus, minus, strict=True)]:
        assert pb.estimate(*shots).theta.shape == shots[0].shape[:-1]


def test_the_file_with_unequal_gains(inputs):
    shots = np.loadtxt(inputs / "unequal-gain.csv", delimiter=",", skiprows=1).T
    with pytest.warns(UserWarning, match=r"minus/plus is (4[5-9]|5[0-5])"):
        pb.estimate(*shots)
