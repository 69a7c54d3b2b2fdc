"""Trials of users' functions: do they work, and do they give the same answers everywhere?

Answers for a few replications show a change in anything that a function depends on, which its
source would not. Every worker must reproduce the caller's. A file keeps some too, each with the
replication it belongs to, so they stay good however the file grows.
"""

import contextlib
import itertools
import json
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.checks import Array
from .._base.warn import warn
from .._estimators.registry import UserEstimator
from .._experiment.settings import PAPER, SETTINGS, Model, check_each
from .._experiment.shots import blocks
from .._experiment.user_functions import UserFunction
from .combine import is_absent
from .compute import Recipe
from .scan import Scan, cell_values, model_of, sample_cells, source_of, users_functions

_CELLS = 8
_MOST_TRIES = 200
_PATIENCE = 10.0  # Seconds to spend on an estimator that has only failed so far
_SAME = 1e-7  # Radians, or relative for shots. Another processor may round differently.
# A worker also has other BLAS threads, and a function may work in floats or magnify its rounding.
_SAME_ON_A_WORKER = 1e-5
_IF_RANDOM = {
    "estimator": "gives different answers for the same shots, so the results will depend on the "
    "workers. Each also gets the same copy of any random generator; seed one from "
    "the shots instead.",
    "simulator": "gives different shots for the same `rng`, so the results will depend on the "
    "workers and cannot be replayed. Draw all random numbers from `rng`.",
}

Numbers = list[float]
"""What a function makes of one replication. It is empty if it fails."""

_SAMPLES = {"estimator": 5, "simulator": 16}
_MOST_SAMPLES = 64  # Of joined files. Each is tried again by every later run.
_COMMON_THETA = 2.0


class AlwaysFailsError(ValueError):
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
        """Raise ValueError if the simulator fails, or an estimator fails every time."""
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

    def answers(self, function: UserFunction) -> list[Numbers]:
        """For the first samples, which take in every one of the cells."""
        samples = itertools.islice(self.samples(), max(_SAMPLES[function.role], _CELLS))
        return [_try(self, function, sample) for sample in samples]

    def sure_answers(self) -> list[list[Numbers] | None]:
        """Those of each function, or None for one that does not repeat them."""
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
        return not differ(self.answer(function, sample), self.answer(function, sample))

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
    """Refuse a function that does not work, and warn of one that is random."""
    trial = Trial.of(scan)
    trial.check()
    for function in trial.functions:
        if not trial.repeats(function):
            warn(f"{function.name} {_IF_RANDOM[function.role]}")


def differ(left: Numbers, right: Numbers, tolerance: float = _SAME) -> bool:
    """A failure is no evidence, since its cause may pass."""
    return any(abs(a - b) > tolerance for a, b in zip(left, right, strict=False))


def _unlike(left: list[Numbers], right: list[Numbers], tolerance: float) -> bool:
    """Within one run, to fail on a replication only once is a difference too."""
    pairs = zip(left, right, strict=True)
    return any(len(a) != len(b) or differ(a, b, tolerance) for a, b in pairs)


def _digest(plus: Array, minus: Array) -> Numbers:
    """The size and the direction of the shots: any change moves one, whatever their unit."""
    values = np.nan_to_num(np.r_[plus, minus].ravel(), posinf=0, neginf=0)
    size = float(np.linalg.norm(values)) or 1.0
    return [math.log(size), float(values @ np.sin(np.arange(len(values)) ** 2.0)) / size]


Answers = dict[str, dict[Sample, Numbers]]
"""By function. One that cannot repeat its answers has none."""


def record_answers(scan: Scan) -> Answers:
    def of(function: UserFunction) -> dict[Sample, Numbers]:
        trial = Trial.of(scan)
        if not trial.repeats(function):
            return {}
        own = itertools.islice(trial.samples(), _SAMPLES[function.role])
        return {at: _try(trial, function, at) for at in (_common_sample(scan), *own)}

    return {label: of(function) for label, function in _at_hand(scan).items()}


def changed_functions(scan: Scan, earlier: Answers) -> list[str]:
    """Those of the scan's functions that answer otherwise than they did."""
    trial = Trial.of(scan)
    return [
        label
        for label, each in _at_hand(scan).items()
        if any(differ(then, _try(trial, each, at)) for at, then in earlier.get(label, {}).items())
        and trial.repeats(each)
    ]


def on_ideal_shots(answers: Answers) -> Answers:
    """Those that hold also on a machine that draws other noise."""
    return {
        label: {at: numbers for at, numbers in each.items() if not at.model.imperfections()}
        for label, each in answers.items()
    }


def answers_agree(left: Mapping[Sample, Numbers], right: Mapping[Sample, Numbers]) -> bool | None:
    """Whether two records are of the same function. None if they have no answer in common."""
    pairs = [(left[at], right[at]) for at in left.keys() & right.keys() if left[at] and right[at]]
    return not any(itertools.starmap(differ, pairs)) if pairs else None


def join_answers(several: Iterable[Answers]) -> Answers:
    joined: Answers = {}
    for label, answers in itertools.chain.from_iterable(each.items() for each in several):
        both = joined.get(label, {}) | answers
        joined[label] = dict(itertools.islice(both.items(), _MOST_SAMPLES))
    return joined


def answers_as_json(answers: Answers) -> str:
    def entry(sample: Sample, numbers: Numbers) -> dict[str, Any]:
        usual, values = PAPER.values(), sample.model.values()
        cell = {name: value for name, value in values.items() if value != usual.get(name)}
        return {"cell": cell, "replication": sample.replication, "answer": numbers}

    return json.dumps({k: list(itertools.starmap(entry, v.items())) for k, v in answers.items()})


def answers_from_json(text: str, scan: Scan) -> Answers:
    """`scan` is the file's own."""

    def read(entry: Any, own: Sample) -> tuple[Sample, Numbers]:
        if not isinstance(entry, dict):  # Format 1 has only θ, or null, for its own samples.
            return own, [] if entry is None else [float(entry)]
        sample = Sample(_model(entry["cell"]), int(entry["replication"]))
        return sample, list(map(float, entry["answer"]))

    own = list(itertools.islice(Trial.of(scan).samples(), _MOST_SAMPLES))
    return {
        label: dict(map(read, entries, itertools.cycle(own)))
        for label, entries in json.loads(text).items()
    }


def _at_hand(scan: Scan) -> dict[str, UserFunction]:
    return {
        each.name if isinstance(each, UserEstimator) else f"the simulator {each.name}": each
        for each in users_functions(scan)
        if not is_absent(each.function)
    }


def _common_sample(scan: Scan) -> Sample:
    """One that depends on the scan as little as can be, to compare files without the functions.

    A simulator gets no value that was not meant for it, apart from θ.
    """
    values = cell_values(scan)
    names = values if source_of(scan).simulator else ["shots"]
    least = {k: min(values[k]) if isinstance(values[k], tuple) else values[k] for k in names}
    return Sample(_model(least | {"theta": _COMMON_THETA}), 0)


def _model(values: Mapping[str, Any]) -> Model:
    settings = check_each({name: values[name] for name in values.keys() & SETTINGS})
    return Model.of({**values, **settings})


def _try(trial: Trial, function: UserFunction, sample: Sample) -> Numbers:
    with contextlib.suppress(ValueError):  # A simulator need not work outside its scan.
        return trial.answer(function, sample)
    return []
