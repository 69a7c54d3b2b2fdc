"""How often the intervals of `fit` hold the true θ. This prints the table of docs/measured.md:

python -m tests.measured.coverage
"""

import sys
import warnings

import numpy as np

import peac_bench as pb
from peac_bench.measured._bootstrap import Bootstrap
from peac_bench.measured._fit import make_reports
from peac_bench.measured._groups import split
from peac_bench.measured._interval import Construction
from tests.support import ESTIMATORS

BOOTSTRAP = 200  # A fifth of the default, which keeps the table to minutes
DATA_SETS = 400
VARIED = [{}, {"sigma": 0.01}, {"shots": 50}, {"sigma": 0, "atoms": 1000}, {"outliers": 0.02}]
CASES = [*((theta, each) for each in VARIED for theta in (0.6, 0.9)), (0.97, {})]


def coverage(theta, settings, estimators, confidence, data_sets=DATA_SETS, bootstrap=BOOTSTRAP):
    """The share for each estimator. A data set without an interval counts as a miss."""
    plus, minus = pb.simulate(theta, replications=data_sets, **settings)
    labels = np.indices(plus.shape)[0].ravel()
    groups = split(labels, plus=plus.ravel(), minus=minus.ravel())
    # As `fit` does it, but without the resamples, which do not enter the interval
    construction = Construction(confidence, bootstrap)
    with warnings.catch_warnings(action="ignore"):
        found = make_reports(groups, estimators, np.pi / 4, Bootstrap(2), construction, False)
    return np.mean([[p.lower <= theta <= p.upper for p in each.phases] for each in found], axis=0)


if __name__ == "__main__":
    print("| θ/π | Settings |", *(f"`{name}` |" for name in ESTIMATORS))
    for theta, settings in CASES:
        names = ESTIMATORS[-1:] if "outliers" in settings else ESTIMATORS
        shares = [100 * coverage(theta * np.pi, settings, names, level) for level in (0.68, 0.95)]
        cells = [f"{narrow:.0f}, {wide:.0f} |" for narrow, wide in zip(*shares, strict=True)]
        label = ", ".join(f"{name} = {value}" for name, value in settings.items())
        print(f"| {theta} | {label} |", *["|"] * (len(ESTIMATORS) - len(names)), *cells)
        sys.stdout.flush()
