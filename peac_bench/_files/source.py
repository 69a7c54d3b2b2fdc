"""The bytes of a data file, which may come through a pipe or be compressed."""

import bz2
import gzip
import io
import lzma
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from .._base.console import printable
from .streams import is_stream
from .text import opened

# About ten million shots as text. A few kilobytes of compressed zeros could otherwise fill the
# memory, and so could a pipe that never ends.
MOST_BYTES = 500_000_000
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")

_STANDARD_INPUT = Path("-")
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_START_BYTES = 4096  # Every format shows itself within these.
_CHUNK_BYTES = 2**20


class Refusal(ValueError):
    """An error that already names the file and the remedy."""


@dataclass(frozen=True)
class Source:
    """A data file that can be opened any number of times."""

    path: Path
    start: bytes
    """Its first bytes."""
    content: bytes | None = None
    """All of them, unless they can be read from `path` as they are needed."""

    @property
    def name(self) -> str:
        """For messages."""
        return printable(str(self.path))

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.content is None else io.BytesIO(self.content)

    def check_expansion(self, size: int, remedy: str) -> None:
        """Call this with the bytes that something compressed will take, before it is expanded."""
        if size > MOST_BYTES:
            raise Refusal(
                f"{self.name} would expand past the limit of {MOST_BYTES / 1e6:g} MB; {remedy}"
            )

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Name the file in a library's errors, which are of every kind for a damaged file."""
        try:
            yield
        except Refusal:
            raise
        except Exception as error:
            if "allow_pickle" in str(error):
                problem = "holds pickled objects, which are never loaded; save arrays of numbers"
            else:
                problem = f"cannot be read ({error}); close it in other programs, or save it again"
            raise Refusal(f"{self.name} {printable(problem)}") from None


def open_source(path: Path) -> Source:
    """A file, a pipe, or standard input for ``-``, expanded if it is compressed."""
    if path == _STANDARD_INPUT:
        if sys.stdin is None:
            raise ValueError("standard input is closed; give a file")
        source = _drained(Path("standard input"), sys.stdin.buffer)
    else:
        with opened(path) as file:
            piped = is_stream(path)
            source = _drained(path, file) if piped else Source(path, file.read(_START_BYTES))
    for signature, expand in _COMPRESSIONS.items():
        if re.match(signature, source.start):
            with source.reading(), source.open() as packed, expand(packed) as expanded:
                return _drained(source.path, expanded)
    return source


def _drained(path: Path, stream: IO[bytes]) -> Source:
    """Keep what can be read only once."""
    kept = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        kept.write(chunk)
        Source(path, b"").check_expansion(kept.tell(), "give it as a plain, uncompressed file")
    content = kept.getvalue()
    return Source(path, content[:_START_BYTES], content)
