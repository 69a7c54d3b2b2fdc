"""A worker that answers at once, with one real cell's results in place of each cell."""

import numpy as np

from peac_bench._run import ship_code
from peac_bench._scan.statistics import FinishedCells
from peac_bench._scan.tasks import Answer, Batch, Cells, Task, perform


def take_over(seconds_per_shot):
    """It reports the time of a real worker, so that it is given tasks of the usual size."""
    real = []

    def answer(recipe, task):
        indices, columns, constants = task.cells
        if not real:
            first = Cells(
                indices[:1], {name: each[:1] for name, each in columns.items()}, constants
            )
            real.extend(perform(recipe, Task(first, [], 0)).batch.finished)
        copies = FinishedCells._make(each.repeat(len(indices), axis=0) for each in real[0])
        cells = copies._replace(indices=np.array(indices), theta=np.array(columns["theta"]))
        return Answer(Batch([cells], progress=len(indices)), [], [], seconds_per_shot)

    ship_code.perform = answer
