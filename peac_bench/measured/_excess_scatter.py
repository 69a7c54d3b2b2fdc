"""Resamples that scatter far more than simulations do, which shows that the model misses something.

Resampling itself can overstate the scatter severalfold, as it does for PEAC at low noise and for
every estimator with a dozen shots. So resamples of simulated shots must also scatter far less.
"""

from collections.abc import Callable, Iterable

import numpy as np

from .._base.checks import Array
from .._groups import Group, Note
from ._bootstrap import spread

_FAR_MORE = 4.0
_DATA_SETS, _RESAMPLES = 9, 40


def is_suspect(resampled: float, simulated: float) -> bool:
    """Both are standard deviations of one estimator."""
    return resampled > _FAR_MORE * simulated > 0


def is_confirmed(
    resampled: float, simulate: Callable[[int], Iterable[Array]], estimator: Callable[..., Array]
) -> bool:
    """`simulate` yields so many data sets. The estimator takes a matrix for each of their rows."""
    rng = np.random.default_rng(0)

    def of_resample(signals: Array) -> float:
        shots = signals.shape[1]
        return estimator(*signals.take(rng.integers(shots, size=(1, shots)), axis=1)).item()

    found = ([of_resample(each) for _ in range(_RESAMPLES)] for each in simulate(_DATA_SETS))
    return is_suspect(resampled, float(np.median([spread(np.array(each)) for each in found])))


def warn_of_excess(name: str, factor: float, group: Group, note: Note) -> None:
    message = (
        f"The resamples of {name}{group.where} scatter {factor:.0f} times as much as its "
        "simulations, so the fitted model misses something, such as clipping. Its interval is "
        "widened by that factor."
    )
    note(f"{name} scatter", group, message)
