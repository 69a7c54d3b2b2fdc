"""Run time and error of each estimator on this machine.

Costs are CPU time per replication on one core, shots included, over θ in [π/2, π] with the paper's
values. PEAC fits the sum and the difference, so four signals in all.
"""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.clock import work_time
from .._estimators.apply import estimate
from .._estimators.interface import SUM
from .._estimators.table import by_name
from .._experiment.settings import PAPER
from .._experiment.shots import simulate
from .._run.runner import run
from .._scan.definition import Scan

ALPHAS = (SUM, 3 * SUM)

_THETAS = np.linspace(math.pi / 2, math.pi, 11)
_REPLICATIONS = 200
_ROUNDS = 3
_TWIN_SECONDS = 2.0
_PAPER_REPLICATIONS = 1_000_000


@dataclass(frozen=True)
class Timing:
    """One estimator's figures. Times are in seconds, and the RMSE, of the sum, in radians."""

    estimator: str
    seconds_per_replication: float
    draws: float
    ratio_to_lsq: float
    speedup_over_scipy: float
    rmse: float
    million_replications_seconds: float
    compile_seconds: float


def draw_seconds() -> float:
    """The unit of cost: the time that plain NumPy takes for one replication's shots."""
    rng, shape = np.random.default_rng(0), (1000, PAPER.shots)

    def draw() -> None:
        phi = rng.uniform(0, 2 * np.pi, shape)
        for half in (1.0, -1.0):
            rng.normal(0, PAPER.sigma, shape) + PAPER.amplitude * np.cos(phi + half)

    return float(np.median([_timed(draw)[0] for _ in range(7)])) / shape[0]


def bench(estimators: Any) -> list[Timing]:
    given = by_name(estimators)
    needed = {"peac-lsq": "peac-lsq"} | given
    shots = simulate(2.0, replications=1)
    compiling = {name: _timed(estimate, *shots, each)[0] for name, each in needed.items()}

    # The estimators take turns, so that a change in the machine's speed touches them all alike.
    draws, times, errors = [], defaultdict(list), defaultdict(list)
    for seed, (name, estimator) in itertools.product(range(_ROUNDS), needed.items()):
        draws.append(draw_seconds())
        cells: dict[str, Any] = {
            "theta": _THETAS,
            "alpha": ALPHAS,
            "replications": _REPLICATIONS,
            "seed": seed,
        }
        grid = run(Scan(**cells, estimators=[estimator]), workers=1)
        times[name].append(float(grid.seconds.sum()) / (len(_THETAS) * _REPLICATIONS))
        errors[name].append(grid.rmse.isel(alpha=0).values)

    seconds = {name: statistics.median(each) for name, each in times.items()}
    return [
        Timing(
            estimator=name,
            seconds_per_replication=seconds[name],
            draws=seconds[name] / statistics.median(draws),
            ratio_to_lsq=seconds[name] / seconds["peac-lsq"],
            speedup_over_scipy=twin_seconds(name) / seconds[name],
            rmse=math.sqrt(np.mean(np.square(errors[name]))),
            million_replications_seconds=seconds[name] * _PAPER_REPLICATIONS,
            compile_seconds=compiling[name],
        )
        for name in given
    ]


def twin_seconds(name: str) -> float:
    """The SciPy baseline's time per replication, from as many as fit into two seconds."""
    from .baseline import TWINS

    if name not in TWINS:
        return math.nan
    times: list[float] = []
    for theta in sorted(_THETAS, key=lambda each: abs(each - _THETAS.mean())):
        (plus,), (minus,) = simulate(theta, replications=1)
        times.append(_timed(TWINS[name], plus, minus, ALPHAS)[0])
        if sum(times) > _TWIN_SECONDS:
            break
    return float(np.mean(times))


def _timed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[float, Any]:
    """This thread's time leaves out the idle spinning of BLAS threads."""
    began = work_time()
    result = function(*args, **kwargs)
    return work_time() - began, result
