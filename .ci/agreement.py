"""Record shots and estimates on one processor, and compare those of another with them.

Usage: python agreement.py FILE record|compare
"""

import platform
import sys

import numpy as np

import peac_bench as pb
from peac_bench._estimators.registry import BUILT_IN

REPLICATIONS = 200
CELLS = [
    {"theta": 0.6 * np.pi},
    {"theta": 0.9 * np.pi},
    {"theta": 0.3 * np.pi, "sigma": 0.005},
    {"theta": 0.8 * np.pi, "sigma": 0.2},
    {"theta": 0.7 * np.pi, "atoms": 1000, "dephasing": 0.02, "offset_noise": 0.02},
]
SHOT_ROUNDING = 1e-13
# In units of the estimator's uncertainty. A rare fit ends in another minimum, or elsewhere in a
# flat valley, so the limits are on the median and on the share of large differences.
MEDIAN, LARGE, SHARE_OF_LARGE = 1e-3, 0.1, 0.005


def simulate():
    return np.stack([pb.simulate(**cell, replications=REPLICATIONS) for cell in CELLS], axis=1)


def fit(shots, estimator):
    """Return θ by cell and replication."""
    return np.array([pb.estimate(*cell, estimator).theta for cell in zip(*shots, strict=True)])


def record(path):
    shots = simulate()
    np.savez(path, shots=shots, **{estimator: fit(shots, estimator) for estimator in BUILT_IN})


def report(name, agrees, finding):
    verdict = "agrees" if agrees else "DIFFERS"
    print(f"{name} on {platform.machine()} {verdict}: {finding}", flush=True)
    return agrees


def compare_estimator(estimator, expected):
    """Fit the recorded shots, since their last bit can decide a bin of LSQ's histogram."""
    found, theta = fit(expected["shots"], estimator), expected[estimator]
    differences = abs(found - theta) / np.nanstd(theta, axis=1, keepdims=True)
    median, share = np.nanmedian(differences, axis=1).max(), np.mean(differences > LARGE)
    lone_failures = np.sum(np.isnan(found) != np.isnan(theta))
    return report(
        estimator,
        median < MEDIAN and share <= SHARE_OF_LARGE and not lone_failures,
        f"differences in uncertainties have a median of at most {median:.0e} in each cell and a "
        f"maximum of {np.nanmax(differences):.0e}; {share:.1%} exceed {LARGE}; "
        f"{lone_failures} fits fail on one processor only",
    )


def compare(path):
    expected = np.load(path)
    largest = abs(simulate() - expected["shots"]).max()
    verdicts = [report("simulate", largest < SHOT_ROUNDING, f"shots differ by {largest:.0e}")]
    verdicts += [compare_estimator(estimator, expected) for estimator in BUILT_IN]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    path, action = sys.argv[1:]
    {"record": record, "compare": compare}[action](path)
