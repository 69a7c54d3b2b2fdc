"""Shots in groups, and statistics of their resamples."""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import joblib
import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._model import FEWEST_SHOTS, check_seed
from ._diagnosis import warn

RESAMPLES = 1000

_MOST_RESAMPLES = 1_000_000
_BATCH_SHOTS = 60_000


class Group(NamedTuple):
    """The shots that share a label. `signals` has one row per signal."""

    label: Any
    signals: Array

    @property
    def where(self) -> str:
        """For messages."""
        return "" if self.label is None else f" in group {label_text(self.label)}"


def label_text(label: Any) -> str:
    """A number in its shortest form, also if it was stored in single precision."""
    if not isinstance(label, float):
        return str(label)
    single = np.float32(label) if abs(label) < 1e6 else np.nan
    return f"{float(str(single)) if float(single) == label else label:.15g}"


def split(by: ArrayLike | None, **signals: ArrayLike) -> list[Group]:
    """Group the shots in the order of their labels. Leave out incomplete ones, with a warning."""
    columns = {name: _checks.real_array(name, values) for name, values in signals.items()}
    labels = None if by is None else np.asarray(by)
    shapes = {name: column.shape for name, column in columns.items()}
    shapes |= {} if labels is None else {"the labels": labels.shape}
    if len(set(shapes.values())) > 1 or len(next(iter(shapes.values()))) != 1:
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"Give flat arrays with one value per shot. The shapes are: {found}.")
    table = np.array(list(columns.values()))
    if np.isinf(table).any():
        raise ValueError("A shot is infinite. Remove it, or mark it as missing with NaN.")
    complete = ~np.isnan(table).any(axis=0)
    if labels is not None:
        labels, present = _comparable(labels)
        complete &= present
    if not complete.all():
        warn(f"Shots left out for a missing value: {np.sum(~complete)} of {len(complete)}.")

    groups = [Group(None, table[:, complete])]
    if labels is not None and complete.any():
        names, index, counts = np.unique(labels[complete], return_inverse=True, return_counts=True)
        ordered = groups[0].signals[:, np.argsort(index, kind="stable")]
        groups = list(map(Group, names.tolist(), np.split(ordered, np.cumsum(counts)[:-1], axis=1)))
    for group in groups:
        if (count := group.signals.shape[1]) < FEWEST_SHOTS:
            raise ValueError(
                f"A fit needs {FEWEST_SHOTS} shots, but there are {count}{group.where}. "
                "Leave those out, or round labels that should be equal."
            )
    return groups


def _comparable(labels: Any) -> tuple[Any, Any]:
    """Return labels of one type, and which of them are there. A table's column may mix types."""
    if labels.dtype != object:
        return labels, labels == labels  # NaN does not equal itself.
    present = np.array([isinstance(x, str | numbers.Real) and x == x for x in labels], bool)
    numeric = not any(isinstance(each, str) for each in labels)
    return np.where(present, labels, 0).astype(float if numeric else str), present


def resample(groups: list[Group], statistic: Callable[..., Any], count: int, seed: int) -> Array:
    """Apply a statistic to each group and to `count` − 1 resamples of its shots.

    The statistic takes one matrix per signal, with a row for each resample, and returns an array
    with the resamples on its last axis. The result adds a first axis of groups; resample 0 is the
    data.
    """
    count = max(_checks.whole("bootstrap", count, 0, _MOST_RESAMPLES), 1)
    seed = check_seed(seed)

    def batch(signals: Array, number: int, start: int, rows: int) -> Array:
        shots = signals.shape[1]
        picks = np.random.default_rng([seed, number, start]).integers(shots, size=(rows, shots))
        if start == 0:
            picks[0] = np.arange(shots)
        return np.asarray(statistic(*signals[:, picks]))

    results = []
    with joblib.Parallel(n_jobs=-1, backend="threading") as parallel:
        for number, (_, signals) in enumerate(groups):
            size = max(_BATCH_SHOTS // signals.shape[1], 1)
            batches = parallel(
                joblib.delayed(batch)(signals, number, start, min(size, count - start))
                for start in range(0, count, size)
            )
            results.append(np.concatenate(batches, axis=-1))
    return np.array(results)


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
