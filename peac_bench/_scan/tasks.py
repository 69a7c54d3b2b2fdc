"""What a worker is asked, and what it answers.

Whole cells travel in bulk, as a few arrays for a whole task, so that the caller spends next to
nothing on each. Only a cell that is too long for one task is cut into pieces.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.checks import Array
from .._experiment.settings import SETTINGS, Model
from .compute import Piece, PieceResult, Recipe, compute
from .scan import Scan, cell_axes, cell_shape, cell_values
from .statistics import FinishedCells, OpenCell


class Cells(NamedTuple):
    """Some cells of a scan, without the rest of its axes, which may be long."""

    indices: list[int]
    columns: dict[str, list[float]]  # By axis, each cell's value
    constants: dict[str, Any]

    @classmethod
    def of(cls, scan: Scan, indices: list[int]) -> Self:
        axes = cell_axes(scan)
        places = np.unravel_index(np.array(indices, int), cell_shape(scan))
        columns = {
            name: [axis[position] for position in place.tolist()]
            for (name, axis), place in zip(axes.items(), places, strict=True)
        }
        return cls(indices, columns, {k: v for k, v in cell_values(scan).items() if k not in axes})

    def models(self) -> Iterator[Model]:
        own = sorted({*self.columns, *self.constants} - SETTINGS.keys())
        for row in zip(*self.columns.values(), strict=True):
            values = self.constants | dict(zip(self.columns, row, strict=True))
            parameters = tuple((name, values.pop(name)) for name in own)
            yield Model(**values, parameters=parameters)


class Task(NamedTuple):
    cells: Cells  # To begin, and to finish unless their pilots ask for more than the allowance
    pieces: Sequence[Piece]  # Of cells that the caller holds
    allowance: float  # Shots after the pilots


@dataclass
class Batch:
    """Work that is ready to be written."""

    finished: list[FinishedCells] = field(default_factory=list)
    estimates: list[tuple[Piece, Array]] = field(default_factory=list)  # Each cell's in order
    errors: dict[str, str] = field(default_factory=dict)  # As in `PieceResult`
    progress: float = 0.0  # In cells

    def add(self, cell: OpenCell, part: PieceResult) -> None:
        """Add the next part to a cell, and take note of it."""
        cell.add(part)
        if part.estimates is not None:
            self.estimates.append((part.piece, part.estimates))
        self.errors = part.errors | self.errors
        # A cell that `precision` ends early is credited with the replications it was spared.
        stop = cell.most if cell.complete else part.piece.stop
        self.progress += (stop - part.piece.start) / cell.most

    def finish(self, cells: Sequence[OpenCell]) -> None:
        if cells:
            self.finished.append(FinishedCells.of(cells))


class Answer(NamedTuple):
    batch: Batch
    begun: list[OpenCell]  # Those of the task's cells that are not finished
    parts: list[PieceResult]  # Of its pieces
    seconds_per_shot: float  # By the wall clock


def perform(recipe: Recipe, task: Task) -> Answer:
    began, allowance = time.perf_counter(), task.allowance
    batch, cells = Batch(), []
    for index, model in zip(task.cells.indices, task.cells.models(), strict=True):
        cells.append(cell := OpenCell(index, model, recipe))
        batch.add(cell, compute(recipe, cell.rest()))
        if not cell.complete and cell.rest().shots <= allowance:
            allowance -= cell.rest().shots
            batch.add(cell, compute(recipe, cell.rest()))
    batch.finish([cell for cell in cells if cell.complete])
    parts = [compute(recipe, piece) for piece in task.pieces]

    shots = sum(cell.replications * cell.model.shots for cell in cells)
    shots += sum(piece.shots for piece in task.pieces)
    begun = [cell for cell in cells if not cell.complete]
    return Answer(batch, begun, parts, (time.perf_counter() - began) / shots)
