"""The order of work: which cells and pieces go into the next task, and what becomes of its batch.

A *task* is what a worker gets at once: some whole cells, or *pieces* of cells that are too long for
one task. It returns a *batch*. Nothing here changes a result. Tasks are made only when a worker
needs one, so they suit the workers that there are by then, and their batches may come in any order.
"""

import dataclasses
import math
import statistics
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import Any, Protocol

import numpy as np

from peac_kernels import tally
from peac_kernels.pair import fisher

from .._estimators.compiling import SHOT_KERNELS, compile_kernels
from .._experiment.cramer_rao import bound
from .._experiment.settings import Model
from .._experiment.shots import block_size
from .._scan.compute import PILOT, Batch, OpenCell, Piece, PieceResult, Recipe, Task, compute
from .._scan.scan import (
    Scan,
    estimators_of,
    model_of,
    sample_cells,
    users_functions,
    values_at,
)
from .._scan.user_checks import check_functions
from .missing_cells import Job

_PIECE_SECONDS = 3e-4  # What a piece costs apart from its shots
_TASKS_PER_WORKER = 4  # At least, so that a short scan uses every worker
_LIKELY = 5 * PILOT  # Replications to reckon with while a cell's pilot is still to come
_EARLY_PIECES_PER_WORKER = 8  # Bounds the memory while one slow piece holds up its cell.
_TIMINGS = 15  # The median of so many tasks ignores the odd one that had to compile.
_CHUNK = 4096  # Cells whose numbers of shots are looked up at once

_TIMED_SHOTS = 2400


class Pool(Protocol):
    """Threads, processes or a cluster."""

    @property
    def workers(self) -> int:
        """How many to plan for at the moment."""

    @property
    def task_seconds(self) -> float:
        """How long a task should take."""

    def send(self, scan: Scan) -> Any:
        """Return the scan's recipe in the form that `execute` needs, once a worker has tried it."""

    def execute(self, sent: Any, next_task: Callable[[], Task | None]) -> Iterator[Batch | None]:
        """Yield batches until no task is left or under way, and None now and then while waiting."""


class Schedule:
    """Deals one job out to a pool. Making it tries the job's functions, here and on a worker."""

    def __init__(self, job: Job, pool: Pool, cores: int) -> None:
        per_shot = try_out(job.scan, cores)
        self.job, self._scan, self._recipe, self._pool = job, job.scan, Recipe.of(job.scan), pool
        self._timings = deque([per_shot], _TIMINGS)
        self._sent = pool.send(job.scan)
        self._untouched = _with_shots(job.scan, job.cells)
        self._typical_shots = job.scan.replications * model_of(job.scan, 0).shots  # Of a cell
        self._open: dict[int, OpenCell] = {}  # Cells that are computed piece by piece
        self._unsent: deque[Piece] = deque()  # What those still lack, and no task has yet
        # Results that came before those of earlier pieces, by cell and first replication
        self._early: dict[tuple[int, int], PieceResult] = {}

    def batches(self) -> Generator[Batch, None, None]:
        """Yield the work as it is done, and an empty batch now and then while waiting."""
        for batch in self._pool.execute(self._sent, self._next_task):
            yield self._absorb(batch) if batch else Batch()

    def _next_task(self) -> Task | None:
        """None if there is nothing to do, for good or until more batches have come."""
        if len(self._early) > _EARLY_PIECES_PER_WORKER * self._pool.workers:
            return None
        per_shot = statistics.median(self._timings)
        budget = self._budget(per_shot)
        first = min(PILOT if self._scan.precision else math.inf, self._scan.replications)
        likely = min(_LIKELY if self._scan.precision else math.inf, self._scan.replications)
        indices, pieces, seconds = [], [], 0.0
        while seconds < budget:
            if self._unsent:
                pieces.append(piece := self._cut((budget - seconds) / per_shot))
                seconds += _PIECE_SECONDS + piece.shots * per_shot
                continue
            index, shots = next(self._untouched, (0, 0))
            if not shots:
                break
            if first * shots * per_shot > budget:
                self._keep_open(OpenCell(index, model_of(self._scan, index), self._recipe))
            else:
                indices.append(index)
                seconds += _PIECE_SECONDS + likely * shots * per_shot
        if not seconds:
            return None
        return Task(indices, values_at(self._scan, indices), pieces, budget / per_shot)

    def _budget(self, per_shot: float) -> float:
        """The seconds that a task should take."""
        whole = len(self.job.cells) * (_PIECE_SECONDS + self._typical_shots * per_shot)
        return min(self._pool.task_seconds, whole / (_TASKS_PER_WORKER * self._pool.workers))

    def _keep_open(self, cell: OpenCell) -> None:
        self._open[cell.index] = cell
        self._unsent.append(cell.rest())

    def _cut(self, shots: float) -> Piece:
        """Take whole blocks, of about so many shots, from the first unsent piece."""
        piece = self._unsent.popleft()
        size = block_size(piece.model.shots)
        stop = piece.start + size * math.ceil(shots / (size * piece.model.shots))
        if stop < piece.stop:
            self._unsent.appendleft(piece._replace(start=stop))
        return piece._replace(stop=min(stop, piece.stop))

    def _absorb(self, batch: Batch) -> Batch:
        """Add the batch's pieces to their cells, and the cells that this completes to the batch."""
        self._timings.append(batch.seconds_per_shot)
        for cell in batch.handed_back:
            self._keep_open(cell)
        complete = []
        for result in batch.results:
            self._early[result.piece.cell, result.piece.start] = result
            cell = self._open[result.piece.cell]
            goal = cell.goal
            while following := self._early.pop((cell.index, cell.replications), None):
                batch.add(cell, following)
            if cell.complete:
                complete.append(self._open.pop(cell.index))
            elif cell.goal > goal:  # Its pilot is done, and asks for more replications.
                self._unsent.append(cell.rest())
        batch.finish(complete)
        return batch


def _with_shots(scan: Scan, missing: Any) -> Iterator[tuple[int, int]]:
    """Yield each cell with its number of shots, which decides its cost."""
    for start in range(0, len(missing), _CHUNK):
        cells = missing[start : start + _CHUNK]
        shots = np.broadcast_to(values_at(scan, cells)["shots"], len(cells))
        yield from zip(cells.tolist(), shots.tolist(), strict=True)


def try_out(scan: Scan, cores: int) -> float:
    """Compile the scan's kernels, try its functions, and return roughly the seconds for a shot."""
    others = (*SHOT_KERNELS, tally.tally, tally.merge, fisher.information)
    compile_kernels(estimators_of(scan), others, cores)
    check_functions(scan)
    recipe, model = Recipe.of(scan), model_of(scan, sample_cells(scan, 1)[0])
    if not scan.simulator:  # A simulator may have its number of shots built in.
        model = dataclasses.replace(model, shots=min(model.shots, _TIMED_SHOTS))
    bound(Model(theta=1.0))  # This compiles the bound, which the timed pieces below leave out.
    began = time.perf_counter()
    compute(recipe, Piece(0, model, 1, 2))
    slow = users_functions(scan) and time.perf_counter() - began > 0.1
    replications = 1 if slow else max(_TIMED_SHOTS // model.shots, 1)
    began = time.perf_counter()
    compute(recipe, Piece(0, model, 1, 1 + replications))
    return (time.perf_counter() - began) / (replications * model.shots)
