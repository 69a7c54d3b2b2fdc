"""From the tallies of a cell to the figures in the file."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from peac_kernels.compiler.jit import Records

from .._base.checks import Array
from .._experiment.theory import unfold


class FinishedCells(NamedTuple):
    """Complete cells, as arrays by cell."""

    indices: NDArray[np.int64]
    theta: Array
    tallies: Records  # Also by estimator and α
    seconds: Array  # Also by estimator
    bound: Array

    @classmethod
    def join(cls, several: Sequence[Self]) -> Self:
        return cls._make(map(np.concatenate, zip(*several, strict=True)))


def score(cells: FinishedCells) -> dict[str, Any]:
    """Return each variable of the file, by cell, estimator and α."""
    tallies, theta = cells.tallies, cells.theta[:, None, None]
    kept = np.where(tallies["kept"] > 0, tallies["kept"], np.nan)
    # Unfolding shifts or mirrors all estimates alike, so it moves their mean and nothing else.
    bias = unfold(np.where(kept > 0, tallies["mean"], np.nan), theta) - theta
    uncertainty, uncertainty_error = _spread(tallies)
    seconds = cells.seconds[:, :, None] / tallies.shape[2]
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "bias": bias,
            "uncertainty": uncertainty,
            "rmse": np.sqrt(bias**2 + tallies["m2"] / kept),
            "normalised_bias": np.abs(bias) / uncertainty,
            "bias_error": uncertainty / np.sqrt(kept),
            "uncertainty_error": uncertainty_error,
            "fitted_amplitude": np.where(kept > 0, tallies["amplitude"], np.nan),
            "fitted_amplitude_std": np.sqrt(tallies["amplitude_m2"] / (kept - 1)),
            **{name: tallies[name] for name in ("replications", "failed", "dropped", "at_bound")},
            "seconds": np.broadcast_to(seconds, tallies.shape),
            "cramer_rao": cells.bound,
        }


def replications_for(precision: float, tallies: Records) -> float:
    """How many replications bring every `bias_error` of one cell down to `precision`."""
    uncertainty, error = _spread(tallies)
    # A pilot's uncertainty is itself uncertain, most of all where outliers are rare.
    needed = ((uncertainty + error) / precision) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        most = np.max(needed * tallies["replications"] / tallies["kept"])
    return math.inf if math.isnan(most) else most


def _spread(tallies: Records) -> tuple[Array, Array]:
    """The sample standard deviation, and its standard error from the fourth moment."""
    n = np.where(tallies["kept"] > 1, tallies["kept"], np.nan)
    variance = tallies["m2"] / (n - 1)
    variance_of_variance = (tallies["m4"] / n - (n - 3) / (n - 1) * variance**2) / n
    uncertainty = np.sqrt(variance)
    error = np.sqrt(np.maximum(variance_of_variance, 0)) / np.where(variance, 2 * uncertainty, 1)
    return uncertainty, error
