"""The unit of cost, and the SciPy baseline's cost in it.

A machine's speed drifts, so times are also given in *draws*: multiples of the time that NumPy needs
for one replication's shots, measured in the same run.
"""

import math
import statistics
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.clock import work_time
from .._estimators.registry import SUM
from .._experiment.settings import PAPER
from .._experiment.shots import simulate

ALPHAS = (SUM, 3 * SUM)

# The baseline's cost varies twofold with the shots, so it always gets the same ones: a replication
# from the middle of each quarter of [π/2, π].
_TWIN_THETAS = math.pi * np.array([9, 11, 13, 15]) / 16
_LARGE_BYTES = 30_000_000
_LEAST_SECONDS = 0.05  # A quicker fit is repeated.


def timed(function: Callable[..., Any], *args: Any) -> float:
    """The CPU time of a call in this thread, which leaves out BLAS threads that spin idly."""
    began = work_time()
    function(*args)
    return work_time() - began


def draw_seconds() -> float:
    """The time that plain NumPy takes for one replication's shots."""
    # Once it has freed so large a block, glibc reuses memory for smaller ones. Until then NumPy's
    # temporaries get fresh pages, which can cost a baseline more than its arithmetic.
    np.empty(_LARGE_BYTES, np.uint8)
    rng, shape = np.random.default_rng(0), (1000, PAPER.shots)

    def draw() -> None:
        phi = rng.uniform(0, 2 * np.pi, shape)
        for half in (1.0, -1.0):
            rng.normal(0, PAPER.sigma, shape) + PAPER.amplitude * np.cos(phi + half)

    return statistics.median(timed(draw) for _ in range(7)) / shape[0]


def twin_draws(name: str) -> float:
    """The baseline's cost per replication, or NaN for an estimator that has no twin."""
    from .scipy_twins import TWINS

    if name not in TWINS:
        return math.nan
    draws, seconds = [draw_seconds()], []
    for theta in _TWIN_THETAS:
        (plus,), (minus,) = simulate(theta, replications=1)
        times: list[float] = []
        while sum(times) < _LEAST_SECONDS:
            # SciPy's optimisers try values at which its integrator warns. Only the time is used.
            with warnings.catch_warnings(action="ignore"):
                times.append(timed(TWINS[name], plus, minus, ALPHAS))
        seconds.append(statistics.median(times))
        draws.append(draw_seconds())
    return statistics.mean(seconds) / statistics.mean(draws)
