"""What a worker does: shots → estimates → tallies, for pieces of cells."""

import math
from typing import NamedTuple, Self

import numpy as np

from peac_kernels.compiler.jit import Records
from peac_kernels.tally import tally

from .._base.checks import Array
from .._base.clock import work_time
from .._estimators.registry import Estimator, PeacOptions
from .._experiment.cramer_rao import bound
from .._experiment.settings import Model
from .._experiment.shots import ShotSource, blocks
from .scan import Scan, estimators_of, source_of


class Recipe(NamedTuple):
    """What all cells of a scan have in common."""

    estimators: tuple[Estimator, ...]
    settings: PeacOptions
    source: ShotSource
    keep_estimates: bool
    replications: int
    precision: float | None

    @classmethod
    def of(cls, scan: Scan) -> Self:
        settings = PeacOptions(np.array(scan.alpha), scan.out_of_range == "drop")
        wanted = scan.keep_estimates, scan.replications, scan.precision
        return cls(estimators_of(scan), settings, source_of(scan), *wanted)

    @property
    def shape(self) -> tuple[int, int]:
        """Of one cell's results."""
        return len(self.estimators), len(self.settings.alphas)


class Piece(NamedTuple):
    """The replications of one cell from `start`, where a block begins, up to `stop`."""

    cell: int
    model: Model
    start: int
    stop: int

    @property
    def shots(self) -> int:
        return (self.stop - self.start) * self.model.shots


class PieceResult(NamedTuple):
    """The result of a piece.

    Tallies stay apart by block. They are merged in order, so that the rounding does not
    depend on where the cell was cut.
    """

    piece: Piece
    tallies: Records  # By block, estimator and α
    seconds: Array  # By estimator
    bound: float  # Only in the first piece of a cell
    estimates: Array | None  # Folded; by estimator, α and replication
    errors: dict[str, str]  # The first traceback of each user's estimator that has one


def compute(recipe: Recipe, piece: Piece) -> PieceResult:
    began = work_time()
    seconds = np.zeros(len(recipe.estimators))
    tallies: list[Records] = []
    kept: list[Array] = []
    errors: dict[str, str] = {}
    alphas = recipe.shape[1]
    for plus, minus in blocks(piece.model, recipe.source, piece.start, piece.stop):
        for index, estimator in enumerate(recipe.estimators):
            before = work_time()
            outcomes, error = estimator.apply(plus, minus, recipe.settings)
            repeats = alphas // outcomes.shape[1]
            tallies.append(tally(outcomes).repeat(repeats))
            seconds[index] += work_time() - before
            if recipe.keep_estimates:
                kept.append(outcomes["theta"].T.repeat(repeats, axis=0))
            if error:
                errors.setdefault(estimator.name, error)

    count = len(recipe.estimators)
    estimates = np.array([np.hstack(kept[each::count]) for each in range(count)]) if kept else None
    # Joining the bytes is much quicker than letting NumPy compare the record types.
    joined = np.frombuffer(bytearray().join(map(bytes, tallies)), tallies[0].dtype)
    least = math.nan if piece.start or recipe.source.simulator else bound(piece.model)
    seconds += (work_time() - began - seconds.sum()) / count  # The shots and the bound
    return PieceResult(piece, joined.reshape(-1, *recipe.shape), seconds, least, estimates, errors)
