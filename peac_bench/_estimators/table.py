"""The estimators that can be asked for by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from peac_kernels.compiler.jit import Records
from peac_kernels.pair import algebraic, geometric, joint, robust, robust_fit, taubin, trace
from peac_kernels.signal import lsq, mle

from .._base import checks
from .._base.checks import Array
from .interface import Applied, Estimator, Settings
from .user import UserEstimator, UserFunction


@dataclass(frozen=True)
class BuiltIn:
    """An `Estimator` that is one kernel."""

    name: str
    kernel: Callable[..., Records]
    uses_alpha: bool
    fewest_shots: int
    compiled: Callable[..., Any] | None = None  # What `kernel` calls, if that is plain Python

    def apply(self, plus: Array, minus: Array, settings: Settings) -> Applied:
        return Applied(self.kernel(plus, minus, *(settings if self.uses_alpha else ())))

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
        ),
        BuiltIn("ellipse-trace", trace.estimate, uses_alpha=False, fewest_shots=5),
        BuiltIn("ellipse-taubin", taubin.estimate, uses_alpha=False, fewest_shots=5),
    )
}


def resolve(estimator: str | UserFunction) -> Estimator:
    """Look up a name, import ``module:function``, or wrap a function."""
    if callable(estimator) or (isinstance(estimator, str) and ":" in estimator):
        return UserEstimator.of(estimator)
    return BUILT_IN[checks.choice("estimator", estimator, BUILT_IN)]


def as_list(estimators: Any) -> list[Any]:
    """Accept one estimator, several, or names between commas."""
    if isinstance(estimators, str):
        return [name.strip() for name in estimators.split(",") if name.strip()]
    if hasattr(estimators, "__array__"):  # Such as a grid's axis
        return np.ravel(estimators).tolist()
    if isinstance(estimators, set | frozenset):
        return sorted(estimators, key=str)
    if isinstance(estimators, dict):
        raise ValueError("estimators must be a list. A function is labelled by its __name__.")
    return list(estimators) if hasattr(estimators, "__iter__") else [estimators]


def resolve_all(estimators: Any) -> tuple[Estimator, ...]:
    resolved = tuple(map(resolve, as_list(estimators)))
    names = [each.name for each in resolved]
    if not names:
        raise ValueError(f"estimators is empty. Choose from: {', '.join(BUILT_IN)}.")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(
            f"The estimator {repeated[0]!r} is given twice. "
            "Remove one, or give different functions different values of __name__."
        )
    return resolved


def by_name(estimators: Any) -> dict[str, str | UserFunction]:
    """Check estimators, and return each as it was given, under its name."""
    given = as_list(estimators)
    return dict(zip((each.name for each in resolve_all(given)), given, strict=True))
