"""Run time and error of each estimator on this machine.

Costs are CPU time per replication on one core, shots included, over θ in [π/2, π] with the paper's
values. PEAC fits the sum and the difference, so four signals in all.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._estimators.apply import estimate
from ._estimators.interface import SUM
from ._estimators.table import as_list, resolve_all
from ._model import PAPER
from ._scan.definition import Scan
from ._scan.runner import run
from ._simulate import simulate

ALPHAS = (SUM, 3 * SUM)

_THETAS = np.linspace(math.pi / 2, math.pi, 11)
_REPLICATIONS = 500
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
    given = dict(zip((e.name for e in resolve_all(estimators)), as_list(estimators), strict=True))
    needed = {"peac-lsq": "peac-lsq"} | given
    shots = simulate(2.0, replications=1)
    compiling = {name: _timed(estimate, *shots, each)[0] for name, each in needed.items()}
    run(Scan(theta=2.0, estimators="peac-lsq", replications=2), workers=1)

    timings, lsq = {}, math.nan
    for name, estimator in needed.items():
        scan = Scan(theta=_THETAS, alpha=ALPHAS, estimators=[estimator], replications=_REPLICATIONS)
        before = draw_seconds()
        total, grid = _timed(run, scan, workers=1)
        draw, seconds = (before + draw_seconds()) / 2, total / (len(_THETAS) * _REPLICATIONS)
        lsq = seconds if name == "peac-lsq" else lsq
        timings[name] = Timing(
            estimator=name,
            seconds_per_replication=seconds,
            draws=seconds / draw,
            ratio_to_lsq=seconds / lsq,
            speedup_over_scipy=twin_seconds(name) / seconds if name in given else math.nan,
            rmse=math.sqrt(float((grid.rmse.isel(alpha=0) ** 2).mean())),
            million_replications_seconds=seconds * _PAPER_REPLICATIONS,
            compile_seconds=compiling[name],
        )
    return [timings[name] for name in given]


def twin_seconds(name: str) -> float:
    """The SciPy baseline's time per replication, from as many as fit into two seconds."""
    from ._baseline import TWINS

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
    began = time.thread_time()
    result = function(*args, **kwargs)
    return time.thread_time() - began, result
