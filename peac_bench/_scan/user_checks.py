"""Trials of users' functions: do they work, and do they give the same answers everywhere?

A function's *answer* is what it makes of one replication. Every worker must reproduce the caller's
answers before it computes.
"""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from .._base.checks import Array
from .._base.errors import InputError
from .._base.warn import warn
from .._estimators.registry import UserEstimator
from .._experiment.settings import Model
from .._experiment.shots import blocks
from .._experiment.user_functions import UserFunction
from .compute import Recipe
from .scan import Scan, model_of, sample_cells

_CELLS = 8
_MOST_TRIES = 200
_PATIENCE = 10.0  # Seconds to spend on an estimator that has only failed so far
_SAME = 1e-7  # Radians, or relative for shots
# A worker also has other BLAS threads, and a function may work in floats or magnify its rounding.
_SAME_ON_A_WORKER = 1e-5
_IF_RANDOM = {
    "estimator": "gives different answers for the same shots, so the results will depend on the "
    "workers. If it needs random numbers, seed a generator from the shots. A shared generator "
    "is copied, so every worker would draw the same numbers.",
    "simulator": "gives different shots for the same `rng`, so the results will depend on the "
    "workers and cannot be replayed. Draw all random numbers from `rng`.",
}

Numbers = list[float]
"""What a function makes of one replication. It is empty if it fails."""

SAMPLES = {"estimator": 5, "simulator": 16}


class AlwaysFailsError(InputError):
    """The estimator with this `name` gave no θ for any replication that was tried."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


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

    @property
    def functions(self) -> list[UserFunction]:
        """The simulator comes first, since other shots would also change an estimator's answers."""
        estimators = [each for each in self.recipe.estimators if isinstance(each, UserEstimator)]
        return [*filter(None, [self.recipe.source.simulator]), *estimators]

    def check(self) -> None:
        """Raise InputError if the simulator fails, or an estimator fails every time."""
        for function in self.functions:
            if isinstance(function, UserEstimator):
                self._check_estimator(function)
            else:
                self._shots(next(self.samples()))

    def samples(self) -> Iterator[Sample]:
        """Yield one replication of each cell in turn."""
        for replication in range(self.recipe.replications):
            for model in self.models:
                yield Sample(model, replication)

    def answer(self, function: UserFunction, sample: Sample) -> Numbers:
        """An estimator's θ, or a digest of the simulator's shots."""
        if not isinstance(function, UserEstimator):
            return _digest(*self._shots(sample))
        theta = function.apply(*self._shots(sample), self.recipe.options).outcomes["theta"].item()
        return [] if math.isnan(theta) else [theta]

    def attempt(self, function: UserFunction, sample: Sample) -> Numbers:
        """Like `answer`, for a sample from another scan, where the simulator need not work."""
        with contextlib.suppress(ValueError):
            return self.answer(function, sample)
        return []

    def answers(self, function: UserFunction) -> list[Numbers]:
        """The answers for the first samples, which include every cell of the trial."""
        samples = itertools.islice(self.samples(), max(SAMPLES[function.role], _CELLS))
        return [self.attempt(function, sample) for sample in samples]

    def sure_answers(self) -> list[list[Numbers] | None]:
        """The answers of each function, or None for a function that does not repeat them."""
        twice = ((self.answers(each), self.answers(each)) for each in self.functions)
        return [None if _unlike(first, second, _SAME) else first for first, second in twice]

    def first_to_differ(self, expected: list[list[Numbers] | None]) -> UserFunction | None:
        """The function that does not give here what `sure_answers` gave in another process."""
        for function, answers in zip(self.functions, expected, strict=True):
            if answers and _unlike(answers, self.answers(function), _SAME_ON_A_WORKER):
                return function
        return None

    def repeats(self, function: UserFunction) -> bool:
        sample = next(self.samples())
        return not differ(self.answer(function, sample), self.answer(function, sample), _SAME)

    def varies(self, simulator: UserFunction) -> bool:
        """Whether the replications of any cell differ from each other."""
        first: dict[Model, Numbers] = {}
        for sample in itertools.islice(self.samples(), _CELLS * len(self.models)):
            answer = self.attempt(simulator, sample)
            if first.setdefault(sample.model, answer) != answer:
                return True
        return False

    def _shots(self, sample: Sample) -> tuple[Array, Array]:
        model, replication = sample
        return next(blocks(model, self.recipe.source, replication, replication + 1))

    def _check_estimator(self, estimator: UserEstimator) -> None:
        errors, deadline = [], time.monotonic() + _PATIENCE
        for sample in itertools.islice(self.samples(), _MOST_TRIES):
            _, error = estimator.apply(*self._shots(sample), self.recipe.options)
            errors.append(error)
            if error is None or (len(errors) >= _CELLS and time.monotonic() > deadline):
                break
        if errors[-1]:
            raise AlwaysFailsError(
                f"The estimator {estimator.name} failed on all {len(errors)} replications tried, "
                f"so the scan cannot be run. The first error:\n{errors[0]}",
                estimator.name,
            )


def check_functions(scan: Scan) -> None:
    """Refuse a function that does not work, and warn of one that is random in the wrong way."""
    trial = Trial.of(scan)
    trial.check()
    for function in trial.functions:
        if not trial.repeats(function):
            warn(f"{function.name} {_IF_RANDOM[function.role]}")
    if (simulator := trial.recipe.source.simulator) and not trial.varies(simulator):
        warn(
            f"The simulator {simulator.name} gave the same shots in every replication that was "
            "tried, so each bias will be the error of one data set, with an uncertainty of 0. "
            "If it seeds a generator of its own, draw from its argument `rng` instead."
        )


def differ(left: Numbers, right: Numbers, tolerance: float) -> bool:
    """A failure is no evidence, since its cause may pass."""
    return any(abs(a - b) > tolerance for a, b in zip(left, right, strict=False))


def _unlike(left: list[Numbers], right: list[Numbers], tolerance: float) -> bool:
    """Within one run, to fail on a replication only once is a difference too."""
    pairs = zip(left, right, strict=True)
    return any(len(a) != len(b) or differ(a, b, tolerance) for a, b in pairs)


def _digest(plus: Array, minus: Array) -> Numbers:
    """The length and the direction of the vector of shots. Any change moves one, in any unit."""
    values = np.nan_to_num(np.r_[plus, minus].ravel(), posinf=0, neginf=0)
    size = float(np.linalg.norm(values)) or 1.0
    return [math.log(size), float(values @ np.sin(np.arange(len(values)) ** 2.0)) / size]
