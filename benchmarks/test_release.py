"""Today's speed over that of the release, on one core."""

import pytest

from benchmarks.versions import speedup

NOISE = 0.05  # By which two runs of the same code can differ
FIVE = "peac-lsq,peac-mle,ellipse-algebraic,ellipse-geometric,joint-mle"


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
