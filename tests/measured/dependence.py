"""Shots that are not independent, and what `fit` says of them.

This prints the numbers of docs/measured.md: python -m tests.measured.dependence
"""

import warnings

import numpy as np
from scipy.signal import lfilter

import peac_bench as pb
from peac_bench import measured
from peac_bench.measured._verdict import examine

AMPLITUDE, SIGMA = 0.824, 0.05
PHASES = ("random", "stepped", "swept")
STEADY = ("offset", "contrast", "filtered", "held")
_MEMORY, _HELD, _STEPS, _FRINGES = 0.8, 5, 20, 5.3


def record(change, phase, rng, theta=2.0, shots=300):
    """One data set, in which `change` is what varies."""
    count = shots // _HELD if change == "held" else shots
    ramp = np.linspace(-0.5, 0.5, count)
    phi = {
        "random": rng.random(count),
        "stepped": rng.random() + np.arange(count) / _STEPS,
        "swept": rng.random() + _FRINGES * ramp,
    }[phase] * (2 * np.pi)
    if change == "theta":
        theta = theta + 20 * pb.cramer_rao(theta, SIGMA, shots=shots) * ramp
    noise = rng.normal(0, SIGMA, (2, count))
    if change == "filtered":
        noise = lfilter([np.sqrt(1 - _MEMORY**2)], [1, -_MEMORY], noise)
    contrast = 1 + 0.25 * ramp * (change == "contrast")
    signals = AMPLITUDE * contrast * np.cos([phi + theta / 2, phi - theta / 2]) + noise
    signals[0] += 0.25 * ramp * (change == "offset")
    return signals.repeat(shots // count, axis=1)


def verdicts(change, phase, data_sets, seed=0, **settings):
    rng = np.random.default_rng(seed)
    found = [examine(record(change, phase, rng, **settings)) for _ in range(data_sets)]
    return np.array([each.verdict for each in found])


def coverage(change, phase, data_sets, seed=0, theta=2.0, shots=300):
    """The share of data sets whose quoted 68 % interval holds θ."""
    rng = np.random.default_rng(seed)
    signals = np.hstack([record(change, phase, rng, theta, shots) for _ in range(data_sets)])
    labels = np.arange(data_sets).repeat(shots)
    with warnings.catch_warnings(action="ignore"):
        reports = measured.analyse(*signals, "joint-mle", by=labels, bootstrap=2, workers=1)
    return np.mean([bool(r.quote and r.quote.lower <= theta <= r.quote.upper) for r in reports])


if __name__ == "__main__":
    print("θ/π, what varies: % of 400 data sets, for a random, a stepped and a swept phase")
    for theta in (0.6, 0.85):
        for change in ("nothing", "theta", *STEADY):
            found = np.array([verdicts(change, p, 400, theta=theta * np.pi) for p in PHASES])
            for name in ("ok", "theta varies"):
                print(theta, change, name, np.round(100 * np.mean(found == name, axis=1), 1))
            if change in ("filtered", "held"):
                shares = [coverage(change, p, 400, theta=theta * np.pi) for p in PHASES]
                print(theta, change, "holds θ", np.round(100 * np.array(shares)), flush=True)
