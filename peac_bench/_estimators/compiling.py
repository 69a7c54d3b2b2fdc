"""Compiling the kernels that a call will need, side by side, before it needs the first."""

from collections.abc import Iterable
from typing import Any

from peac_kernels import shots
from peac_kernels.compiler.helper import prepare_side_by_side

from .registry import BuiltIn, Estimator

SHOT_KERNELS = (shots.write_fringes, shots.add_baseline_noise)


def compile_kernels(estimators: Iterable[Estimator], others: Iterable[Any], workers: int) -> None:
    """With one worker, each kernel is left to compile at its first use."""
    if workers > 1:
        own: list[Any] = [
            each.compiled or each.kernel for each in estimators if isinstance(each, BuiltIn)
        ]
        prepare_side_by_side([*own, *others])
