"""Messages and tables, in a form that the user's terminal and shell can take."""

import codecs
import io
import math
import re
import shlex
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

WIDTH = 100  # Columns of a terminal
_NARROWEST_LABEL = 17  # Holds the name of every built-in estimator.
_SPELL_OUT = "peac_bench.spell_out"  # An error handler for encodings
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_SIGNS = {"−": "-", "–": "-", "±": "+-", "×": "x", "≤": "<=", "≥": ">=", "≈": "~", "→": "->"}
_SIGNS |= {"√": "sqrt", "∞": "inf", "²": "^2", "⁴": "^4", "µ": "u", "λ": "lambda"}


def printable(text: str) -> str:
    """Escape control and invisible characters, so that a terminal shows them and obeys none."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def notify(message: str) -> None:
    """Write to standard error, so that standard output holds only results."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def shell_word(path: object) -> str:
    """A path as it is typed in a command. Windows' cmd knows only double quotes."""
    text = str(path)
    if sys.platform != "win32":
        return printable(shlex.quote(text))
    return printable(text if re.fullmatch(r"[\w.:\\/+-]+", text) else f'"{text}"')


def spell_out_symbols() -> None:
    """Let standard output and error show π as pi where their encoding lacks it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], gap: str = "  ") -> str:
    """Plain columns that never wrap or cut a number short, whatever the terminal's width."""
    shown = [[_as_shown(cell) for cell in row] for row in (header, *rows)]
    first, *others = (max(map(len, column)) for column in zip(*shown, strict=True))
    return "\n".join(
        gap.join([label.ljust(first), *map(str.rjust, cells, others)]) for label, *cells in shown
    )


def narrow_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table within `WIDTH`, where long labels wrap. A heading may have two lines."""
    upper, _, lower = zip(*(each.rpartition("\n") for each in header), strict=True)
    whole = [upper] * any(upper) + [lower, *rows]
    labels, *columns = zip(*whole, strict=True)
    room = WIDTH - sum(max(len(_as_shown(cell)) for cell in column) for column in columns)
    # Columns move closer if that saves the labels from wrapping, or if there is no other way.
    widest = max(len(_as_shown(label)) for label in labels)
    needed = max(widest if widest <= room - len(columns) else 0, _NARROWEST_LABEL)
    gap = "  " if room - 2 * len(columns) >= needed else " "
    room = max(room - len(gap) * len(columns), _NARROWEST_LABEL)
    lines: list[list[str]] = []
    for label, *cells in whole:
        first, *rest = wrapped(label, room).split("\n")
        lines += [[first, *cells], *([more] + [""] * len(cells) for more in rest)]
    return "\n".join(map(str.rstrip, table(lines[0], lines[1:], gap).split("\n")))


def wrapped(text: str, width: int = WIDTH, indent: int = 2) -> str:
    """Break text after its commas, so that a name stays beside its value wherever both fit."""
    glued = re.sub(r"(?<!,) ", "\0", _as_shown(text))
    lines = textwrap.wrap(glued, width, subsequent_indent=" " * indent, break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ")


def number(value: Any, form: str = ".3g") -> str:
    return "-" if math.isnan(value) else format(float(value), form)


def decimals_for(error: float) -> int:
    """How many decimal places show two digits of an error."""
    return min(max(1 - math.floor(math.log10(error or 1e-12)), 1), 12)


def _as_shown(text: str) -> str:
    """The characters that this text becomes on standard output."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, _SPELL_OUT).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def _spelled(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    plain = unicodedata.normalize("NFKC", character).replace("−", "-")  # Such as ₀ and …
    return plain.encode("ascii", "backslashreplace").decode()


codecs.register_error(_SPELL_OUT, _spell_out)
