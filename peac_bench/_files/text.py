"""Text as people save it, and as it is safe to show."""

import codecs
import os
import re
from pathlib import Path

# The little-endian UTF-32 mark starts with the UTF-16 one, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Control characters that no editor writes. Escape is not among them: logs hold colour codes.
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_SNIFFED = 4096


def read_text(path: str | os.PathLike[str]) -> str:
    """Decode a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with every line ending as ``\\n``."""
    data = read_bytes(path)
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and not _BINARY.search(text, 0, _SNIFFED):
            # DOS programs end a file with Ctrl-Z.
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise ValueError(
        f"{printable(os.fspath(path))} is not a text file, or is damaged; save it as UTF-8 text"
    )


def read_bytes(path: str | os.PathLike[str], size: int = -1) -> bytes:
    """Read a file, or its first `size` bytes; a failure is a `ValueError` that says why."""
    name = printable(os.fspath(path))
    try:
        if Path(path).is_dir():
            raise ValueError(f"{name} is a folder; give a file in it")
        with Path(path).open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        raise ValueError(f"{name} does not exist; check the path") from None
    except OSError as error:
        raise ValueError(
            f"{name} cannot be read ({error.strerror}); check the path and its permissions"
        ) from None


def printable(text: str) -> str:
    """Escape control and invisible characters, so that a terminal shows them and obeys none."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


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
    return ("utf-8", "cp1252")
