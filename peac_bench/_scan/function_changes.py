"""Whether a user's function is still the one that computed a file's cells.

A file keeps a *record* of each function: a digest of its code, and its answers for a few
replications. The code shows an edit that touches only rare cases. The answers show a change in
what the function depends on, such as a data file or a library. `compare` has the rule.
"""

import enum
import itertools
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.warn import warn
from .._estimators.registry import UserEstimator
from .._experiment.settings import Model
from .._experiment.theory import fold
from .._experiment.user_functions import UserFunction
from .code_digest import IF_IMPORTED, Code, code_of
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
_STATE = ""  # In place of the digest of a variable that changes as the function is called

KEEP_CELLS = "--keep-cells (keep_cells=True)"


class Record(NamedTuple):
    answers: dict[Sample, Numbers]  # A function that does not repeat its answers has none.
    code: Code | None = None  # Files from before version 0.4.0 have none.
    doubt: str = ""  # Why the file's cells may come from two versions of the function, as a clause


Records = dict[str, Record]
"""By the label of the function."""


class Likeness(enum.Enum):
    SAME = enum.auto()
    UNSURE = enum.auto()  # Its cells may be kept, but the user must be told.
    VOUCHED = enum.auto()  # Its cells are kept at the user's word.
    EDITED = enum.auto()  # Its cells must not be kept.
    OTHER = enum.auto()  # It is another function under the same name.


class Comparison(NamedTuple):
    likeness: Likeness
    evidence: str = ""  # What was seen, as a clause

    @property
    def may_mix(self) -> bool:
        """Whether cells are kept that another version of the function may have computed."""
        return self.likeness in (Likeness.UNSURE, Likeness.VOUCHED)

    def vouched_for(self) -> "Comparison":
        """The user says that no result has changed. Only another function belies that."""
        if self.likeness in (Likeness.SAME, Likeness.OTHER):
            return self
        return Comparison(Likeness.VOUCHED, f"{self.evidence}, but keep_cells was given")


def compare(label: str, then: Record, now: Record) -> Comparison:
    """A function is the same if its code is, and its answers are to within rounding."""
    pairs = [(then.answers[at], now.answers[at]) for at in then.answers.keys() & now.answers.keys()]
    both = [pair for pair in pairs if all(pair)]
    rounding = _rounding(label, then)
    moved = sum(differ(*pair, rounding) for pair in both)
    if moved > len(both) / 2:
        return Comparison(Likeness.OTHER, "most of its trial answers differ")

    moved += sum(bool(answer) for failure, answer in pairs if not failure)  # It has been mended.
    found = _compare_code(then.code, now.code)
    if found.likeness is not Likeness.SAME:  # Otherwise the cause of a new failure may pass.
        moved += sum(bool(answer) for answer, failure in pairs if not failure)
    if moved > (_ODD_ANSWERS if found.likeness is Likeness.SAME else 0):
        seen = f"{found.evidence}, and " if found.evidence else ""
        return Comparison(Likeness.EDITED, f"{seen}some of its trial answers differ")
    return found


def _compare_code(old: Code | None, new: Code | None) -> Comparison:
    def unsure(evidence: str) -> Comparison:
        return Comparison(Likeness.UNSURE, evidence)

    if not (old and new):
        return unsure("a file from before version 0.4.0 records no code")
    is_mixed = bool(old.instructions) != bool(new.instructions)  # Just one is of version 0.4.0.
    if old.former == new.former or (old.instructions and old.instructions == new.instructions):
        return _compare_values(old, new, is_mixed)
    if new.outdated:
        return unsure(f"this process has an outdated copy of {', '.join(new.outdated)}")
    if old.python != new.python:
        return unsure(
            f"code under Python {old.python} cannot be compared with code under {new.python}"
        )
    if is_mixed and not (old.is_plain or new.is_plain):
        return unsure("version 0.4.0 recorded such code in another way")
    return Comparison(Likeness.EDITED, "its code differs")


def _compare_values(old: Code, new: Code, is_mixed: bool) -> Comparison:
    names = old.values.keys() & new.values.keys()
    if not is_mixed:  # Version 0.4.0 had the defaults in its digest of the code, which is the same.
        names |= {name for name in (*old.values, *new.values) if not name.endswith(IF_IMPORTED)}
    pairs = {name: (old.values.get(name), new.values.get(name)) for name in sorted(names)}
    listed = ", ".join(k for k, (a, b) in pairs.items() if a != b and _STATE not in (a, b))
    if not listed:
        return Comparison(Likeness.SAME)
    or_unseen = ", or one that version 0.4.0 did not record" if is_mixed else ""
    return Comparison(Likeness.UNSURE, f"it reads another value of {listed}{or_unseen}")


def record_functions(scan: Scan) -> Records:
    def record(function: UserFunction) -> Record:
        trial, samples = Trial.of(scan), []
        if trial.repeats(function):
            own = itertools.islice(trial.samples(), SAMPLES[function.role])
            samples = [_common_sample(scan), *own]
        return _record(function, samples, partial(trial.attempt, function))

    return {label: record(function) for label, function in _at_hand(scan).items()}


def compare_functions(scan: Scan, earlier: Records) -> dict[str, Comparison]:
    """Compare those of the scan's functions that have a record, by label."""

    def again(label: str, function: UserFunction) -> Record:
        trial, then = Trial.of(scan), earlier[label]

        def answer(at: Sample) -> Numbers:
            for _ in range(_TRIES):
                found = trial.attempt(function, at)
                fails_anew = then.answers[at] and not found
                if not (fails_anew or differ(then.answers[at], found, _rounding(label, then))):
                    break
            return found

        return _record(function, list(then.answers), answer)

    return {
        label: compare(label, earlier[label], again(label, function))
        for label, function in _at_hand(scan).items()
        if label in earlier
    }


def records_agree(scan: Scan, first: Records, second: Records) -> bool:
    """Whether two files have the same version of each function that the scan only names."""
    labels = (first.keys() & second.keys()) - _at_hand(scan).keys()
    return all(compare(k, first[k], second[k]).likeness is Likeness.SAME for k in labels)


def _record(
    function: UserFunction, samples: list[Sample], answer: Callable[[Sample], Numbers]
) -> Record:
    """A variable that differs between two calls, such as a scratch array, is no part of it."""
    answers = {at: answer(at) for at in samples[:1]}
    early = code_of(function).values
    answers |= {at: answer(at) for at in samples[1:]}
    code = code_of(function)
    values = {k: v if early.get(k) == v else _STATE for k, v in code.values.items()}
    return Record(answers, code._replace(values=values))


def warn_of_outdated(scan: Scan) -> None:
    for label, function in _at_hand(scan).items():
        if modules := ", ".join(code_of(function).outdated):
            warn(
                f"{label} uses {modules}, whose source has been edited since this process imported "
                "it. The edit takes effect only in other processes. Restart Python, or call "
                "importlib.reload, and run again."
            )


def on_ideal_shots(records: Records) -> Records:
    """Keep only the answers that also hold on a machine that draws other noise."""

    def ideal(answers: Mapping[Sample, Numbers]) -> dict[Sample, Numbers]:
        return {at: numbers for at, numbers in answers.items() if not at.model.imperfections()}

    return {label: each._replace(answers=ideal(each.answers)) for label, each in records.items()}


def join_records(several: Iterable[Records]) -> Records:
    """Keep the answers of all, and the last code and doubt."""
    joined: Records = {}
    for label, record in itertools.chain.from_iterable(each.items() for each in several):
        before = joined.get(label, Record({}))
        answers = itertools.islice((before.answers | record.answers).items(), MOST_SAMPLES)
        joined[label] = Record(
            dict(answers), record.code or before.code, record.doubt or before.doubt
        )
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
