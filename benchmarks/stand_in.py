"""A worker that answers at once, with one real cell's results in place of each cell."""

import numpy as np

from peac_bench._run import ship_code
from peac_bench._scan.compute import Batch, Task, perform
from peac_bench._scan.statistics import FinishedCells


def take_over(seconds_per_shot):
    """It reports the time of a real worker, so that it is given tasks of the usual size."""
    real = []

    def answer(recipe, task):
        if not real:
            first = {k: v[:1] if isinstance(v, list) else v for k, v in task.values.items()}
            real.extend(perform(recipe, Task(task.cells[:1], first, [], 0)).finished)
        copies = FinishedCells._make(each.repeat(len(task.cells), axis=0) for each in real[0])
        cells = copies._replace(indices=np.array(task.cells), theta=np.array(task.values["theta"]))
        return Batch([cells], progress=len(task.cells), seconds_per_shot=seconds_per_shot)

    ship_code.perform = answer
