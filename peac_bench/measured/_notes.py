"""Warnings, each given once however many groups share it."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, Protocol

_MOST_NAMED = 5


class Note(Protocol):
    def __call__(self, kind: str, group: Any, message: str) -> None:
        """Say this of a group. Later messages of the same kind are only counted."""


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


@contextlib.contextmanager
def gathered(total: int) -> Iterator[Note]:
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
