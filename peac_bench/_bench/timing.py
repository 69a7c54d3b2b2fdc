"""Run time and error of each estimator on this machine."""

import dataclasses
import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._estimators.estimate import estimate
from .._estimators.registry import BUILT_IN, EstimatorFunction, as_list, by_name
from .._experiment.settings import (
    PAPER,
    Imperfections,
    takes_imperfections,
)
from .._experiment.shots import simulate
from .._experiment.theory import fold
from .._run.run import run
from .._scan.scan import Scan, Values, cell_values
from .._slices import SYMBOLS, value_text
from .draws import ALPHAS, draw_seconds, timed, twin_draws

if TYPE_CHECKING:
    import xarray

SHOTS = (30, 100, 300, 1000, 3000)
THETAS = "0.5pi:pi:11"
ROUNDS = 3

_NEAR = 0.8 * math.pi + 1e-9  # Beyond this the bias decides, and more shots help little.
_USUAL_PHASES = {"rmse_far_from_pi": "θ from 0.5π to 0.8π", "rmse_near_pi": "θ from 0.85π to π"}
_REPLICATIONS = 400  # Of a cell in one round
_MOST_SHOTS = 240_000  # Of such a cell, over its replications
_CELLS = 11  # A round is as long as this many cells, however many θ it has.
_PAPER_REPLICATIONS = 1_000_000

_DESCRIPTIONS = {
    "cost": ("CPU time per replication", "s"),
    "cost_lower": ("CPU time per replication in the fastest round", "s"),
    "cost_upper": ("CPU time per replication in the slowest round", "s"),
    "rmse": ("RMSE", "rad"),
    "rmse_far_from_pi": ("RMSE, {far}", "rad"),
    "rmse_near_pi": ("RMSE, {near}", "rad"),
    "cramer_rao_far_from_pi": ("Cramér–Rao bound, {far}", "rad"),
    "million_replications_seconds": ("CPU time for a million replications", "s"),
    "compile_seconds": ("CPU time to compile or load", "s"),
}


@takes_imperfections
def bench(
    estimators: str | EstimatorFunction | Sequence[str | EstimatorFunction] = "all",
    *,
    shots: int | str | Sequence[int] = SHOTS,
    scipy: bool = True,
    theta: Values = THETAS,
    sigma: Values = PAPER.sigma,
    amplitude: Values = PAPER.amplitude,
    **imperfections: Unpack[Imperfections[Values]],
) -> "xarray.Dataset":
    """Time estimators on one core of this machine, and find their error, by number of shots.

    PEAC fits both signals, their sum and their difference, and its RMSE is that of the sum. All is
    timed in three rounds, in which the estimators take turns.

    Parameters
    ----------
    estimators
        Names or functions, as for `scorecard`.
    shots
        The numbers of shots to compare. The paper's 300 is always added.
    scipy
        Whether to time each built-in method in plain SciPy too. That takes most of the time,
        about half a minute for ``"peac-mle"``.
    theta
        The phases, as in `Scan`. Costs and errors are averaged over them.
    sigma, amplitude
        The experiment, as in `Scan`, whose imperfections may be given too. A setting with several
        values becomes an axis of the result.

    Returns
    -------
    xarray.Dataset
        By `estimator` and `shots`: `cost`, the CPU time in seconds to simulate and fit one
        replication, as the median of the rounds; `cost_lower` and `cost_upper`, that of the fastest
        round and of the slowest; `rmse` in radians, also as `rmse_far_from_pi` (θ up to 0.8π) and
        `rmse_near_pi`, which are NaN without such θ; and `failed`, the share of fits that failed
        and are not in the RMSE.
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
    experiment: dict[str, Any] = {"theta": theta, "sigma": sigma, "amplitude": amplitude}
    scan = Scan(shots=shots, estimators=list(given.values()), **experiment, **imperfections)
    counts = sorted({PAPER.shots, *np.ravel(scan.shots).tolist()})
    settings = {k: np.ravel(v).tolist() for k, v in cell_values(scan).items() if k != "shots"}
    thetas, axes = settings.pop("theta"), {k: v for k, v in settings.items() if len(v) > 1}
    cells = [dict(zip(settings, row, strict=True)) for row in itertools.product(*settings.values())]
    sample = simulate(2.0, replications=1)
    compiling = {name: timed(estimate, *sample, each) for name, each in needed.items()}

    # The estimators take turns, so that a change in the machine's speed touches them all alike.
    draws, grids = [], defaultdict(list)
    for seed, (name, estimator) in itertools.product(range(ROUNDS), needed.items()):
        for count in counts if name in given else [PAPER.shots]:
            if count == PAPER.shots:
                draws.append(draw_seconds())
            grids[name, count].append(run(_round(scan, estimator, count, seed), workers=1))

    found = {key: _sum_up(each, list(axes)) for key, each in grids.items()}
    costs = xarray.Dataset(coords={"estimator": list(given), "shots": counts, **axes})
    for key in found["peac-lsq", PAPER.shots]:
        rows = [[found[name, count][key] for count in counts] for name in given]
        costs[key] = ("estimator", "shots", *axes), rows
    cost, draw = costs.cost.sel(shots=PAPER.shots, drop=True), statistics.median(draws)
    twins = [twin_draws(n, thetas, each) if scipy else math.nan for n in given for each in cells]
    costs = costs.assign(
        cramer_rao_far_from_pi=costs.cramer_rao_far_from_pi.isel(estimator=0, drop=True),
        draws=cost / draw,
        ratio_to_lsq=cost / found["peac-lsq", PAPER.shots]["cost"],
        speedup_over_scipy=np.reshape(twins, cost.shape) * draw / cost,
        million_replications_seconds=cost * _PAPER_REPLICATIONS,
        compile_seconds=("estimator", [compiling[name] for name in given]),
    )
    return _described(costs, thetas, {k: v for k, v in cells[0].items() if k not in axes})


def _described(
    costs: "xarray.Dataset", thetas: Sequence[float], fixed: dict[str, Any]
) -> "xarray.Dataset":
    """The attribute `phases` names the θ of an RMSE, and `settings` those unlike the paper's."""
    phases = fold(np.array(thetas))
    far, near = _span(phases[phases < _NEAR]), _span(phases[phases >= _NEAR])
    for key, (long_name, units) in _DESCRIPTIONS.items():
        long_name = long_name.format(far=far or "no θ", near=near or "no θ")
        costs[key].attrs = {"long_name": long_name, "units": units}
    for key, text in {"rmse": _span(phases), "rmse_far_from_pi": far, "rmse_near_pi": near}.items():
        costs[key].attrs["phases"] = text
    changed = {name: value for name, value in fixed.items() if value != getattr(PAPER, name)}
    words = (f"{SYMBOLS.get(k, k)} = {value_text(k, value)}" for k, value in changed.items())
    return costs.assign_attrs(fixed, theta=list(thetas), settings=", ".join(words))


def _span(phases: Array) -> str:
    if not len(phases):
        return ""
    ends = (value_text("theta", float(end)) for end in (phases.min(), phases.max()))
    low, high = ("π" if end == "1π" else end for end in ends)
    return f"θ = {low}" if low == high else f"θ from {low} to {high}"


def phases_of(costs: "xarray.Dataset") -> dict[str, str]:
    """The RMSE far from π and near it, each with the words for its θ if it has any."""
    found = {key: costs[key].attrs.get("phases", usual) for key, usual in _USUAL_PHASES.items()}
    return {key: text for key, text in found.items() if text}


def experiments(costs: "xarray.Dataset") -> Iterator[tuple[list[str], "xarray.Dataset"]]:
    """Yield the settings that are axes, and the costs at each combination of their values."""
    axes = [str(dim) for dim in costs.rmse_near_pi.dims if dim not in ("estimator", "shots")]
    for place in np.ndindex(*(costs.sizes[dim] for dim in axes)):
        yield axes, costs.isel(dict(zip(axes, place, strict=True)))


def with_all(estimators: Any) -> list[Any]:
    """A list of estimators, with the built-in ones in place of ``"all"``."""
    return [e for each in as_list(estimators) for e in (BUILT_IN if each == "all" else [each])]


def cost_of(grid: "xarray.Dataset") -> float:
    """The CPU time to simulate and fit one replication, in a grid of a single estimator.

    With several estimators, each is charged only a share of the time for the shots.
    """
    return float(grid.seconds.sum() / grid["replications"].isel(alpha=0).sum())


def _round(scan: Scan, estimator: Any, shots: int, seed: int) -> Scan:
    each = min(_REPLICATIONS, _MOST_SHOTS // shots)
    replications = max(each * _CELLS // len(scan.theta), 2)
    own: dict[str, Any] = {"alpha": ALPHAS, "shots": shots, "estimators": [estimator]}
    return dataclasses.replace(scan, replications=replications, seed=seed, **own)


def _sum_up(grids: list["xarray.Dataset"], axes: list[str]) -> dict[str, Any]:
    """Join the rounds of one estimator at one number of shots. The results keep these axes."""

    shape = [len(grids), *(grids[0].sizes[dim] for dim in ("theta", *axes)), len(ALPHAS)]

    def stacked(name: str) -> Array:
        """By round, θ, those axes and α."""
        whole = (grid[name].broadcast_like(grid.rmse) for grid in grids)
        return np.reshape([each.transpose("theta", *axes, "alpha", ...) for each in whole], shape)

    rmse, bound, failed, replications = (
        stacked(name)[..., 0] for name in ("rmse", "cramer_rao", "failed", "replications")
    )
    cost = stacked("seconds").sum(axis=(1, -1)) / replications.sum(axis=1)
    near = fold(grids[0].theta.values) >= _NEAR
    return {
        "cost": np.median(cost, axis=0),
        "rmse": _rms(rmse),
        "rmse_far_from_pi": _rms(rmse[:, ~near]),
        "rmse_near_pi": _rms(rmse[:, near]),
        "cramer_rao_far_from_pi": _rms(bound[:, ~near]),
        "failed": failed.sum(axis=(0, 1)) / replications.sum(axis=(0, 1)),
        "cost_lower": cost.min(axis=0),
        "cost_upper": cost.max(axis=0),
    }


def _rms(values: Array) -> Array:
    """Over the rounds and the phases. It is NaN without any phase."""
    return np.sqrt(np.square(values).sum(axis=(0, 1)) / (math.prod(values.shape[:2]) or math.nan))
