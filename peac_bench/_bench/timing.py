"""Run time and error of each estimator on this machine.

Costs are CPU time per replication on one core, shots included, over θ in [π/2, π] with the paper's
values. PEAC fits the sum and the difference, so four signals in all.
"""

import math
import statistics
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import Array
from .._estimators.estimate import estimate
from .._estimators.registry import by_name
from .._experiment.settings import PAPER
from .._experiment.shots import simulate
from .._run.run import run
from .._scan.scan import Scan
from .draws import ALPHAS, draw_seconds, timed, twin_draws

SHOTS = (30, 100, 300, 1000, 3000)
FAR, NEAR = "θ from 0.5π to 0.8π", "θ from 0.85π to π"

_THETAS = np.linspace(math.pi / 2, math.pi, 11)
_FAR, _NEAR = slice(7), slice(7, None)  # Near π the bias decides, and more shots help little.
_REPLICATIONS = 400  # Of a cell in one round
_MOST_SHOTS = 240_000  # Of such a cell, over its replications
_ROUNDS = 3
_PAPER_REPLICATIONS = 1_000_000


@dataclass(frozen=True)
class AtShots:
    """One estimator's figures at one number of shots. `failed` is a share of the fits."""

    shots: int
    seconds_per_replication: float
    rmse: float
    rmse_far_from_pi: float
    rmse_near_pi: float
    cramer_rao_far_from_pi: float
    failed: float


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
    by_shots: list[AtShots]


def bench(estimators: Any, shots: Any = SHOTS) -> list[Timing]:
    """The paper's number of shots is always among those measured."""
    given = by_name(estimators)
    needed = {"peac-lsq": "peac-lsq"} | given
    checked = Scan(shots=shots, estimators=list(given.values())).shots
    counts = sorted({PAPER.shots, *np.ravel(checked).tolist()})
    sample = simulate(2.0, replications=1)
    compiling = {name: timed(estimate, *sample, each) for name, each in needed.items()}

    # The estimators take turns, so that a change in the machine's speed touches them all alike.
    draws, grids = [], defaultdict(list)
    for seed in range(_ROUNDS):
        for name, estimator in needed.items():
            for count in counts if name in given else [PAPER.shots]:
                if count == PAPER.shots:
                    draws.append(draw_seconds())
                grids[name, count].append(run(_scan(estimator, count, seed), workers=1))

    found = {(name, count): _sum_up(count, each) for (name, count), each in grids.items()}
    seconds = {name: found[name, PAPER.shots].seconds_per_replication for name in needed}
    draw = statistics.median(draws)
    return [
        Timing(
            estimator=name,
            seconds_per_replication=seconds[name],
            draws=seconds[name] / draw,
            ratio_to_lsq=seconds[name] / seconds["peac-lsq"],
            speedup_over_scipy=twin_draws(name) * draw / seconds[name],
            rmse=found[name, PAPER.shots].rmse,
            million_replications_seconds=seconds[name] * _PAPER_REPLICATIONS,
            compile_seconds=compiling[name],
            by_shots=[found[name, count] for count in counts],
        )
        for name in given
    ]


def _scan(estimator: Any, shots: int, seed: int) -> Scan:
    replications = min(_REPLICATIONS, max(_MOST_SHOTS // shots, 2))
    cells: dict[str, Any] = {"theta": _THETAS, "alpha": ALPHAS, "shots": shots}
    return Scan(**cells, estimators=[estimator], replications=replications, seed=seed)


def _sum_up(shots: int, grids: list[Any]) -> AtShots:
    """Join the rounds."""
    sums = [grid.isel(alpha=0) for grid in grids]
    rmse, bound, failed, replications = (
        np.array([each[name].values.ravel() for each in sums])
        for name in ("rmse", "cramer_rao", "failed", "replications")
    )
    seconds = statistics.median(float(grid.seconds.sum()) for grid in grids)
    return AtShots(
        shots=shots,
        seconds_per_replication=seconds / int(replications[0].sum()),
        rmse=_rms(rmse),
        rmse_far_from_pi=_rms(rmse[:, _FAR]),
        rmse_near_pi=_rms(rmse[:, _NEAR]),
        cramer_rao_far_from_pi=_rms(bound[:, _FAR]),
        failed=float(failed.sum() / replications.sum()),
    )


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(np.square(values)))
