"""Trying users' estimators before a run: do they work, and do they still answer as they did?"""

import itertools
import math
import time
import warnings
from collections.abc import Iterator

from .._estimators.user import UserEstimator
from .._experiment.shots import blocks
from .definition import Scan, model_of, sample_cells, users_estimators
from .work import Recipe

_CELLS = 8
_MOST_TRIES = 200
_PATIENCE = 10.0  # Seconds to spend on an estimator that has only failed so far
_ANSWERS = 5
_SAME = 1e-7  # Radians. Another processor may round differently.

Answers = list[float | None]


def check_estimators(scan: Scan) -> None:
    """Refuse an estimator that fails every time, and warn of one that is random."""
    for estimator in users_estimators(scan):
        errors, deadline = [], time.monotonic() + _PATIENCE
        for _, error in itertools.islice(_attempts(scan, estimator), _MOST_TRIES):
            errors.append(error)
            if error is None or (len(errors) >= _CELLS and time.monotonic() > deadline):
                break
        if errors[-1]:
            raise ValueError(
                f"The estimator {estimator.name} failed on all {len(errors)} replications tried, "
                f"so the scan was not started. The first error:\n{errors[0]}"
            )
        if not answers(scan, estimator):
            warnings.warn(
                f"{estimator.name} gives different answers for the same shots, so the results will "
                "depend on the workers. Each also gets the same copy of any random generator; "
                "seed one from the shots instead.",
                stacklevel=4,
            )


def answers(scan: Scan, estimator: UserEstimator) -> Answers:
    """θ for a few replications, or nothing if that cannot be repeated.

    A file keeps these. They show a change in anything that the function depends on, which its
    source would not.
    """
    first, again = (
        [theta for theta, _ in itertools.islice(_attempts(scan, estimator), count)]
        for count in (_ANSWERS, 1)
    )
    return [] if differ(first, again) else first


def differ(left: Answers, right: Answers) -> bool:
    """A failure is no evidence, since its cause may pass."""
    pairs = zip(left, right, strict=False)
    return any(a is not None and b is not None and abs(a - b) > _SAME for a, b in pairs)


def _attempts(scan: Scan, estimator: UserEstimator) -> Iterator[tuple[float | None, str | None]]:
    """Yield θ or the error, for one replication of each sampled cell in turn."""
    models = [model_of(scan, cell) for cell in sample_cells(scan, _CELLS)]
    settings = Recipe.of(scan).settings
    for replication in range(scan.replications):
        for model in models:
            [shots] = blocks(model, scan.seed, replication, replication + 1)
            outcomes, error = estimator.apply(*shots, settings)
            theta = outcomes["theta"].item()
            yield None if math.isnan(theta) else theta, error
