"""Trying users' functions before a run: do they work, and do they repeat their answers?"""

import itertools
import math
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from .._base.checks import Array
from .._base.functions import Supplied
from .._estimators.user import UserEstimator
from .._experiment.settings import Model
from .._experiment.shots import blocks
from .definition import Scan, model_of, sample_cells, users_functions
from .work import Recipe

_CELLS = 8
_MOST_TRIES = 200
_PATIENCE = 10.0  # Seconds to spend on an estimator that has only failed so far
_SAME = 1e-7  # Radians, or relative for shots. Another processor may round differently.
_IF_RANDOM = {
    "estimator": "gives different answers for the same shots, so the results will depend on the "
    "workers. Each also gets the same copy of any random generator; seed one from "
    "the shots instead.",
    "simulator": "gives different shots for the same `rng`, so the results will depend on the "
    "workers and cannot be replayed. Draw all random numbers from `rng`.",
}

Numbers = list[float]
"""What a function makes of one replication. It is empty if it fails."""


class Sample(NamedTuple):
    model: Model
    replication: int


class Trial(NamedTuple):
    """A few cells from all over a scan. It is small enough to be sent to every worker."""

    recipe: Recipe
    models: list[Model]

    @classmethod
    def of(cls, scan: Scan) -> Self:
        return cls(Recipe.of(scan), [model_of(scan, cell) for cell in sample_cells(scan, _CELLS)])

    def check(self) -> None:
        """Raise ValueError if the simulator fails, or an estimator fails every time."""
        if self.recipe.source.simulator:
            self._shots(next(self.samples()))
        for estimator in self.recipe.estimators:
            if isinstance(estimator, UserEstimator):
                self._check_estimator(estimator)

    def samples(self) -> Iterator[Sample]:
        """Yield one replication of each cell in turn."""
        for replication in range(self.recipe.replications):
            for model in self.models:
                yield Sample(model, replication)

    def answer(self, function: Supplied, sample: Sample) -> Numbers:
        """An estimator's θ, or a digest of the simulator's shots."""
        if not isinstance(function, UserEstimator):
            return _digest(*self._shots(sample))
        theta = function.apply(*self._shots(sample), self.recipe.settings).outcomes["theta"].item()
        return [] if math.isnan(theta) else [theta]

    def repeats(self, function: Supplied) -> bool:
        sample = next(self.samples())
        return not differ(self.answer(function, sample), self.answer(function, sample))

    def _shots(self, sample: Sample) -> tuple[Array, Array]:
        model, replication = sample
        return next(blocks(model, self.recipe.source, replication, replication + 1))

    def _check_estimator(self, estimator: UserEstimator) -> None:
        errors, deadline = [], time.monotonic() + _PATIENCE
        for sample in itertools.islice(self.samples(), _MOST_TRIES):
            _, error = estimator.apply(*self._shots(sample), self.recipe.settings)
            errors.append(error)
            if error is None or (len(errors) >= _CELLS and time.monotonic() > deadline):
                break
        if errors[-1]:
            raise ValueError(
                f"The estimator {estimator.name} failed on all {len(errors)} replications tried, "
                f"so the scan cannot be run. The first error:\n{errors[0]}"
            )


def check_functions(scan: Scan) -> None:
    """Refuse a function that does not work, and warn of one that is random."""
    trial = Trial.of(scan)
    trial.check()
    for function in users_functions(scan):
        if not trial.repeats(function):
            warnings.warn(f"{function.name} {_IF_RANDOM[function.role]}", stacklevel=5)


def differ(left: Numbers, right: Numbers) -> bool:
    """A failure is no evidence, since its cause may pass."""
    return any(abs(a - b) > _SAME for a, b in zip(left, right, strict=False))


def _digest(plus: Array, minus: Array) -> Numbers:
    """The size and the direction of the shots: any change moves one, whatever their unit."""
    values = np.nan_to_num(np.r_[plus, minus].ravel(), posinf=0, neginf=0)
    size = float(np.linalg.norm(values)) or 1.0
    return [math.log(size), float(values @ np.sin(np.arange(len(values)) ** 2.0)) / size]
