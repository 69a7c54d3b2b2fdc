"""How a fit ended, and the records that the fitting kernels return."""

import enum
import math
from typing import NamedTuple

import numpy as np

from .compiler.jit import Records, inlined


class Status(enum.IntEnum):
    """How a fit ended. Its result is NaN unless the status is ``OK``.

    Attributes
    ----------
    OK
        There is a result.
    DROPPED
        PEAC's cos θ lay outside [−1, 1] under ``out_of_range="drop"``.
    NOT_CONVERGED
        The solver ran out of steps.
    DEGENERATE
        The shots have no answer: constant, collinear, fewer than five distinct ones or, for PEAC,
        no amplitude in either signal.
    NOT_FINITE
        A shot is NaN or infinite.
    USER_ERROR
        A user's estimator raised an exception or returned no angle in [0, π].
    """

    OK = 0
    DROPPED = 1
    NOT_CONVERGED = 2
    DEGENERATE = 3
    NOT_FINITE = 4
    USER_ERROR = 5


OUTCOME = np.dtype(
    [("theta", "f8"), ("amplitude", "f8"), ("status", "i1"), ("at_bound", "?")], align=True
)


class Outcome(NamedTuple):
    """One estimate of θ; `OUTCOME` is its stored form. The amplitude is PEAC's, of S(α)."""

    theta: float
    status: Status
    at_bound: bool
    amplitude: float


@inlined
def failure(status: Status) -> Outcome:
    return Outcome(math.nan, status, False, math.nan)


@inlined
def record(outcomes: Records, index: int, outcome: Outcome) -> None:
    outcomes[index]["theta"] = outcome.theta
    outcomes[index]["amplitude"] = outcome.amplitude
    outcomes[index]["status"] = outcome.status.value
    outcomes[index]["at_bound"] = outcome.at_bound
