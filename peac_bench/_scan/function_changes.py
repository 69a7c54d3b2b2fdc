"""Whether a user's function is still the one that computed a file's cells.

A file keeps a *record* of each function: a digest of its code, and its answers for a few
replications. The code shows an edit that touches only rare cases. The answers show a change in
what the function depends on, such as a data file or a library. `compare` has the rule.
"""

import enum
import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .._estimators.registry import UserEstimator
from .._experiment.settings import Model
from .._experiment.theory import fold
from .._experiment.user_functions import UserFunction
from .code_digest import Code, code_of
from .combine import is_absent
from .scan import Scan, cell_values, source_of, users_functions
from .user_checks import SAMPLES, Numbers, Sample, Trial, differ

SIMULATOR = "the simulator "  # Begins its label. An estimator's label is its name.

# Another processor, or our retuning a fit that the function calls, moves θ by a bit of its error.
_ROUNDING_SHARE = 0.05
_ROUNDING_OF_THETA = 1e-5, 1e-3  # The least and the most, in radians
_ROUNDING_OF_SHOTS = 1e-6  # Relative
_ODD_ANSWERS = 1  # In a flat valley or between two minima, rounding can move a fit much further.
_TRIES = 3  # A function that is random only now and then soon gives its usual answer.
MOST_SAMPLES = 64  # Of joined files. Each is tried again by every later run.
_COMMON_THETA = 2.0


class Record(NamedTuple):
    answers: dict[Sample, Numbers]  # A function that does not repeat its answers has none.
    code: Code | None = None  # Files from before version 0.4.0 have none.


Records = dict[str, Record]
"""By the label of the function."""


class Likeness(enum.Enum):
    SAME = enum.auto()
    UNSURE = enum.auto()  # Its cells may be kept, but the user must be told.
    EDITED = enum.auto()  # Its cells must not be kept.
    OTHER = enum.auto()  # It is another function under the same name.


class Comparison(NamedTuple):
    likeness: Likeness
    evidence: str = ""  # What was seen, as a clause


def compare(label: str, then: Record, now: Record) -> Comparison:
    """A function is the same if its code is, and its answers are to within rounding."""
    pairs = [(then.answers[at], now.answers[at]) for at in then.answers.keys() & now.answers.keys()]
    both = [pair for pair in pairs if all(pair)]
    rounding = _rounding(label, then)
    moved = sum(differ(*pair, rounding) for pair in both)
    if moved > len(both) / 2:
        return Comparison(Likeness.OTHER, "most of its trial answers differ")

    moved += sum(bool(answer) for failure, answer in pairs if not failure)  # It has been mended.
    old, new = then.code, now.code
    if not (old and new and old.instructions == new.instructions):
        if old and new and old.python == new.python:
            return Comparison(Likeness.EDITED, "its code differs")
        if moved:
            return Comparison(Likeness.EDITED, "some of its trial answers differ")
        if old and new:
            return Comparison(
                Likeness.UNSURE,
                f"code under Python {old.python} cannot be compared with code under {new.python}",
            )
        return Comparison(Likeness.UNSURE, "a file from before version 0.4.0 records no code")

    if moved > _ODD_ANSWERS:
        return Comparison(Likeness.EDITED, "some of its trial answers differ")
    if names := sorted({name for name, _ in old.values.items() ^ new.values.items()}):
        return Comparison(Likeness.UNSURE, f"it reads another value of {', '.join(names)}")
    return Comparison(Likeness.SAME)


def record_functions(scan: Scan) -> Records:
    def record(function: UserFunction) -> Record:
        trial, answers = Trial.of(scan), {}
        if trial.repeats(function):
            own = itertools.islice(trial.samples(), SAMPLES[function.role])
            answers = {at: trial.attempt(function, at) for at in (_common_sample(scan), *own)}
        return Record(answers, code_of(function))

    return {label: record(function) for label, function in _at_hand(scan).items()}


def compare_functions(scan: Scan, earlier: Records) -> dict[str, Comparison]:
    """Compare those of the scan's functions that have a record, by label."""

    def again(label: str, function: UserFunction) -> Record:
        trial, answers = Trial.of(scan), {}
        for at, then in earlier[label].answers.items():
            for _ in range(_TRIES):
                answers[at] = trial.attempt(function, at)
                if not differ(then, answers[at], _rounding(label, earlier[label])):
                    break
        return Record(answers, code_of(function))

    return {
        label: compare(label, earlier[label], again(label, function))
        for label, function in _at_hand(scan).items()
        if label in earlier
    }


def on_ideal_shots(records: Records) -> Records:
    """Keep only the answers that also hold on a machine that draws other noise."""

    def ideal(answers: Mapping[Sample, Numbers]) -> dict[Sample, Numbers]:
        return {at: numbers for at, numbers in answers.items() if not at.model.imperfections()}

    return {label: Record(ideal(answers), code) for label, (answers, code) in records.items()}


def join_records(several: Iterable[Records]) -> Records:
    """Keep the answers of all, and the last code."""
    joined: Records = {}
    for label, record in itertools.chain.from_iterable(each.items() for each in several):
        before = joined.get(label, Record({}))
        answers = itertools.islice((before.answers | record.answers).items(), MOST_SAMPLES)
        joined[label] = Record(dict(answers), record.code or before.code)
    return joined


def _rounding(label: str, record: Record) -> float:
    """By how much an answer may move though the function is the same."""
    if label.startswith(SIMULATOR):
        return _ROUNDING_OF_SHOTS
    errors = [abs(each[0] - fold(at.model.theta)) for at, each in record.answers.items() if each]
    return float(np.clip(_ROUNDING_SHARE * np.median(errors or [0]), *_ROUNDING_OF_THETA))


def _at_hand(scan: Scan) -> dict[str, UserFunction]:
    return {
        each.name if isinstance(each, UserEstimator) else SIMULATOR + each.name: each
        for each in users_functions(scan)
        if not is_absent(each.function)
    }


def _common_sample(scan: Scan) -> Sample:
    """A sample that most scans share, so that two files can be compared without their functions.

    Apart from θ, a simulator gets only values of its own scan, since it may not work with others.
    """
    values = cell_values(scan)
    names = values if source_of(scan).simulator else ["shots"]
    least = {k: min(values[k]) if isinstance(values[k], tuple) else values[k] for k in names}
    return Sample(Model.of(least | {"theta": _COMMON_THETA}, scan.parameters), 0)
