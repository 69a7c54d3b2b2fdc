"""What commands put out: JSON, CSV and pictures, and errors of standard output itself."""

import contextlib
import errno
import json
import math
import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from .._base.console import notify, printable
from .._files.output import check_output, naming, open_output
from .._groups import label_text

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

_USUAL_PICTURES = (".png", ".pdf", ".svg")  # Matplotlib needs nothing else to write these.

_ROWS_AT_ONCE = 10_000
# What a spreadsheet would take for a formula, a number, a date or a truth value
_NOT_TEXT = re.compile(r"\s*([-+=@.\d]|(true|false)\s*$)", re.IGNORECASE)


def print_json(content: Iterable[dict[str, Any]] | dict[str, Any]) -> None:
    """Print some records, or one. A missing number is null, a date is text, and all is ASCII."""
    whole = content if isinstance(content, dict) else list(content)
    plain = json.loads(json.dumps(whole, default=label_text), parse_constant=lambda _: None)
    print(json.dumps(plain, indent=2))


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.1f} s"


def check_picture(path: Path | None) -> None:
    """Call this before the work. Matplotlib is slow to load, so the usual formats go without it."""
    if path is None:
        return
    if path.suffix.lower() not in _USUAL_PICTURES:
        from ..plots._saving import check_format

        check_format(path)
    check_output(path, [path.suffix.lower()], overwrite=True)


def save_picture(
    path: Path, draw: Callable[[], "Figure"], dpi: float | None = None, width: float | None = None
) -> None:
    from ..plots._saving import render

    # Drawn in memory first, so that a font that cannot be read is not blamed on the output.
    picture = render(draw, path.suffix[1:].lower(), dpi, width)
    with open_output(path) as file:
        file.write(picture)
    notify(f"Drew {path}")


def print_csv(grid: "xarray.Dataset", like: str, own_text: Collection[str] = ()) -> None:
    """A row for each value of the variable `like`, with its coordinates and all variables.

    Numbers keep all their digits, and a missing one is empty. Text that a spreadsheet might
    evaluate gets a leading apostrophe, except in the columns `own_text`, which no user has written.
    """
    sizes = dict(grid[like].sizes)
    names = [*sizes, *grid.data_vars]
    columns = [grid[name].variable.set_dims(sizes).values for name in names]
    _use_utf8()
    print(",".join(map(_field, names)))
    for start in range(0, grid[like].size, _ROWS_AT_ONCE):
        stop = start + _ROWS_AT_ONCE
        fields = (
            map(_quoted if name in own_text else _field, each.flat[start:stop].tolist())
            for name, each in zip(names, columns, strict=True)
        )
        print("\n".join(map(",".join, zip(*fields, strict=True))))


def print_rows(records: Sequence[dict[str, Any]]) -> None:
    """Print records that have the same keys as CSV, in the manner of `print_csv`."""
    _use_utf8()
    for row in (list(records[0]), *(list(each.values()) for each in records)):
        print(",".join(map(_field, row)))


def _use_utf8() -> None:
    """A file or a program gets every label as it is, whatever the encoding of the system."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)


def _field(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return label_text(value)
    if isinstance(value, int | float):
        return "" if math.isnan(value) else repr(value)
    text = printable(str(value))
    return _quoted(f"'{text}" if _NOT_TEXT.match(text) else text)


def _quoted(text: str) -> str:
    # Spreadsheets in many languages split at semicolons.
    return '"{}"'.format(text.replace('"', '""')) if re.search('[,;"]', text) else text


class _StandardOutput:
    """Stands in for `sys.stdout`, whose errors do not say what could not be written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._attempt(self._stream.write, text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., Any], *arguments: str) -> Any:
        try:
            with naming("standard output"):
                return action(*arguments)
        except OSError as error:
            # Python would try again as it exits, and print a traceback.
            with contextlib.suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if sys.platform == "win32" and error.errno == errno.EINVAL:  # Its word for EPIPE
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise


@contextlib.contextmanager
def checked_stdout() -> Iterator[None]:
    """Report it if printing fails, also for what is still in the buffer at the end."""
    if sys.stdout is None:  # It is closed, and Python drops what is printed.
        yield
        return
    stream: Any = _StandardOutput(sys.stdout)
    with contextlib.redirect_stdout(stream):
        try:
            yield
        finally:
            with contextlib.suppress(BrokenPipeError):  # The reader, such as head, has had enough.
                stream.flush()
