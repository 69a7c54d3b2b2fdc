"""Today's speed over that of the release."""

import platform
import tempfile
import time

import numpy as np
import pytest

from benchmarks.versions import environment, serve, speedup
from tests.support import ROOT, one_data_set, python

NOISE = 0.05  # By which two runs of the same code can differ
FIVE = "peac-lsq,peac-mle,ellipse-algebraic,ellipse-geometric,joint-mle"
FOUR_FITS = "pi/4,3pi/4"
FACTORS = {"peac-lsq": 1.25, "peac-mle": 1.25, "joint-mle": 1.4, "joint-robust": 1.25}
CONDITIONS = {
    **{
        f"σ = {sigma}": {"sigma": sigma, "replications": 1000}
        for sigma in (0.005, 0.02, 0.063, 0.3)
    },
    "θ = π": {"theta": "pi", "replications": 6000},
    "30 shots": {"shots": 30, "replications": 1000},
    "30,000 shots": {"shots": 30_000, "replications": 10},
}


@pytest.fixture(scope="module", params=["native", "haswell"])
def on_each_processor(request, release, tmp_path_factory):
    """Both versions, compiled for this processor and for one with AVX2 alone."""
    variables, folder = {}, tmp_path_factory.mktemp(request.param)
    if request.param == "haswell":
        if platform.machine() not in ("x86_64", "AMD64"):
            pytest.skip("needs an x86 processor")
        # Without the second, Numba would add this processor's own features.
        variables = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    with serve(release, folder, **variables) as old, serve(ROOT, folder, **variables) as new:
        yield old, new


def one_core(**settings):
    return f"pb.run(pb.Scan(**{settings}), workers=1)"


@pytest.mark.parametrize(
    "line",
    [
        one_core(theta="0.5pi:pi:6", estimators=FIVE, replications=400),
        one_core(theta="1:3:999", estimators="ellipse-algebraic", replications=2),
        "for theta in range(40): pb.simulate(theta)",
    ],
    ids=["scan", "tiny cells", "shots"],
)
def test_nothing_is_slower(versions, report, line):
    factor = speedup(*versions, line)
    report(f"{factor:.2f} times as fast as the release")
    assert factor > 1 - NOISE


@pytest.mark.parametrize("estimator", FACTORS)
def test_times_as_fast(versions, report, estimator):
    line = one_core(theta="0.5pi:pi:51", alpha=FOUR_FITS, estimators=estimator)
    factor = speedup(*versions, line, rounds=5)
    report(f"{factor:.2f} times as fast as the release")
    assert factor >= FACTORS[estimator]


@pytest.mark.parametrize("estimator", [*FIVE.split(","), "joint-robust"])
def test_no_estimator_is_slower_anywhere(on_each_processor, report, estimator):
    # The algebraic fit needs more replications to outweigh the making and reading of the file.
    factors, more = {}, 10 if estimator == "ellipse-algebraic" else 1
    for name, cells in CONDITIONS.items():
        scan = {"theta": "0.5pi:pi:6"} | cells | {"replications": more * cells["replications"]}
        line = one_core(**scan, alpha=FOUR_FITS, estimators=estimator)
        factors[name] = speedup(*on_each_processor, line, rounds=max(3, more))
    report(", ".join(f"{name}: {factor:.2f}" for name, factor in factors.items()))
    # joint-robust has one more parameter than it had, so its figures are only reported.
    assert min(factors.values()) > 1 - NOISE or estimator == "joint-robust"


@pytest.mark.parametrize(
    ("command", "most"), [("run", 1), ("fit shots.csv", 0.6), ("fit shots.csv --plot a.png", 0.6)]
)
def test_the_first_use(release, tmp_path, report, command, most):
    """Wall time with an empty cache, on two cores."""

    def seconds(source):
        folder = tempfile.mkdtemp(dir=tmp_path)
        np.savetxt(f"{folder}/shots.csv", np.transpose(one_data_set(2.8, outliers=0.02)))
        variables = environment(source, NUMBA_CACHE_DIR=folder, LOKY_MAX_CPU_COUNT="2")
        began = time.perf_counter()
        with python("-m", "peac_bench", *command.split(), cwd=folder, env=variables) as process:
            assert "Compiling" in process.communicate()[1]
            assert process.returncode == 0
        return time.perf_counter() - began

    old, new = np.mean([(seconds(release), seconds(ROOT)) for _ in range(2)], axis=0)
    report(f"{new:.1f} s, or {new / old:.2f} of the release's {old:.1f} s")
    assert new <= most * old
