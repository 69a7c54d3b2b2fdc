"""What a run would take, estimated from a sample of its cells. Nothing is written."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._scan import trials
from .._scan.definition import Scan, cell_shape, estimators_of, model_of, sample_cells
from .._scan.statistics import PILOT, Cell
from .._scan.work import Piece, Recipe, compute
from .._store import layout
from .._store.resume import missing_cells
from . import probe

_SAMPLED_CELLS = 30
_SAMPLE_SECONDS = 2.0


@dataclass(frozen=True)
class Forecast:
    cells: int
    missing: int
    fits: int  # Estimates of θ still to make; with `precision`, at most
    file_bytes: int
    core_seconds: float


def forecast(scan: Scan, existing: Path | None) -> Forecast:
    file_bytes, missing = layout.file_size(scan), len(missing_cells(scan, existing))
    trials.check_functions(scan)
    per_shot, recipe = probe.seconds_per_shot(scan), Recipe.of(scan)
    costs, deadline = [], time.monotonic() + _SAMPLE_SECONDS
    for index in sample_cells(scan, _SAMPLED_CELLS):
        model = model_of(scan, index)
        affordable = math.ceil(_SAMPLE_SECONDS / (_SAMPLED_CELLS * per_shot * model.shots))
        count = min(max(affordable, 2), PILOT, scan.replications)
        cell, began = Cell(index, model, recipe), time.perf_counter()
        cell.add(compute(recipe, Piece(index, model, 0, count)))
        seconds = time.perf_counter() - began
        needed = max(cell.replications_for(scan.precision), PILOT) if scan.precision else math.inf
        costs.append(seconds * min(needed, scan.replications) / count)
        if time.monotonic() > deadline:
            break
    columns = sum(len(scan.alpha) if each.uses_alpha else 1 for each in estimators_of(scan))
    fits = missing * scan.replications * columns
    core_seconds = missing * float(np.mean(costs))
    return Forecast(math.prod(cell_shape(scan)), missing, fits, file_bytes, core_seconds)
