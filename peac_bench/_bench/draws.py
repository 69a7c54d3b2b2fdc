"""The unit of cost, and the SciPy baseline's cost in it.

A machine's speed drifts, so times are also given in *draws*: multiples of the time that NumPy needs
for one replication's shots, measured in the same run.
"""

import math
import statistics
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.clock import work_time
from .._base.warn import warn
from .._estimators.registry import SUM
from .._experiment.settings import PAPER, Model, check_each
from .._experiment.shots import ShotSource, blocks

ALPHAS = (SUM, 3 * SUM)

# The baseline's cost varies twofold with the shots, so it always gets the same ones: a replication
# from the middle of each quarter of the phases.
_QUARTERS = np.array([1, 3, 5, 7]) / 8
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


def twin_draws(name: str, thetas: Sequence[float], settings: Mapping[str, Any]) -> float:
    """The baseline's cost per replication, or NaN for an estimator that has no twin."""
    from .scipy_twins import TWINS

    if name not in TWINS:
        return math.nan
    draws, seconds = [draw_seconds()], []
    phases = _twin_phases(thetas)
    for index, theta in enumerate(phases):
        # Not `simulate`, which refuses a cell of a scan if a setting has no effect in that cell.
        model = Model(**check_each({**settings, "theta": theta}))
        repeats = phases[:index].count(theta)
        (plus,), (minus,) = next(blocks(model, ShotSource(seed=0), repeats, repeats + 1))
        try:
            seconds.append(_median_seconds(TWINS[name], plus, minus, ALPHAS))
        except (ArithmeticError, RuntimeError, ValueError) as error:
            warn(f"Plain SciPy's {name} fails on these shots, so it is not timed: {error}")
            return math.nan
        draws.append(draw_seconds())
    return statistics.mean(seconds) / statistics.mean(draws)


def _median_seconds(twin: Callable[..., Any], *arguments: Any) -> float:
    times: list[float] = []
    while sum(times) < _LEAST_SECONDS:
        # SciPy's optimisers try values at which its integrator warns. Only the time is used.
        with warnings.catch_warnings(action="ignore"):
            times.append(timed(twin, *arguments))
    return statistics.median(times)


def _twin_phases(thetas: Sequence[float]) -> list[float]:
    """Rounded in units of π, since a phase that differs in its last bit has other shots."""
    return (math.pi * np.quantile(np.divide(thetas, math.pi), _QUARTERS).round(12)).tolist()
