"""A million fits by each of the three main estimators."""

import numpy as np
import pytest

import peac_bench as pb


@pytest.mark.parametrize("estimator", ["peac-lsq", "peac-mle", "joint-mle"])
def test_a_million_fits_have_no_failure(report, estimator):
    alphas = "pi/8,pi/4,0.4pi,3pi/4" if estimator.startswith("peac") else "pi/4"
    scan = pb.Scan(
        theta="0:3pi:49",
        sigma=np.geomspace(0.002, 0.3, 11),
        alpha=alphas,
        estimators=estimator,
        replications=2000 // len(alphas.split(",")),
    )
    grid = pb.run(scan)
    fits, failed = int(grid.replications.sum()), int(grid.failed.sum())
    report(f"{failed} of {fits:,} fits failed")
    assert fits >= 1_000_000
    assert failed == 0
