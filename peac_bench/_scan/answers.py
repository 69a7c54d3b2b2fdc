"""What a file keeps of users' functions: their answers for a few replications.

Answers show a change in anything that a function depends on, which its source would not. Each is
kept with the replication it belongs to, so it stays good however the file grows.
"""

import contextlib
import itertools
import json
from collections.abc import Iterable, Mapping
from typing import Any

from .._base.functions import Supplied
from .._estimators.user import UserEstimator
from .._experiment.settings import PAPER, SETTINGS, Model, check_each
from .definition import Scan, cell_values, source_of, users_functions
from .trials import Numbers, Sample, Trial, differ
from .union import is_absent

_SAMPLES = {"estimator": 5, "simulator": 16}
_MOST_SAMPLES = 64  # Of joined files. Each is tried again by every later run.
_COMMON_THETA = 2.0

Answers = dict[str, dict[Sample, Numbers]]
"""By function. One that cannot repeat its answers has none."""


def record(scan: Scan) -> Answers:
    def of(function: Supplied) -> dict[Sample, Numbers]:
        trial = Trial.of(scan)
        if not trial.repeats(function):
            return {}
        own = itertools.islice(trial.samples(), _SAMPLES[function.role])
        return {at: _try(trial, function, at) for at in (_common_sample(scan), *own)}

    return {label: of(function) for label, function in _at_hand(scan).items()}


def changed(scan: Scan, earlier: Answers) -> list[str]:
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


def agree(left: Mapping[Sample, Numbers], right: Mapping[Sample, Numbers]) -> bool | None:
    """Whether two records are of the same function. None if they have no answer in common."""
    pairs = [(left[at], right[at]) for at in left.keys() & right.keys() if left[at] and right[at]]
    return not any(itertools.starmap(differ, pairs)) if pairs else None


def join(several: Iterable[Answers]) -> Answers:
    joined: Answers = {}
    for label, answers in itertools.chain.from_iterable(each.items() for each in several):
        both = joined.get(label, {}) | answers
        joined[label] = dict(itertools.islice(both.items(), _MOST_SAMPLES))
    return joined


def as_json(answers: Answers) -> str:
    def entry(sample: Sample, numbers: Numbers) -> dict[str, Any]:
        usual, values = PAPER.values(), sample.model.values()
        cell = {name: value for name, value in values.items() if value != usual.get(name)}
        return {"cell": cell, "replication": sample.replication, "answer": numbers}

    return json.dumps({k: list(itertools.starmap(entry, v.items())) for k, v in answers.items()})


def from_json(text: str, scan: Scan) -> Answers:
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


def _at_hand(scan: Scan) -> dict[str, Supplied]:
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
    own = tuple((name, values[name]) for name in sorted(values.keys() - SETTINGS))
    return Model(**settings, parameters=own)


def _try(trial: Trial, function: Supplied, sample: Sample) -> Numbers:
    with contextlib.suppress(ValueError):  # A simulator need not work outside its scan.
        return trial.answer(function, sample)
    return []
