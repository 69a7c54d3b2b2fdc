"""From a path to bytes and text: pipes, compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any, BinaryIO

from .._base.console import printable
from .._base.errors import InputError, as_clause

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
_MOST_LINKS = 40  # Linux's own limit, which also ends a loop of links

# The little-endian UTF-32 mark starts with the UTF-16 one, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Control characters that no editor writes. Escape is not among them: logs hold colour codes.
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_SNIFFED = 4096


class Refusal(InputError):
    """An error that already names the file and the remedy."""


@dataclass(frozen=True)
class DataFile:
    """A data file that can be opened any number of times."""

    path: Path
    start: bytes
    """Its first bytes."""
    content: bytes | None = None
    """All of them, unless they can be read from `path` as they are needed."""

    @cached_property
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
        except (Refusal, MemoryError):
            raise
        except Exception as error:
            if "allow_pickle" in str(error):
                problem = "holds pickled objects, which are never loaded; save arrays of numbers"
            else:
                problem = f"cannot be read ({error}); close it in other programs, or save it again"
            raise Refusal(f"{self.name} {printable(problem)}") from None


def open_data_file(path: Path) -> DataFile:
    """A file, a pipe, or standard input for ``-``, expanded if it is compressed."""
    if path == _STANDARD_INPUT:
        if sys.stdin is None:
            raise InputError("standard input is closed; give a file")
        source = _drained(Path("standard input"), sys.stdin.buffer)
    else:
        with opened(path) as file:
            piped = is_stream(path)
            source = _drained(path, file) if piped else DataFile(path, file.read(_START_BYTES))
    for signature, expand in _COMPRESSIONS.items():
        if re.match(signature, source.start):
            with source.reading(), source.open() as packed, expand(packed) as expanded:
                return _drained(source.path, expanded)
    return source


def _drained(path: Path, stream: IO[bytes]) -> DataFile:
    """Keep what can be read only once."""
    kept = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        kept.write(chunk)
        DataFile(path, b"").check_expansion(kept.tell(), "give it as a plain, uncompressed file")
    content = kept.getvalue()
    return DataFile(path, content[:_START_BYTES], content)


def read_text(path: str | os.PathLike[str]) -> str:
    """The text in a file, as `decode` gives it."""
    with opened(Path(path)) as file:
        return decode(file.read(), printable(os.fspath(path)))


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, -16 or -32, or else Windows-1252 or Latin-1. Lines then end in ``\\n``."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Joined files hold several byte-order marks, and DOS programs end one with Ctrl-Z.
        text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        before, zero, _ = text.partition("\0")
        if _BINARY.search(before, 0, _SNIFFED) or (zero and "\n" not in before):
            continue
        if zero:
            line = before.count("\n") + 1
            raise InputError(
                f"{name}, line {line}: a zero byte, as a crash leaves in a file; delete the line"
            )
        return text
    raise InputError(f"{name} is not a text file, or is damaged; save it as UTF-8 text")


def is_code_page(data: bytes) -> bool:
    """Whether `decode` has to guess what the letters beyond ASCII are."""
    if data.isascii() or len(_encodings(data)) == 1:
        return False
    return data.decode(errors="ignore").encode() != data


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file to read; a failure is an `InputError` that says why."""
    name = printable(str(path))
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder; give a file in it")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{name} does not exist; check the path") from None
    except OSError as error:
        reason = as_clause(error.strerror)
        raise InputError(
            f"{name} cannot be read ({reason}); check the path and its permissions"
        ) from None


def _encodings(data: bytes) -> tuple[str, ...]:
    """The encodings to try, in order."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    # In UTF-16 every digit, separator and line end has a zero byte, always on the same side.
    start = data[:_SNIFFED]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return ("utf-16-be" if even > odd else "utf-16-le",)
    # Latin-1 takes any bytes. It garbles the letters of other code pages, but no digit.
    return ("utf-8", "cp1252", "latin-1")


def is_stream(path: Path) -> bool:
    """Whether a path is a pipe, a device or an open descriptor, and so can be used only once.

    ``/dev/stdout`` is one even while the shell points it at a file.
    """
    if path.is_fifo() or path.is_char_device() or path.is_socket():
        return True
    for _ in range(_MOST_LINKS):
        if os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return True
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return False
