"""A short trial before a run. It compiles the kernels, times them, and tries users' estimators."""

import time

import numpy as np

from peac_kernels.status import Status

from .._bound import bound
from .._model import Model
from .._simulate import blocks
from .definition import Scan, cell_shape, model_of, users_estimators
from .work import Piece, Recipe, compute

_TIMED_SHOTS = 2400
_TRIED_CELLS = 8
_TRIES_PER_CELL = 25
_PATIENCE = 10.0  # Seconds to spend on an estimator that has only failed so far


def sample_cells(scan: Scan, count: int) -> list[int]:
    """Cells from all over the grid. Even steps could fall in line with one of its axes."""
    cells = int(np.prod(cell_shape(scan)))
    return np.random.default_rng(0).choice(cells, min(count, cells), replace=False).tolist()


def seconds_per_shot(scan: Scan) -> float:
    """Time the estimators roughly. This also compiles their kernels, before workers need them."""
    recipe, model = Recipe.of(scan), model_of(scan, sample_cells(scan, 1)[0])
    model = model._replace(shots=min(model.shots, _TIMED_SHOTS))
    bound(Model(theta=1.0))
    began = time.perf_counter()
    compute(recipe, Piece(0, model, 1, 2))
    slow = users_estimators(scan) and time.perf_counter() - began > 0.1
    replications = 1 if slow else _TIMED_SHOTS // model.shots
    began = time.perf_counter()
    compute(recipe, Piece(0, model, 1, 1 + replications))
    return (time.perf_counter() - began) / (replications * model.shots)


def refuse_broken_estimators(scan: Scan) -> None:
    """Raise ValueError for a user's estimator that fails on every one of a sample of the shots."""
    settings = Recipe.of(scan).settings
    models = [model_of(scan, cell) for cell in sample_cells(scan, _TRIED_CELLS)]
    tries = range(min(_TRIES_PER_CELL * _TRIED_CELLS // len(models), scan.replications))
    for estimator in users_estimators(scan):
        errors: list[str | None] = []
        deadline = time.monotonic() + _PATIENCE
        for replication, model in ((each, model) for each in tries for model in models):
            [shots] = blocks(model, scan.seed, replication, replication + 1)
            outcomes, error = estimator.apply(*shots, settings)
            if outcomes["status"].item() == Status.OK:
                errors.clear()
                break
            errors.append(error)
            if len(errors) >= _TRIED_CELLS and time.monotonic() > deadline:
                break
        if errors:
            raise ValueError(
                f"The estimator {estimator.name} failed on all {len(errors)} replications tried, "
                f"so the scan was not started. The first error:\n{errors[0]}"
            )
