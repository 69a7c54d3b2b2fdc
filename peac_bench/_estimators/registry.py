"""All estimators behind one interface: the built-in ones by name, and users' functions."""

import math
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from peac_kernels.compiler.jit import Records
from peac_kernels.pair import algebraic, geometric, joint, robust, robust_fit, taubin, trace
from peac_kernels.signal import lsq, mle
from peac_kernels.status import OUTCOME, Status

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._experiment.theory import is_multiple
from .._experiment.user_functions import UserFunction

SUM = math.pi / 4

EstimatorFunction = Callable[[Array, Array], Any]

_ROUNDING = 1e-6  # π in single precision exceeds π.


class PeacOptions(NamedTuple):
    """PEAC's choices. Other estimators ignore them."""

    alphas: Array
    drop: bool


class Applied(NamedTuple):
    """`OUTCOME` records by replication and α, and the first error of a user's function.

    An estimator that does not use α returns a single column.
    """

    outcomes: Records
    error: str | None = None


class Estimator(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def uses_alpha(self) -> bool: ...

    @property
    def fewest_shots(self) -> int: ...

    def apply(self, plus: Array, minus: Array, options: PeacOptions) -> Applied:
        """Estimate θ from each row of two C-contiguous matrices."""


def check_alpha(alpha: Any, estimators: Iterable[Estimator]) -> float:
    value = checks.real("alpha", alpha)
    if is_multiple(value, math.pi / 2) and any(each.uses_alpha for each in estimators):
        raise InputError(
            f"alpha = {value / math.pi:g}π picks out a single signal, which carries no phase. "
            "Avoid multiples of π/2: π/4 is the sum and 3π/4 the difference."
        )
    return value


def check_out_of_range(rule: Any) -> str:
    return checks.choice("out_of_range rule", rule, ("clip", "drop"))


class UserEstimator(UserFunction):
    """An `Estimator` that calls a user's function."""

    role = "estimator"
    uses_alpha = False
    fewest_shots = 1

    def apply(self, plus: Array, minus: Array, options: PeacOptions) -> Applied:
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
        raise InputError(f"The estimator returned {theta}, but must fold θ into [0, π].")
    return min(theta, math.pi)


@dataclass(frozen=True)
class BuiltIn:
    """An `Estimator` that is one kernel."""

    name: str
    kernel: Callable[..., Records]
    uses_alpha: bool
    fewest_shots: int
    compiled: Callable[..., Any] | None = None  # What `kernel` calls, if that is plain Python
    revision: int = 1  # Of its definition. Raise it when a change is more than rounding.

    def apply(self, plus: Array, minus: Array, options: PeacOptions) -> Applied:
        return Applied(self.kernel(plus, minus, *(options if self.uses_alpha else ())))

    def __reduce__(self) -> tuple[Any, ...]:
        return resolve, (self.name,)  # A worker has kernels of its own.


BUILT_IN = {
    each.name: each
    for each in (
        BuiltIn("peac-lsq", lsq.estimate, uses_alpha=True, fewest_shots=10),
        BuiltIn("peac-mle", mle.estimate, uses_alpha=True, fewest_shots=10),
        BuiltIn("ellipse-algebraic", algebraic.estimate, uses_alpha=False, fewest_shots=5),
        BuiltIn("ellipse-geometric", geometric.estimate, uses_alpha=False, fewest_shots=5),
        BuiltIn("joint-mle", joint.estimate, uses_alpha=False, fewest_shots=10),
        BuiltIn(
            "joint-robust",
            robust.estimate,
            uses_alpha=False,
            fewest_shots=10,
            compiled=robust_fit.fit_each,
            revision=2,  # The first had no correlation of the two noises.
        ),
        BuiltIn("ellipse-trace", trace.estimate, uses_alpha=False, fewest_shots=5),
        BuiltIn("ellipse-taubin", taubin.estimate, uses_alpha=False, fewest_shots=5),
    )
}


def uses_alpha(name: Any) -> bool:
    """Whether this names a form of PEAC."""
    return isinstance(name, str) and name in BUILT_IN and BUILT_IN[name].uses_alpha


def resolve(estimator: str | EstimatorFunction) -> Estimator:
    """Look up a name, import ``module:function``, or wrap a function."""
    if callable(estimator) or (isinstance(estimator, str) and ":" in estimator):
        return UserEstimator.of(estimator)
    return BUILT_IN[checks.choice("estimator", estimator, BUILT_IN)]


def thetas_of(
    estimator: Estimator, plus: Array, minus: Array, alpha: float
) -> tuple[Array, str | None]:
    """θ of each row at one α, and the first error of a user's function. Nothing is checked."""
    plus, minus = np.ascontiguousarray(plus), np.ascontiguousarray(minus)
    outcomes, error = estimator.apply(plus, minus, PeacOptions(np.array([alpha]), drop=False))
    return outcomes["theta"][:, 0], error


def as_list(estimators: Any) -> list[Any]:
    """Accept one estimator, several, or names between commas."""
    if isinstance(estimators, str):
        return [name.strip() for name in estimators.split(",") if name.strip()]
    if hasattr(estimators, "__array__"):  # Such as a grid's axis
        return np.ravel(estimators).tolist()
    if isinstance(estimators, set | frozenset):
        return sorted(estimators, key=str)
    if isinstance(estimators, dict):
        raise InputError("estimators must be a list. A function is labelled by its __name__.")
    return list(estimators) if hasattr(estimators, "__iter__") else [estimators]


def resolve_all(estimators: Any) -> tuple[Estimator, ...]:
    resolved = tuple(map(resolve, as_list(estimators)))
    names = [each.name for each in resolved]
    if not names:
        raise InputError(f"estimators is empty. Choose from: {', '.join(BUILT_IN)}.")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"The estimator {repeated[0]!r} is given twice. "
            "Remove one, or give different functions different values of __name__."
        )
    return resolved


def by_name(estimators: Any) -> dict[str, str | EstimatorFunction]:
    """Check estimators, and return each as it was given, under its name."""
    given = as_list(estimators)
    return dict(zip((each.name for each in resolve_all(given)), given, strict=True))
