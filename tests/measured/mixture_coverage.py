"""How often a mixture's interval holds θ. This prints the figures of docs/measured.md:

python -m tests.measured.mixture_coverage
"""

import warnings

import numpy as np

from peac_bench import measured

AMPLITUDE, AMPLITUDE_ERROR = 0.83, 0.01
SIGMA, SHOTS = 0.063, 300
TWO, THREE = ((0.5, 0.5), (0.03, 0.03)), ((0.40, 0.39, 0.21), (0.04, 0.06, 0.03))
# The amplitude is least at π for two states, and at 1.5π for three.
CASES = [(TWO, each) for each in (0.3, 0.9, 0.97, 1.3)]
CASES += [(THREE, each) for each in (0.5, 1.2, 1.5, 1.7, 1.9)]


def mixed(theta, weights, rng):
    phases = rng.uniform(0, 2 * np.pi, (SHOTS, 1)) + np.linspace(0, theta, len(weights))
    return AMPLITUDE * np.cos(phases) @ weights + rng.normal(0, SIGMA, SHOTS)


def holds(phases, theta, states):
    """Two states give θ in [0, π], and three in [0, 2π]."""
    end = (states - 1) * np.pi
    folded = abs((theta + end) % (2 * end) - end)
    return any(each.lower <= folded <= each.upper for each in phases)


def coverage(calibration, theta, data_sets, method="lsq"):
    """Each data set gets its own calibration, drawn from the errors around the true one."""
    rng, (weights, errors), held = np.random.default_rng(0), calibration, 0
    for seed in range(data_sets):
        stated = rng.normal(weights, errors)
        with warnings.catch_warnings(action="ignore"):
            found = measured.fit_mixture(
                mixed(theta, weights, rng),
                rng.normal(AMPLITUDE, AMPLITUDE_ERROR),
                stated / stated.sum(),
                method,
                amplitude_error=AMPLITUDE_ERROR,
                weights_error=errors,
                bootstrap=100,  # A tenth of the default, which keeps this to minutes
                seed=seed,
                workers=1,
            )
        held += holds(found, theta, len(weights))
    return held / data_sets


if __name__ == "__main__":
    print("states, θ/π: % of 400 data sets with LSQ and with MLE")
    for calibration, theta in CASES:
        shares = [coverage(calibration, theta * np.pi, 400, each) for each in ("lsq", "mle")]
        print(len(calibration[0]), theta, np.round(100 * np.array(shares)), flush=True)
