"""Compiling the kernels that a call will need, side by side, before it needs the first."""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any

from peac_kernels import shots
from peac_kernels.compiler.helper import prepare_side_by_side
from peac_kernels.signal import density, lsq, mle

from .registry import BuiltIn, Estimator

SHOT_KERNELS = (shots.write_fringes, shots.add_baseline_noise)
HISTOGRAM_KERNELS = (lsq.fit_signals, mle.fit_signals, density.log_density)

_needed_later: ContextVar[tuple[Any, ...]] = ContextVar("needed_later", default=())


def compile_kernels(estimators: Iterable[Estimator], others: Iterable[Any], workers: int) -> None:
    """With one worker, each kernel is left to compile at its first use."""
    if workers > 1:
        own: list[Any] = [
            each.compiled or each.kernel for each in estimators if isinstance(each, BuiltIn)
        ]
        prepare_side_by_side([*own, *others, *_needed_later.get()])


@contextlib.contextmanager
def also_compiling(kernels: tuple[Any, ...]) -> Iterator[None]:
    """Add these to what the block compiles. One batch keeps both cores busier than two."""
    before = _needed_later.set(kernels)
    try:
        yield
    finally:
        _needed_later.reset(before)
