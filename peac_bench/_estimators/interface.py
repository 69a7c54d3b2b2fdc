"""What every estimator is given, and what it returns."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

from peac_kernels.compiler.jit import Records

from .._base import checks
from .._base.checks import Array
from .._experiment.angles import is_multiple

SUM = math.pi / 4


class Settings(NamedTuple):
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

    def apply(self, plus: Array, minus: Array, settings: Settings) -> Applied:
        """Estimate θ from each row of two C-contiguous matrices."""


def check_alpha(alpha: Any, estimators: Iterable[Estimator]) -> float:
    value = checks.real("alpha", alpha)
    if is_multiple(value, math.pi / 2) and any(each.uses_alpha for each in estimators):
        raise ValueError(
            f"alpha = {value / math.pi:g}π picks out a single signal, which carries no phase. "
            "Avoid multiples of π/2: π/4 is the sum and 3π/4 the difference."
        )
    return value


def check_out_of_range(rule: Any) -> str:
    return checks.choice("out_of_range rule", rule, ("clip", "drop"))
