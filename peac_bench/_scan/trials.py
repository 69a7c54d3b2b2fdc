"""Trying users' functions before a run: do they work, and do they still answer as they did?"""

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
_ANSWERS = 5
_SIMULATIONS = 2 * _CELLS
_SAME = 1e-7  # Radians, or relative for shots. Another processor may round differently.
_IF_RANDOM = {
    "estimator": "gives different answers for the same shots, so the results will depend on the "
    "workers. Each also gets the same copy of any random generator; seed one from "
    "the shots instead.",
    "simulator": "gives different shots for the same `rng`, so the results will depend on the "
    "workers and cannot be replayed. Draw all random numbers from `rng`.",
}

Answers = list[float | None]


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
            next(self.samples())
        for estimator in self.recipe.estimators:
            if isinstance(estimator, UserEstimator):
                self._check_estimator(estimator)

    def samples(self) -> Iterator[tuple[Array, Array]]:
        """Yield one replication of each cell in turn."""
        for replication in range(self.recipe.replications):
            for model in self.models:
                yield from blocks(model, self.recipe.source, replication, replication + 1)

    def attempts(self, estimator: UserEstimator) -> Iterator[tuple[float | None, str | None]]:
        """Yield θ or the error for each sample."""
        for shots in self.samples():
            outcomes, error = estimator.apply(*shots, self.recipe.settings)
            theta = outcomes["theta"].item()
            yield None if math.isnan(theta) else theta, error

    def _check_estimator(self, estimator: UserEstimator) -> None:
        errors, deadline = [], time.monotonic() + _PATIENCE
        for _, error in itertools.islice(self.attempts(estimator), _MOST_TRIES):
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
    Trial.of(scan).check()
    for function in users_functions(scan):
        if not answers(scan, function):
            warnings.warn(f"{function.name} {_IF_RANDOM[function.role]}", stacklevel=4)


def all_answers(scan: Scan) -> dict[str, Answers]:
    """What a file keeps of users' functions.

    Answers show a change in anything that a function depends on, which its source would not.
    """
    return {
        each.name if isinstance(each, UserEstimator) else f"the simulator {each.name}": answers(
            scan, each
        )
        for each in users_functions(scan)
    }


def answers(scan: Scan, function: Supplied) -> Answers:
    """Numbers from a few replications, or nothing if they cannot be repeated."""
    trial = Trial.of(scan)

    def first(count: int) -> Answers:
        if isinstance(function, UserEstimator):
            return [theta for theta, _ in itertools.islice(trial.attempts(function), count)]
        return [n for shots in itertools.islice(trial.samples(), count) for n in _digest(*shots)]

    found = first(_ANSWERS if isinstance(function, UserEstimator) else _SIMULATIONS)
    return [] if differ(found, first(1)) else found


def differ(left: Answers, right: Answers) -> bool:
    """A failure is no evidence, since its cause may pass."""
    pairs = zip(left, right, strict=False)
    return any(a is not None and b is not None and abs(a - b) > _SAME for a, b in pairs)


def _digest(plus: Array, minus: Array) -> Answers:
    """The size and the direction of the shots: any change moves one, whatever their unit."""
    values = np.nan_to_num(np.r_[plus, minus].ravel(), posinf=0, neginf=0)
    size = float(np.linalg.norm(values)) or 1.0
    return [math.log(size), float(values @ np.sin(np.arange(len(values)) ** 2.0)) / size]
