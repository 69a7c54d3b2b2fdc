"""A user's functions, as they were when each release wrote its file VERSION.h5 with them.

To add a release's file, run this with that release installed. Never edit the functions.
"""

from pathlib import Path

import numpy as np

import peac_bench as pb


def by_likelihood(plus, minus):
    """It calls a fit of ours, whose last digits move from release to release."""
    return pb.estimate(plus, minus, "joint-mle").theta


def fussy(plus, minus):
    return 1.0 if plus[0] < 0 else np.nan


def lab(rng, theta, shots, width, sigma_correlation):
    phase = rng.uniform(0, 2 * np.pi, shots)
    common = sigma_correlation * rng.normal(0, width, shots)
    return rng.normal(0.8 * np.cos([phase + theta / 2, phase - theta / 2]), width) + common


def scan(version):
    """0.1.0 had no simulators, and in 0.2.0 `sigma_correlation` was not yet a setting."""
    correlation, widths = {"sigma_correlation": [0.0, 0.5]}, {"width": [0.03, 0.06]}
    own = {
        "0.1.0": {},
        "0.2.0": {"simulator": lab, "parameters": widths | correlation},
    }.get(version, {"simulator": lab, "parameters": widths, **correlation})
    estimators = ["ellipse-algebraic", by_likelihood, fussy]
    return pb.Scan(theta=[2.0, 2.8], shots=100, estimators=estimators, replications=8, **own)


if __name__ == "__main__":
    pb.run(scan(pb.__version__), Path(__file__).with_name(f"{pb.__version__}.h5"), workers=1)
