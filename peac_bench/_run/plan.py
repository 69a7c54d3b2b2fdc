"""The order of work: cells are cut into pieces, and pieces are packed into tasks.

Nothing here changes a result. It only keeps tasks short, and few of them in flight.
"""

import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass

from .._experiment.shots import block_size
from .._scan.definition import Scan, model_of
from .._scan.statistics import Cell
from .._scan.work import Part, Piece, Recipe

PILOT = 200  # Replications that tell, under `precision`, how many a cell needs

_PIECE_SECONDS = 3e-4  # What a piece costs apart from its shots
_TASKS_PER_WORKER = 4  # At least, so that a short scan uses every worker
_PILOT_TASKS_PER_WORKER = 16

Task = list[Piece]


@dataclass(frozen=True)
class Plan:
    scan: Scan
    workers: int
    task_seconds: float
    seconds_per_shot: float

    def carry_out(
        self,
        missing: Iterable[int],
        count: int,
        execute: Callable[[Iterable[Task]], Iterable[Part]],
    ) -> Generator[tuple[Part, Cell | None], None, None]:
        """Compute the `count` missing cells. Yield each part, with its cell if that is complete."""
        scan, shape = self.scan, Recipe.of(self.scan).shape
        typical = self._seconds(scan.replications, model_of(scan, 0).shots)
        budget = min(self.task_seconds, count * typical / (_TASKS_PER_WORKER * self.workers))
        for wave in self._waves(missing):
            begun: dict[int, Cell] = {}
            targets: dict[int, int] = {}
            pieces: Iterable[Piece] = map(self._first_piece, wave)
            while pieces:
                further = []
                for part in execute(self._pack(pieces, budget)):
                    index, model, _, stop = part.piece
                    cell = begun.get(index) or begun.setdefault(index, Cell(index, model, shape))
                    cell.add(part)
                    if index not in targets and stop == self._first_stop(model.shots):
                        targets[index] = self._target(cell)
                        if targets[index] > stop:
                            further.append(Piece(index, model, stop, targets[index]))
                    if complete := stop == targets.get(index):
                        del begun[index], targets[index]
                    yield part, cell if complete else None
                pieces = further

    def _waves(self, missing: Iterable[int]) -> Iterator[Iterable[int]]:
        """Pilots run a few seconds' worth at a time, so that cells keep being completed."""
        if self.scan.precision is None:
            yield missing
            return
        pilot = self._seconds(PILOT, model_of(self.scan, 0).shots)
        size = self.workers * math.ceil(_PILOT_TASKS_PER_WORKER * self.task_seconds / pilot)
        cells = iter(missing)
        while wave := list(itertools.islice(cells, size)):
            yield wave

    def _first_piece(self, index: int) -> Piece:
        model = model_of(self.scan, index)
        return Piece(index, model, 0, self._first_stop(model.shots))

    def _first_stop(self, shots: int) -> int:
        return self._whole_blocks(math.inf if self.scan.precision is None else PILOT, shots)

    def _target(self, cell: Cell) -> int:
        precision = self.scan.precision
        needed = 0.0 if precision is None else cell.replications_for(precision)
        return self._whole_blocks(max(needed, cell.replications), cell.model.shots)

    def _whole_blocks(self, replications: float, shots: int) -> int:
        size, most = block_size(shots), self.scan.replications
        return min(math.ceil(min(replications, most) / size) * size, most)

    def _seconds(self, replications: int, shots: int) -> float:
        return _PIECE_SECONDS + replications * shots * self.seconds_per_shot

    def _pack(self, pieces: Iterable[Piece], budget: float) -> Iterator[Task]:
        task, seconds = [], 0.0
        for cell, model, start, stop in pieces:
            size = block_size(model.shots)
            step = size * math.ceil(budget / self._seconds(size, model.shots))
            for first in range(start, stop, step):
                task.append(Piece(cell, model, first, min(first + step, stop)))
                seconds += self._seconds(task[-1].stop - first, model.shots)
                if seconds >= budget / 2:
                    yield task
                    task, seconds = [], 0.0
        if task:
            yield task
