"""Text as people save it."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .._base.console import printable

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


def read_text(path: str | os.PathLike[str]) -> str:
    """The text in a file, as `decode` gives it."""
    with opened(Path(path)) as file:
        return decode(file.read(), printable(os.fspath(path)))


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as ``\\n``."""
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
            raise ValueError(
                f"{name}, line {line}: a zero byte, as a crash leaves in a file; delete the line"
            )
        return text
    raise ValueError(f"{name} is not a text file, or is damaged; save it as UTF-8 text")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file to read; a failure is a `ValueError` that says why."""
    name = printable(str(path))
    try:
        if path.is_dir():
            raise ValueError(f"{name} is a folder; give a file in it")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise ValueError(f"{name} does not exist; check the path") from None
    except OSError as error:
        raise ValueError(
            f"{name} cannot be read ({error.strerror}); check the path and its permissions"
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
