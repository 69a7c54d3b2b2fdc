"""What a worker does with a task: shots → estimates → tallies.

Whole cells travel in bulk, as a few arrays for a whole task, so that the caller spends next to
nothing on each. Only a cell that is too long for one task is cut into pieces.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from peac_kernels.compiler.jit import Records
from peac_kernels.tally import TALLY, merge, tally

from .._base.checks import Array
from .._base.clock import work_time
from .._estimators.registry import Estimator, PeacOptions
from .._experiment.cramer_rao import bound
from .._experiment.settings import Model
from .._experiment.shots import ShotSource, block_size, blocks
from .scan import Scan, estimators_of, models_from, source_of
from .statistics import FinishedCells, replications_for

PILOT = 200  # Replications that tell, under `precision`, how many a cell needs


class Recipe(NamedTuple):
    """What all cells of a scan have in common."""

    estimators: tuple[Estimator, ...]
    options: PeacOptions
    source: ShotSource
    keep_estimates: bool
    replications: int
    precision: float | None

    @classmethod
    def of(cls, scan: Scan) -> Self:
        options = PeacOptions(np.array(scan.alpha), scan.out_of_range == "drop")
        wanted = scan.keep_estimates, scan.replications, scan.precision
        return cls(estimators_of(scan), options, source_of(scan), *wanted)

    @property
    def shape(self) -> tuple[int, int]:
        """Of one cell's results."""
        return len(self.estimators), len(self.options.alphas)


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


class OpenCell:
    """A cell that is being computed. Its pieces are added in order, until they reach its `goal`.

    Under `precision` the first goal is the pilot. Its scatter then decides the final goal.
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

    def add(self, result: PieceResult) -> None:
        # A copy, since arrays that come from a cluster can be read-only.
        merge(self.tallies.reshape(-1), result.tallies.reshape(len(result.tallies), -1).copy())
        self.seconds += result.seconds
        self.replications = result.piece.stop
        if result.piece.start == 0:
            self.bound = result.bound
        if self._precision and self.complete:
            needed = replications_for(self._precision, self.tallies)
            self.goal = self._whole_blocks(max(needed, self.goal))
            self._precision = None

    def _whole_blocks(self, replications: float) -> int:
        size = block_size(self.model.shots)
        return min(math.ceil(min(replications, self.most) / size) * size, self.most)


class Task(NamedTuple):
    """Whole cells to begin, and pieces of cells that the caller holds open."""

    cells: list[int]
    values: dict[str, Any]  # Of those cells, from `values_at`
    pieces: Sequence[Piece]
    allowance: float  # Shots to spend beyond the pilots. A cell that needs more is handed back.


@dataclass
class Batch:
    """What comes of a task."""

    finished: list[FinishedCells] = field(default_factory=list)
    estimates: list[tuple[Piece, Array]] = field(default_factory=list)  # Each cell's in order
    errors: dict[str, str] = field(default_factory=dict)  # As in `PieceResult`
    progress: float = 0.0  # In cells
    # The above is ready to be written, and the rest is for the schedule.
    handed_back: list[OpenCell] = field(default_factory=list)
    results: list[PieceResult] = field(default_factory=list)  # Of the task's pieces
    seconds_per_shot: float = math.nan  # By the wall clock

    def add(self, cell: OpenCell, result: PieceResult) -> None:
        """Add the next piece to a cell, and keep its estimates and errors."""
        cell.add(result)
        if result.estimates is not None:
            self.estimates.append((result.piece, result.estimates))
        self.errors = result.errors | self.errors
        # A cell that `precision` ends early is credited with the replications it was spared.
        stop = cell.most if cell.complete else result.piece.stop
        self.progress += (stop - result.piece.start) / cell.most

    def finish(self, cells: Sequence[OpenCell]) -> None:
        if cells:
            self.finished.append(
                FinishedCells(
                    np.array([cell.index for cell in cells]),
                    np.array([cell.model.theta for cell in cells]),
                    _joined([cell.tallies for cell in cells], cells[0].tallies.shape),
                    np.array([cell.seconds for cell in cells]),
                    np.array([cell.bound for cell in cells]),
                )
            )


def perform(recipe: Recipe, task: Task) -> Batch:
    began, allowance = time.perf_counter(), task.allowance
    batch, cells = Batch(), []
    for index, model in zip(task.cells, models_from(task.values), strict=True):
        cells.append(cell := OpenCell(index, model, recipe))
        batch.add(cell, compute(recipe, cell.rest()))
        if not cell.complete and cell.rest().shots <= allowance:
            allowance -= cell.rest().shots
            batch.add(cell, compute(recipe, cell.rest()))
    batch.finish([cell for cell in cells if cell.complete])
    batch.handed_back = [cell for cell in cells if not cell.complete]
    batch.results = [compute(recipe, piece) for piece in task.pieces]

    shots = sum(cell.replications * cell.model.shots for cell in cells)
    shots += sum(piece.shots for piece in task.pieces)
    batch.seconds_per_shot = (time.perf_counter() - began) / shots
    return batch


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
            outcomes, error = estimator.apply(plus, minus, recipe.options)
            repeats = alphas // outcomes.shape[1]
            tallies.append(tally(outcomes).repeat(repeats))
            seconds[index] += work_time() - before
            if recipe.keep_estimates:
                kept.append(outcomes["theta"].T.repeat(repeats, axis=0))
            if error:
                errors.setdefault(estimator.name, error)

    count = len(recipe.estimators)
    estimates = np.array([np.hstack(kept[each::count]) for each in range(count)]) if kept else None
    least = math.nan if piece.start or recipe.source.simulator else bound(piece.model)
    seconds += (work_time() - began - seconds.sum()) / count  # The shots and the bound
    return PieceResult(piece, _joined(tallies, recipe.shape), seconds, least, estimates, errors)


def _joined(tallies: list[Records], shape: tuple[int, ...]) -> Records:
    """Joining the bytes is much quicker than letting NumPy compare the record types."""
    return np.frombuffer(bytearray().join(map(bytes, tallies)), TALLY).reshape(-1, *shape)
