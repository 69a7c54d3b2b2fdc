"""Each estimator under each imperfection, against shots from an independent generator."""

import numpy as np
import pytest

import peac_bench as pb
from tests.support import REFERENCE, read_csv

pytestmark = pytest.mark.slow
REPLICATIONS = 4000
# Where a few wild estimates decide a row, four standard errors of its uncertainty exceed this.
WITHIN = 0.15


@pytest.mark.parametrize(
    "row",
    [row for name in ("imperfections", "rivals") for row in read_csv(REFERENCE / f"{name}.csv")],
    ids=lambda row: " ".join(map(str, row.item()[:3])),
)
def test_agrees_with_the_reference(row):
    settings = dict(each.split("=") for each in row["settings"].split())
    robust = row["estimator"] == "joint-robust"
    scan = pb.Scan(
        theta=row["theta_over_pi"] * np.pi,
        estimators=row["estimator"],
        replications=1500 if robust else REPLICATIONS,
        **settings,
    )
    cell = pb.run(scan, workers=1).squeeze()
    # The row's own errors follow from ours, since it samples the same distribution.
    combined = np.sqrt(1 + cell.replications / row["replications"])
    bias_error = np.hypot(cell.bias_error, row["uncertainty"] / np.sqrt(row["replications"]))
    bias_miss, spread_miss = (
        abs(cell.bias - row["bias"]),
        abs(cell.uncertainty - row["uncertainty"]),
    )
    if robust:  # It may do better than its rows.
        bias_miss = min(bias_miss, abs(cell.bias) - abs(row["bias"]))
        spread_miss = cell.uncertainty - row["uncertainty"]
    assert bias_miss <= 4 * bias_error + row["uncertainty"] / 10
    assert spread_miss <= max(WITHIN * row["uncertainty"], 4 * combined * cell.uncertainty_error)
