"""Users' own estimators: functions ``(plus, minus) -> θ`` of one replication."""

import math
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from peac_kernels.status import OUTCOME, Status

from .._base import checks
from .._base.checks import Array
from .._base.functions import Supplied
from .interface import Applied, Settings

UserFunction = Callable[[Array, Array], Any]

_ROUNDING = 1e-6  # π in single precision exceeds π.


class UserEstimator(Supplied):
    """An `Estimator` that calls a user's function."""

    role = "estimator"
    uses_alpha = False
    fewest_shots = 1

    def apply(self, plus: Array, minus: Array, settings: Settings) -> Applied:
        outcomes = np.zeros((len(plus), 1), OUTCOME)
        outcomes["theta"] = outcomes["amplitude"] = math.nan
        first_error = None
        for row in range(len(plus)):
            try:
                # Copies, so that the function may sort or scale its arguments in place.
                outcomes["theta"][row] = _angle(self.function(plus[row].copy(), minus[row].copy()))
            except (Exception, SystemExit):
                outcomes["status"][row] = Status.USER_ERROR
                first_error = first_error or traceback.format_exc()
        return Applied(outcomes, first_error)


def _angle(returned: Any) -> float:
    theta = checks.real("The estimator's result", returned)
    if not 0 <= theta <= math.pi + _ROUNDING:
        raise ValueError(f"The estimator returned {theta}, but must fold θ into [0, π].")
    return min(theta, math.pi)
