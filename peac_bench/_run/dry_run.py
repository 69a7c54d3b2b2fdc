"""What a run would take, estimated from a sample of its cells. Nothing is written."""

import math
import time
from dataclasses import dataclass

import numpy as np

from .._scan.compute import PILOT, OpenCell, Piece, Recipe, compute
from .._scan.scan import Scan, estimators_of, model_of, sample_cells
from .._scan.statistics import replications_for
from .._store import layout
from .missing_cells import Plan
from .plan_warnings import warn_of_plan
from .schedule import try_out

_SAMPLED_CELLS = 30
_SAMPLE_SECONDS = 2.0


@dataclass(frozen=True)
class Forecast:
    cells: int
    missing: int
    fits: int  # Estimates of θ still to make; with `precision`, at most
    file_bytes: int
    core_seconds: float


def forecast(plan: Plan, cores: int) -> Forecast:
    warn_of_plan(plan)
    missing, cells = plan.count_cells()
    fits = sum(len(job.cells) * _fits_per_cell(job.scan) for job in plan.jobs)
    seconds = sum(len(job.cells) * _seconds_per_cell(job.scan, cores) for job in plan.jobs)
    return Forecast(cells, missing, fits, layout.file_size(plan.scan), seconds)


def _fits_per_cell(scan: Scan) -> int:
    columns = sum(len(scan.alpha) if each.uses_alpha else 1 for each in estimators_of(scan))
    return scan.replications * columns


def _seconds_per_cell(scan: Scan, cores: int) -> float:
    per_shot, recipe = try_out(scan, cores), Recipe.of(scan)
    costs, deadline = [], time.monotonic() + _SAMPLE_SECONDS
    for index in sample_cells(scan, _SAMPLED_CELLS):
        model = model_of(scan, index)
        affordable = math.ceil(_SAMPLE_SECONDS / (_SAMPLED_CELLS * per_shot * model.shots))
        count = min(max(affordable, 2), PILOT, scan.replications)
        cell, began = OpenCell(index, model, recipe), time.perf_counter()
        cell.add(compute(recipe, Piece(index, model, 0, count)))
        seconds = time.perf_counter() - began
        needed = replications_for(scan.precision, cell.tallies) if scan.precision else math.inf
        costs.append(seconds * min(max(needed, PILOT), scan.replications) / count)
        if time.monotonic() > deadline:
            break
    return float(np.mean(costs))
