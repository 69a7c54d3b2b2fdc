"""Shots grouped by a label, and warnings that are given once however many groups share them."""

import contextlib
import numbers
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base import checks
from ._base.checks import Array
from ._base.errors import InputError
from ._base.source import Source, current_source
from ._base.warn import warn
from ._experiment.settings import FEWEST_SHOTS

_MOST_NAMED = 5


class Group(NamedTuple):
    """The shots that share a label. `signals` has one row per signal."""

    label: Any
    signals: Array
    rows: NDArray[np.intp]  # The place of each shot among all that were given
    unit: str = ""  # Of a label that is a setting
    source: Source = Source()

    @property
    def numbers(self) -> NDArray[np.intp]:
        """The row of each shot as messages give it, and as ``--rows`` takes it."""
        rows = self.source.rows
        return self.rows + 1 if rows is None else np.asarray(rows)[self.rows]

    @property
    def name(self) -> str:
        return f"{label_text(self.label)} {self.unit}".strip()

    @property
    def where(self) -> str:
        """For messages."""
        return "" if self.label is None else f" {'at' if self.unit else 'in group'} {self.name}"


def label_text(label: Any) -> str:
    """A date in ISO 8601, or a number in its shortest form, even if stored in single precision."""
    if isinstance(label, date):
        return label.isoformat().removesuffix("T00:00:00")
    if not isinstance(label, float):
        return "all" if label is None else str(label)
    single = np.float32(label) if abs(label) < 1e6 else np.nan
    return f"{float(str(single)) if float(single) == label else label:.15g}"


def split(by: ArrayLike | None, **signals: ArrayLike) -> list[Group]:
    """Group the shots in the order of their labels. Leave out incomplete ones, with a warning."""
    columns = {name: checks.real_array(name, values) for name, values in signals.items()}
    labels = None if by is None else np.asarray(by)
    shapes = {name: column.shape for name, column in columns.items()}
    shapes |= {} if labels is None else {"the labels": labels.shape}
    if len(set(shapes.values())) > 1 or len(next(iter(shapes.values()))) != 1:
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"Give flat arrays with one value per shot. The shapes are: {found}.")
    table = np.array(list(columns.values()))
    if np.isinf(table).any():
        raise InputError("A shot is infinite. Remove it, or mark it as missing with NaN.")
    complete = ~np.isnan(table).any(axis=0)
    if labels is not None:
        labels, present = _comparable(labels)
        complete &= present
    if not complete.all():
        warn(f"Shots left out for a missing value: {np.sum(~complete)} of {len(complete)}.")

    rows = np.flatnonzero(complete)
    parts = {None: rows}
    if labels is not None and complete.any():
        names, index, counts = np.unique(labels[complete], return_inverse=True, return_counts=True)
        ordered = np.split(rows[np.argsort(index, kind="stable")], np.cumsum(counts)[:-1])
        parts = dict(zip(names.tolist(), ordered, strict=True))
    source = current_source()
    groups = [Group(label, table.take(own, 1), own, source=source) for label, own in parts.items()]
    for group in groups:
        if (count := group.signals.shape[1]) < FEWEST_SHOTS:
            remedy = "Leave those out, or round labels that should be equal."
            raise InputError(
                f"A fit needs {FEWEST_SHOTS} shots, but there are {count}{group.where}. "
                + (remedy if len(groups) > 1 else "Give more shots.")
            )
    return groups


def _comparable(labels: Any) -> tuple[Any, Any]:
    """Return labels of one type, and which of them are there. A table's column may mix types."""
    if labels.dtype == object and any(isinstance(each, date) for each in labels):
        import pandas

        labels = pandas.to_datetime(labels, utc=True).tz_localize(None).to_numpy()
    if labels.dtype.kind in "mM" and np.datetime_data(labels.dtype)[0] == "ns":
        labels = labels.astype(f"{labels.dtype.kind}8[us]")  # Finer ones would become integers.
    if labels.dtype != object:
        return labels, labels == labels  # NaN does not equal itself.
    present = np.array([isinstance(x, str | numbers.Real) and x == x for x in labels], bool)
    numeric = not any(isinstance(each, str) for each in labels)
    return np.where(present, labels, 0).astype(float if numeric else str), present


class Note(Protocol):
    def __call__(self, kind: str, group: Any, message: str) -> None:
        """Say this of a group. Later messages of the same kind are only counted."""


@contextlib.contextmanager
def gathered_warnings(total: int) -> Iterator[Note]:
    """Collect notes on `total` groups, and warn of them at the end of the block."""
    kinds: dict[str, dict[str, str]] = {}

    def note(kind: str, group: Any, message: str) -> None:
        kinds.setdefault(kind, {}).setdefault(group.name, message)

    yield note
    for messages in kinds.values():
        first, *others = messages.values()
        shared = f" This concerns {len(messages)} of the {total} groups: {listed(list(messages))}."
        warn(first + shared if others else first)


def listed(items: Any) -> str:
    """The first few."""
    return ", ".join(map(str, items[:_MOST_NAMED])) + (", …" if len(items) > _MOST_NAMED else "")
