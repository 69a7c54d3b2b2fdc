"""From the tallies of a cell to the figures in the file."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from peac_kernels.compiler.jit import Records
from peac_kernels.tally import TALLY, merge

from .._base.checks import Array
from .._experiment.angles import unfold
from .._experiment.settings import Model
from .work import Part


class Cell:
    """A cell's parts, added up in the order of their replications."""

    def __init__(self, index: int, model: Model, shape: tuple[int, int]) -> None:
        self.index = index
        self.model = model
        self.replications = 0
        self.tallies = np.zeros(shape, TALLY)
        self.seconds = np.zeros(shape[0])
        self.bound = math.nan

    def add(self, part: Part) -> None:
        # A copy, since arrays that come from a cluster can be read-only.
        merge(self.tallies.reshape(-1), part.tallies.reshape(len(part.tallies), -1).copy())
        self.seconds += part.seconds
        self.replications = part.piece.stop
        if part.piece.start == 0:
            self.bound = part.bound

    def replications_for(self, precision: float) -> float:
        """How many replications bring every `bias_error` of the cell down to `precision`."""
        uncertainty, error = _spread(self.tallies)
        # A pilot's uncertainty is itself uncertain, most of all where outliers are rare.
        needed = ((uncertainty + error) / precision) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            most = np.max(needed * self.replications / self.tallies["kept"])
        return math.inf if math.isnan(most) else most


def score(cells: Sequence[Cell]) -> dict[str, Any]:
    """Return each variable of the file, by cell, estimator and α."""
    shape = cells[0].tallies.shape
    tallies = np.frombuffer(b"".join(cell.tallies.tobytes() for cell in cells), TALLY)
    tallies = tallies.reshape(-1, *shape)
    theta = np.array([cell.model.theta for cell in cells])[:, None, None]
    kept = np.where(tallies["kept"] > 0, tallies["kept"], np.nan)
    # Unfolding shifts or mirrors all estimates alike, so it moves their mean and nothing else.
    bias = unfold(np.where(kept > 0, tallies["mean"], np.nan), theta) - theta
    uncertainty, uncertainty_error = _spread(tallies)
    seconds = np.array([cell.seconds for cell in cells])[:, :, None] / shape[1]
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
            "cramer_rao": np.array([cell.bound for cell in cells]),
        }


def _spread(tallies: Records) -> tuple[Array, Array]:
    """The sample standard deviation, and its standard error from the fourth moment."""
    n = np.where(tallies["kept"] > 1, tallies["kept"], np.nan)
    variance = tallies["m2"] / (n - 1)
    variance_of_variance = (tallies["m4"] / n - (n - 3) / (n - 1) * variance**2) / n
    uncertainty = np.sqrt(variance)
    error = np.sqrt(np.maximum(variance_of_variance, 0)) / np.where(variance, 2 * uncertainty, 1)
    return uncertainty, error
