"""Run time and error of each estimator on this machine."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._estimators.estimate import estimate
from .._estimators.registry import BUILT_IN, EstimatorFunction, as_list, by_name
from .._experiment.settings import PAPER
from .._experiment.shots import simulate
from .._run.run import run
from .._scan.scan import Scan
from .draws import ALPHAS, draw_seconds, timed, twin_draws

if TYPE_CHECKING:
    import xarray

SHOTS = (30, 100, 300, 1000, 3000)
FAR, NEAR = "θ from 0.5π to 0.8π", "θ from 0.85π to π"

_THETAS = np.linspace(math.pi / 2, math.pi, 11)
_FAR, _NEAR = slice(7), slice(7, None)  # Near π the bias decides, and more shots help little.
_REPLICATIONS = 400  # Of a cell in one round
_MOST_SHOTS = 240_000  # Of such a cell, over its replications
_ROUNDS = 3
_PAPER_REPLICATIONS = 1_000_000

_DESCRIPTIONS = {
    "cost": ("CPU time per replication", "s"),
    "rmse": ("RMSE", "rad"),
    "rmse_far_from_pi": (f"RMSE, {FAR}", "rad"),
    "rmse_near_pi": (f"RMSE, {NEAR}", "rad"),
    "cramer_rao_far_from_pi": (f"Cramér–Rao bound, {FAR}", "rad"),
    "million_replications_seconds": ("CPU time for a million replications", "s"),
    "compile_seconds": ("CPU time to compile or load", "s"),
}


def bench(
    estimators: str | EstimatorFunction | Sequence[str | EstimatorFunction] = "all",
    *,
    shots: int | str | Sequence[int] = SHOTS,
    scipy: bool = True,
) -> "xarray.Dataset":
    """Time estimators on one core of this machine, and find their error, by number of shots.

    The experiment is the paper's, at eleven θ from π/2 to π. PEAC fits both signals, their sum and
    their difference, and its RMSE is that of the sum.

    Parameters
    ----------
    estimators
        Names or functions, as for `scorecard`.
    shots
        The numbers of shots to compare. The paper's 300 is always added.
    scipy
        Whether to time each built-in method in plain SciPy too. That takes most of the time,
        about half a minute for ``"peac-mle"``.

    Returns
    -------
    xarray.Dataset
        By `estimator` and `shots`: `cost`, the CPU time in seconds to simulate and fit one
        replication; `rmse` in radians, also as `rmse_far_from_pi` (θ up to 0.8π) and
        `rmse_near_pi`; and `failed`, the share of fits that failed and are not in the RMSE.
        By `shots`: `cramer_rao_far_from_pi`. By `estimator`, at 300 shots: `ratio_to_lsq`,
        `speedup_over_scipy` (NaN if not timed), `million_replications_seconds`, `compile_seconds`,
        and `draws`, the cost over the time that NumPy needs for one replication's shots.

    Examples
    --------
    >>> costs = bench("ellipse-trace", shots=30, scipy=False)
    >>> costs.cost.dims, costs.shots.values.tolist()
    (('estimator', 'shots'), [30, 300])
    """
    import xarray

    given, scipy = by_name(with_all(estimators)), checks.flag("scipy", scipy)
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

    found = {key: _sum_up(each) for key, each in grids.items()}
    costs = xarray.Dataset(coords={"estimator": list(given), "shots": counts})
    for key in found["peac-lsq", PAPER.shots]:
        rows = [[found[name, count][key] for count in counts] for name in given]
        costs[key] = ("estimator", "shots"), rows
    cost, draw = costs.cost.sel(shots=PAPER.shots, drop=True), statistics.median(draws)
    baseline = np.array([twin_draws(name) if scipy else math.nan for name in given])
    costs = costs.assign(
        cramer_rao_far_from_pi=costs.cramer_rao_far_from_pi.isel(estimator=0, drop=True),
        draws=cost / draw,
        ratio_to_lsq=cost / found["peac-lsq", PAPER.shots]["cost"],
        speedup_over_scipy=baseline * draw / cost,
        million_replications_seconds=cost * _PAPER_REPLICATIONS,
        compile_seconds=("estimator", [compiling[name] for name in given]),
    )
    for key, (long_name, units) in _DESCRIPTIONS.items():
        costs[key].attrs = {"long_name": long_name, "units": units}
    return costs


def with_all(estimators: Any) -> list[Any]:
    """A list of estimators, with the built-in ones in place of ``"all"``."""
    return [e for each in as_list(estimators) for e in (BUILT_IN if each == "all" else [each])]


def cost_of(grid: "xarray.Dataset") -> float:
    """The CPU time to simulate and fit one replication, in a grid of a single estimator.

    With several estimators, each is charged only a share of the time for the shots.
    """
    return float(grid.seconds.sum() / grid["replications"].isel(alpha=0).sum())


def _scan(estimator: Any, shots: int, seed: int) -> Scan:
    replications = min(_REPLICATIONS, max(_MOST_SHOTS // shots, 2))
    cells: dict[str, Any] = {"theta": _THETAS, "alpha": ALPHAS, "shots": shots}
    return Scan(**cells, estimators=[estimator], replications=replications, seed=seed)


def _sum_up(grids: list["xarray.Dataset"]) -> dict[str, float]:
    """Join the rounds of one estimator at one number of shots."""
    sums = [grid.isel(alpha=0) for grid in grids]
    rmse, bound, failed, replications = (
        np.array([each[name].values.ravel() for each in sums])
        for name in ("rmse", "cramer_rao", "failed", "replications")
    )
    return {
        "cost": statistics.median(map(cost_of, grids)),
        "rmse": _rms(rmse),
        "rmse_far_from_pi": _rms(rmse[:, _FAR]),
        "rmse_near_pi": _rms(rmse[:, _NEAR]),
        "cramer_rao_far_from_pi": _rms(bound[:, _FAR]),
        "failed": float(failed.sum() / replications.sum()),
    }


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(np.square(values)))
