"""How often the intervals of `fit` hold the true θ. This prints the figures of docs/measured.md:

python -m tests.measured.coverage
"""

import itertools
import warnings

import numpy as np

import peac_bench as pb
from peac_bench._groups import split
from peac_bench.measured._bootstrap import Bootstrap
from peac_bench.measured._fit import make_reports
from peac_bench.measured._interval import Construction
from tests.support import ESTIMATORS

BOOTSTRAP = 200  # A fifth of the default, which keeps this to minutes
DATA_SETS = 400
ANY = [(0.6, {}), (0.9, {}), (0.97, {}), (0.9, {"shots": 50}), (0.9, {"sigma": 0, "atoms": 1000})]
FAULTS = [{"outliers": 0.02}, {"offset_noise": 0.05}, {"contrast_noise": 0.05}]


def coverage(theta, settings, estimators, confidence, data_sets=DATA_SETS, bootstrap=BOOTSTRAP):
    """The share for each estimator. A data set without an interval counts as a miss."""
    plus, minus = pb.simulate(theta, replications=data_sets, **settings)
    labels = np.indices(plus.shape)[0].ravel()
    groups = split(labels, plus=plus.ravel(), minus=minus.ravel())
    # As `fit` does it, but without the resamples, which do not enter the interval
    construction = Construction(confidence, bootstrap)
    with warnings.catch_warnings(action="ignore"):
        found = make_reports(
            groups, estimators, np.pi / 4, Bootstrap(2, workers=1), construction, False
        )
    return np.mean([[p.lower <= theta <= p.upper for p in each.phases] for each in found], axis=0)


if __name__ == "__main__":
    print("θ/π, settings, confidence:", *ESTIMATORS)
    for theta, settings, level in [*((*case, 0.68) for case in ANY), (0.9, {}, 0.95)]:
        shares = coverage(theta * np.pi, settings, ESTIMATORS, level)
        print(theta, settings, level, np.round(100 * shares), flush=True)
    for settings, theta in itertools.product(FAULTS, (0.6, 0.9)):
        [share] = coverage(theta * np.pi, settings, "joint-robust", 0.68)
        print(theta, settings, 0.68, f"joint-robust {100 * share:.0f}", flush=True)
