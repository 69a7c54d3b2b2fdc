"""Where a command read its shots, so that the package's messages can speak in the file's terms."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import NamedTuple


class Source(NamedTuple):
    rows: Sequence[int] | None = None  # The number of each shot in the file
    by: str | None = None  # The column that labels the groups


_current: ContextVar[Source | None] = ContextVar("source", default=None)


def current_source() -> Source:
    return _current.get() or Source()


@contextlib.contextmanager
def reading_from(rows: Sequence[int], by: str | None = None) -> Iterator[None]:
    """The arrays that the block analyses hold these rows of a file, grouped by this column."""
    before = _current.set(Source(rows, by))
    try:
        yield
    finally:
        _current.reset(before)
