"""Shots that are not independent, and what `fit` says of them.

This prints the figures of docs/measured.md: python -m tests.measured.dependence
"""

import numpy as np
from scipy.signal import lfilter

import peac_bench as pb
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
