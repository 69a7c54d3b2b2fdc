"""From the tallies of a cell to the figures in the file."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from peac_kernels.compiler.jit import Records
from peac_kernels.tally import TALLY, merge

from .._base.checks import Array
from .._experiment.settings import Model
from .._experiment.shots import block_size
from .._experiment.theory import unfold
from .compute import Piece, PieceResult, Recipe

PILOT = 200  # Replications that tell, under `precision`, how many a cell needs


class OpenCell:
    """A cell's parts, added up in the order of their replications until they reach its `goal`.

    Under `precision` the goal is first the pilot, and then what that asks for.
    """

    def __init__(self, index: int, model: Model, recipe: Recipe) -> None:
        self.index = index
        self.model = model
        self.replications = 0
        self.most = recipe.replications
        self.goal = self._whole_blocks(PILOT if recipe.precision else math.inf)
        self.tallies = np.zeros(recipe.shape, TALLY)
        self.seconds = np.zeros(recipe.shape[0])
        self.bound = math.nan
        self._precision = recipe.precision  # Until the pilot is done

    @property
    def complete(self) -> bool:
        return self.replications == self.goal

    def rest(self) -> Piece:
        return Piece(self.index, self.model, self.replications, self.goal)

    def add(self, part: PieceResult) -> None:
        # A copy, since arrays that come from a cluster can be read-only.
        merge(self.tallies.reshape(-1), part.tallies.reshape(len(part.tallies), -1).copy())
        self.seconds += part.seconds
        self.replications = part.piece.stop
        if part.piece.start == 0:
            self.bound = part.bound
        if self._precision and self.complete:
            self.goal = self._whole_blocks(max(self.replications_for(self._precision), self.goal))
            self._precision = None

    def replications_for(self, precision: float) -> float:
        """How many replications bring every `bias_error` of the cell down to `precision`."""
        uncertainty, error = _spread(self.tallies)
        # A pilot's uncertainty is itself uncertain, most of all where outliers are rare.
        needed = ((uncertainty + error) / precision) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            most = np.max(needed * self.replications / self.tallies["kept"])
        return math.inf if math.isnan(most) else most

    def _whole_blocks(self, replications: float) -> int:
        size = block_size(self.model.shots)
        return min(math.ceil(min(replications, self.most) / size) * size, self.most)


class FinishedCells(NamedTuple):
    """Complete cells, as arrays by cell."""

    indices: NDArray[np.int64]
    theta: Array
    tallies: Records  # Also by estimator and α
    seconds: Array  # Also by estimator
    bound: Array

    @classmethod
    def of(cls, cells: Sequence[OpenCell]) -> Self:
        # Joining the bytes is much quicker than letting NumPy compare the record types.
        tallies = np.frombuffer(b"".join(cell.tallies.tobytes() for cell in cells), TALLY)
        return cls(
            np.array([cell.index for cell in cells]),
            np.array([cell.model.theta for cell in cells]),
            tallies.reshape(-1, *cells[0].tallies.shape),
            np.array([cell.seconds for cell in cells]),
            np.array([cell.bound for cell in cells]),
        )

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


def _spread(tallies: Records) -> tuple[Array, Array]:
    """The sample standard deviation, and its standard error from the fourth moment."""
    n = np.where(tallies["kept"] > 1, tallies["kept"], np.nan)
    variance = tallies["m2"] / (n - 1)
    variance_of_variance = (tallies["m4"] / n - (n - 3) / (n - 1) * variance**2) / n
    uncertainty = np.sqrt(variance)
    error = np.sqrt(np.maximum(variance_of_variance, 0)) / np.where(variance, 2 * uncertainty, 1)
    return uncertainty, error
