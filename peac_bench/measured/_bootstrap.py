"""Statistics of resampled shots."""

from collections.abc import Callable
from typing import Any

import joblib
import numpy as np

from .._base import checks
from .._base.checks import Array
from .._experiment.settings import check_seed
from ._diagnosis import warn
from ._groups import Group

RESAMPLES = 1000

_MOST_RESAMPLES = 1_000_000
_BATCH_SHOTS = 60_000


def resample(groups: list[Group], statistic: Callable[..., Any], count: int, seed: int) -> Array:
    """Apply a statistic to each group and to `count` − 1 resamples of its shots.

    The statistic takes one matrix per signal, with a row for each resample, and returns an array
    with the resamples on its last axis. The result adds a first axis of groups; resample 0 is the
    data.
    """
    count = max(checks.whole("bootstrap", count, 0, _MOST_RESAMPLES), 1)
    seed = check_seed(seed)

    def batch(signals: Array, number: int, start: int, rows: int) -> Array:
        shots = signals.shape[1]
        picks = np.random.default_rng([seed, number, start]).integers(shots, size=(rows, shots))
        if start == 0:
            picks[0] = np.arange(shots)
        return np.asarray(statistic(*signals[:, picks]))

    calls = [
        joblib.delayed(batch)(signals, number, start, min(size, count - start))
        for number, (_, signals) in enumerate(groups)
        for size in [max(_BATCH_SHOTS // signals.shape[1], 1)]
        for start in range(0, count, size)
    ]
    batches = joblib.Parallel(n_jobs=-1, backend="threading")(calls)
    return np.array(np.split(np.concatenate(batches, axis=-1), len(groups), axis=-1))


def spread(values: Array) -> float:
    """The standard deviation of the resamples that have a value."""
    known = values[np.isfinite(values)]
    return float(known.std(ddof=1)) if len(known) > 1 else np.nan


def count_failures(values: Array, what: str) -> int:
    """Count, and warn of, the resamples without a value."""
    failed = int(np.isnan(values).sum())
    if np.isnan(values[..., 0]).any():
        warn(f"{what} failed on the data: it did not converge, or the shots show no fringe.")
    elif failed:
        warn(f"{what} failed on {failed} of {values.size} resamples, which are left out.")
    return failed
