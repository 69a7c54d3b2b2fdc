"""A short trial before a run. It compiles the kernels and times them."""

import dataclasses
import time
from typing import Any

from peac_kernels import shots, tally
from peac_kernels.compiler.helper import prepare_side_by_side
from peac_kernels.pair import fisher

from .._estimators.table import BuiltIn
from .._experiment.bound import bound
from .._experiment.settings import Model
from .._scan.definition import Scan, estimators_of, model_of, sample_cells, users_functions
from .._scan.work import Piece, Recipe, compute

_TIMED_SHOTS = 2400


def compile_on_two_cores(scan: Scan) -> None:
    """The long kernels of the estimators go at the two ends, and the short ones fill the gap."""
    estimators = [each for each in estimators_of(scan) if isinstance(each, BuiltIn)]
    long: list[Any] = [each.compiled or each.kernel for each in estimators]
    short: list[Any] = [tally.tally, tally.merge, shots.write_fringes, shots.add_baseline_noise]
    prepare_side_by_side(long[:1] + short + [fisher.information] + long[1:])


def seconds_per_shot(scan: Scan) -> float:
    """Time the estimators roughly. This also compiles their kernels, before workers need them."""
    recipe, model = Recipe.of(scan), model_of(scan, sample_cells(scan, 1)[0])
    if not scan.simulator:  # Which may have its number of shots built in
        model = dataclasses.replace(model, shots=min(model.shots, _TIMED_SHOTS))
    bound(Model(theta=1.0))
    began = time.perf_counter()
    compute(recipe, Piece(0, model, 1, 2))
    slow = users_functions(scan) and time.perf_counter() - began > 0.1
    replications = 1 if slow else max(_TIMED_SHOTS // model.shots, 1)
    began = time.perf_counter()
    compute(recipe, Piece(0, model, 1, 1 + replications))
    return (time.perf_counter() - began) / (replications * model.shots)
