"""Estimators side by side under a fixed list of experiments. Each case is one ordinary scan."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._base.warn import warn
from ._bench.timing import cost_of, with_all
from ._estimators.registry import EstimatorFunction
from ._run.progress import show_progress
from ._run.run import run
from ._scan.combine import estimator_names
from ._scan.scan import Scan
from ._scan.user_checks import AlwaysFailsError

if TYPE_CHECKING:
    import xarray

CASES: dict[str, dict[str, Any]] = {
    "ideal": {},
    "1 % outliers": {"outliers": 0.01},
    "5 % outliers": {"outliers": 0.05},
    "noisy, outliers": {"outliers": 0.05, "sigma": 0.16},
    "stepped phase": {"phase_steps": 20, "phase_noise": 0.05},
    "uneven phase": {"phase_noise": 1, "phase_centre": 0.5},
    "short arc": {"phase_noise": 0.5},
    "projection noise": {"atoms": 100, "sigma": 0, "amplitude": 0.9},
    "dephasing": {"dephasing": 0.1},
    "unequal amplitudes": {"amplitude_ratio": 0.9},
    "unequal noise": {"sigma_ratio": 2},
    "contrast noise": {"contrast_noise": 0.05},
    "offset noise": {"offset_noise": 0.05},
    "light saturation": {"saturation": 0.9},
    "heavy saturation": {"saturation": 0.8},
}

_THETAS = "0.6pi,0.9pi"
_BIASED = 0.5  # Of the RMSE
_MOST_FAILED = 0.01  # A share of the fits. With more, the RMSE is only that of the easy data sets.

NOTES = (
    f"*: the bias exceeds half the RMSE. !: over {100 * _MOST_FAILED:g} % of the fits failed.\n"
    "Entries leave failed fits out. The median counts them as the worst possible answer.\n"
    "The cost is the CPU time to simulate and fit one ideal replication."
)


def scorecard(
    estimators: str | EstimatorFunction | Sequence[str | EstimatorFunction] = "all",
    *,
    replications: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> "xarray.Dataset":
    """Score estimators under fifteen named experiments, at θ = 0.6π and 0.9π.

    Parameters
    ----------
    estimators
        Names or functions, as for `estimate`. ``"all"`` stands for the built-in ones, so
        ``["all", mine]`` ranks a function of your own among them. PEAC uses the sum.
    replications, seed
        As in `Scan`.
    workers, progress
        As for `run`.

    Returns
    -------
    xarray.Dataset
        The variables of a grid, by `case`, `theta` and `estimator`, and five more. `best_rmse` is
        the least among the estimators that fail in at most 1 % of the fits, and `relative_rmse`
        is each RMSE divided by it. `biased` marks a bias of over half the RMSE. `median_ratio`
        ranks the estimators: it is the median of such ratios over the cases, with each failed fit
        counted as the worst possible answer. `cost` is the CPU time in seconds to simulate and fit
        one ideal replication. The coordinate `settings` describes each case.

    Examples
    --------
    >>> card = scorecard(["peac-lsq", "ellipse-algebraic"], replications=50)
    >>> print(card.biased.sel(case="ideal", estimator="ellipse-algebraic").values[-1])
    True
    """
    import xarray

    chosen = with_all(estimators)
    ideal = Scan(theta=_THETAS, estimators=chosen, replications=replications, seed=seed)
    grids = []
    with show_progress(progress, 0, len(CASES), "cases") as advance:
        for case in CASES:
            grids.append(_run_case(ideal, case, workers).squeeze(["sigma", "alpha"], drop=True))
            advance(1)
    card = xarray.concat(grids, "case", join="exact").transpose("case", "theta", "estimator")
    settings = [", ".join(f"{k} = {v}" for k, v in each.items()) for each in CASES.values()]
    card = card.assign_coords(case=list(CASES), settings=("case", settings))
    card.attrs = {"replications": ideal.replications, "seed": ideal.seed}
    best = card.rmse.where(~_often_fails(card)).min("estimator")
    alone = (dataclasses.replace(ideal, estimators=(each,)) for each in ideal.estimators)
    costs = [cost_of(run(scan, workers=workers)) for scan in alone]
    return card.assign(
        best_rmse=best.assign_attrs(long_name="least RMSE of the case", units="rad"),
        relative_rmse=(card.rmse / best).drop_attrs(deep=False),
        biased=(abs(card.bias) > _BIASED * card.rmse).drop_attrs(deep=False),
        cost=("estimator", costs, {"long_name": "CPU time per replication", "units": "s"}),
        median_ratio=_median_ratio(card),
    )


def _median_ratio(card: "xarray.Dataset") -> "xarray.DataArray":
    """A failed fit counts as the worst answer in [0, π], so refusing data never helps a rank."""
    worst = np.maximum(card.theta, np.pi - card.theta)
    failed = card.failed / card["replications"]
    rmse = ((1 - failed) * card.rmse.fillna(0) ** 2 + failed * worst**2) ** 0.5
    least = rmse.min("estimator")
    return (rmse / least).where(rmse > least, 1).median("case").drop_attrs(deep=False)


def marked_ratios(card: "xarray.Dataset") -> "xarray.DataArray":
    """Each `relative_rmse` as text, with the marks that `NOTES` explains."""

    def text(ratio: float, biased: bool, fails: bool) -> str:
        return ratio_text(ratio) + "*" * biased + "!" * fails

    values = card.relative_rmse.values, card.biased.values, _often_fails(card).values
    return card.relative_rmse.copy(data=np.frompyfunc(text, 3, 1)(*values))


def ratio_text(ratio: float) -> str:
    return "-" if np.isnan(ratio) else f"{ratio:.{1 if ratio < 9.95 else 0}f}"


def _often_fails(card: "xarray.Dataset") -> "xarray.DataArray":
    return card.failed > _MOST_FAILED * card["replications"]


def _run_case(ideal: Scan, case: str, workers: int | None) -> "xarray.Dataset":
    """An estimator that cannot fit the case at all is scored as having failed every time."""
    working = dict(zip(estimator_names(ideal), ideal.estimators, strict=True))
    while True:
        # A scan needs an estimator, so the cheapest stands in if none is left.
        estimators = tuple(working.values()) or ("ellipse-algebraic",)
        try:
            scan = dataclasses.replace(ideal, estimators=estimators, **CASES[case])
            grid = run(scan, workers=workers)
        except AlwaysFailsError as error:
            if case == "ideal":
                raise
            warn(f"{error.name} always fails in the case {case!r}.")
            del working[error.name]
        else:
            blank = dict.fromkeys(("replications", "failed"), ideal.replications)
            blank |= dict.fromkeys(("dropped", "at_bound"), 0)
            return grid.reindex(estimator=estimator_names(ideal), fill_value=blank)
