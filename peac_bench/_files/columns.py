"""The columns of any file, and the choice of one for each role.

A column is chosen by what the user typed, or else because it is the only one that is no clock.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .decoding import COMPRESSED_SUFFIXES
from .find_files import named
from .table_cells import rough_values
from .times import UnreadTimeError, holds_times

# Up to this width a block of unnamed numbers is more likely a table than an array of shots.
NARROW = 4
# Fewer values than this are too few for a fit, and too few to show a pattern.
FEW = 10

# The roles that hold one measured value for each shot, as opposed to a setting.
MEASURED = ("plus", "minus", "signal")
TIMES = ("time", "delay")

_LISTED = 30
# A dot between the parts of a name, unlike that in gain_0.5 or No.
_DOT = re.compile(r"\.(?=[^\W\d])")

# Only names that no signal has. T may be the top cloud, and "second" or "sample" a signal.
_COUNTER = r"(shot|row|index|idx|id)[_.-]?(no\.?|nr\.?|number|id|index|#)?|unnamed:0|#"
_SECONDS = r"[_/(\[]+[mµμun]?s(ec(onds?)?)?[)\]]?"
_CLOCK = rf"(elapsed|unix|date)?_?time_?(stamp)?({_SECONDS}|[(\[].*)?|t{_SECONDS}|x_value"
_CLOCK_NAME = re.compile(f"{_COUNTER}|{_CLOCK}")

# A clock's ticks differ by rounding and jitter, and a few span a pause or a discarded shot. Of the
# steps of a fringe, half go the other way, and even if it is sorted only a quarter are this even.
_JITTER = 0.35
_EVEN_SHARE = 0.8
# The steps one way less those the other way, as a share of all: one step in twenty may go back.
_ONE_WAY = 0.9
# Two signals overlap by at least this share of the range that they span together.
_OVERLAP = 0.7


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, or an array with any number of axes.

    Values are converted only when asked for, so that a column which nobody wants can neither
    fail nor cost time.
    """

    path: Path
    name: str
    """Empty where the file gives none."""
    shape: tuple[int, ...]
    numeric: bool
    numbers: Callable[[], NDArray[np.float64]]
    """Returns finite numbers, and NaN where one is missing."""
    labels: Callable[[], NDArray[Any]]
    """Returns numbers if all values are numbers, else text, which is empty where missing."""
    nested: bool = False
    """Whether slashes in the name separate groups, unlike that in a header such as U/V."""
    aliases: tuple[str, ...] = ()
    """Other names that it answers to, such as those of links to it."""
    is_part: bool = False
    """Whether it is the real or the imaginary part of a complex array."""
    notes: tuple[str, ...] = ()
    """What may state its unit: an attribute, or the cells between its name and its values."""
    cells: Sequence[str] = ()
    """The values as they are written, if the file is a table."""

    def read_as(self, role: str) -> NDArray[Any]:
        """The values that a role takes. Dates and clock times are still text."""
        if role in MEASURED:
            return self.numbers()
        if is_label(role):
            return self.labels()
        try:
            is_text = not self.numeric and holds_times(labels := self.labels())
            return labels if is_text else self.numbers()
        except InputError as error:
            if role == "delay":  # Only the time has a format that can be stated.
                raise
            raise UnreadTimeError(str(error)) from None

    def written(self) -> NDArray[np.str_]:
        """The values as text, even if they are numbers."""
        if self.cells:
            return np.array([cell.strip() for cell in self.cells], str)
        if (values := self.labels()).dtype.kind == "U":
            return values
        texts = [np.format_float_positional(value, trim="-") for value in values.flat]
        return np.array(texts, str).reshape(values.shape)


def is_label(role: str) -> bool:
    """Whether a role is ``by`` or a selection. A word after its name only tells it from others."""
    return role.partition(" ")[0] not in MEASURED + TIMES


def plain_name(name: str) -> str:
    """A name without what a match ignores: letter case, spaces, and how a letter is encoded."""
    return "".join(unicodedata.normalize("NFC", name).split()).casefold()


def comma_parts(names: Iterable[str]) -> set[str]:
    """The names that these hold, if a comma separates two columns as in ``Date,Time``."""
    return {part for name in names for part in name.split(",")}


class UnclearColumnsError(InputError):
    """Nothing tells which columns have these `roles`."""

    def __init__(self, message: str, roles: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.roles = roles


class Catalogue:
    """The columns of all files, numbered in the order given."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.paths = list(dict.fromkeys(column.path for column in columns))

    def choose(self, typed: Mapping[str, str | None]) -> dict[str, Column]:
        """The column for each role."""
        chosen = {role: self._find(role, text) for role, text in typed.items() if text is not None}
        for role in typed:
            if role not in chosen:
                free = [column for column in self.matches(role) if column not in chosen.values()]
                if free:
                    chosen[role] = self._only(role, role, free)
        if left := [role for role in typed if role not in chosen]:
            chosen |= self._obvious(left, list(chosen.values()))
        for role, column in chosen.items():
            for other in MEASURED:
                if other != role and chosen.get(other) is column:
                    raise InputError(
                        f"--{role} and --{other} are both {self.name(column)!r}; "
                        f"give each its own column of {self._list(self.columns)}"
                    )
        return chosen

    def name(self, column: Column) -> str:
        """What to call a column, so that it can be told from all others."""
        unique = len({path.name for path in self.paths}) == len(self.paths)
        file = column.path.name if unique else str(column.path)
        if column.name:
            return column.name if len(self.paths) == 1 else f"{file}:{column.name}"
        if sum(other.path == column.path for other in self.columns) == 1:
            return file
        return f"column {self.columns.index(column) + 1}"

    def origin(self, column: Column) -> str:
        """A column's name and position, safe to print."""
        name, position = self.name(column), f"column {self.columns.index(column) + 1}"
        return position if name == position else f"{name!r} ({position})"

    def matches(self, text: str) -> list[Column]:
        """The columns that answer to a name, by the strictest rule that finds any."""
        for spellings in (_full_names, _short_names, _dotted_ends):
            for key in (str, plain_name):
                found = [f for f in self.columns if key(text) in map(key, spellings(f))]
                if found:
                    return found
        # A file stands for its one signal. Files are often numbered, but so are columns.
        for path in self.paths:
            if plain_name(text) in map(plain_name, _file_names(path)) and not text.isdecimal():
                inside = [column for column in self.columns if column.path == path]
                signals = inside if len(inside) == 1 else _signals_and_clocks(inside)[0]
                if len(signals) == 1:
                    found += signals
        return found

    def _find(self, role: str, text: str) -> Column:
        # The # or % that starts a header is no part of the first column's name.
        if matches := self.matches(text) or self.matches(text.lstrip("#% ") or text):
            return self._only(role, text, matches)
        number = plain_name(text).removeprefix("column")
        if number.isdecimal() and 1 <= int(number) <= len(self.columns):
            return self.columns[int(number) - 1]
        listed = list(self.columns)
        if len(listed) > _LISTED:
            listed.sort(key=lambda c: -SequenceMatcher(a=text, b=c.name.split("/")[-1]).ratio())
        raise InputError(
            f"--{role}: there is no column {text!r} in {self._files()}; "
            f"give the name or number of one of {self._list(listed)}"
        )

    def _only(self, role: str, text: str, matches: Sequence[Column]) -> Column:
        if len(matches) > 1:
            raise InputError(
                f"{text!r} is ambiguous in {self._files()}; "
                f"give --{role} the full name or number of one of {self._list(matches)}"
            )
        return matches[0]

    def _obvious(self, roles: list[str], taken: list[Column]) -> dict[str, Column]:
        """Give the measured roles the columns that are left, if there are just enough."""
        settings = [role for role in roles if role not in MEASURED]
        reason = ""
        if not settings:
            signals, clocks = _signals_and_clocks(self.columns, taken)
            # Beside just enough real signals, a complex array is something like a spectrum.
            if len(real := [each for each in signals if not each.is_part]) == len(roles):
                signals = real
            if len(signals) == len(roles):
                return dict(zip(sorted(roles, key=MEASURED.index), signals, strict=True))
            if clocks and len(signals) < len(roles):
                reason = f", as {self.origin(clocks[0])} is a clock or a counter, not a signal"
        options = " and ".join(f"--{role}" for role in settings or roles)
        hint = ""
        if any(len(column.shape) > 1 for column in self.columns):
            hint = ", or an axis such as axis1" if settings else ", or give one array a file"
        raise UnclearColumnsError(
            f"cannot tell what to read from {self._files()}{reason}; "
            f"give {options} the name or number of one of {self._list(self.columns)}{hint}",
            settings or roles,
        )

    def _files(self) -> str:
        return named(self.paths)

    def _list(self, columns: Sequence[Column]) -> str:
        entries = [
            f"{self.columns.index(column) + 1} {self.name(column)!r}"
            + (f" of shape {column.shape}" if len(column.shape) > 1 else "")
            for column in columns[:_LISTED]
        ]
        more = f" and {len(columns) - _LISTED} more" if len(columns) > _LISTED else ""
        return f"these: {', '.join(entries)}{more}"


def _full_names(column: Column) -> list[str]:
    if not column.name:
        return []
    files = ("", f"{column.path}:", f"{column.path.name}:")
    names = (column.name, *column.aliases)
    return [file + root + name for name in names for file in files for root in ("", "/")]


def _short_names(column: Column) -> list[str]:
    """The ends of a path such as a/b/c, also with dots as MATLAB writes them: b/c, c, a.b.c."""
    paths = [name.split("/") for name in (column.name, *column.aliases) if column.nested]
    return [mark.join(p[start:]) for p in paths for start in range(len(p)) for mark in "/."]


def _dotted_ends(column: Column) -> list[str]:
    """The ends of a name such as a.b.c, as ARTIQ and ROS write them: b.c and c."""
    names = _short_names(column) or [column.name]
    return [name[dot.end() :] for name in names for dot in _DOT.finditer(name)]


def _file_names(path: Path) -> list[str]:
    plain = Path(path.stem) if path.suffix in COMPRESSED_SUFFIXES else path
    return [str(path), path.name, plain.stem]


def _signals_and_clocks(
    columns: Sequence[Column], taken: Sequence[Column] = ()
) -> tuple[list[Column], list[Column]]:
    """Of the columns that are not taken, those that may be signals, and the clocks and counters."""
    free = [column for column in columns if column.numeric and column not in taken]
    # Beside the shots, a few numbers are settings, and arrays with fewer axes are coordinates.
    free = [column for column in free if math.prod(column.shape) >= FEW] or free
    axes = max((len(column.shape) for column in free), default=0)
    free = [column for column in free if len(column.shape) == axes]
    clocks = _find_clocks(free, beside=[column for column in taken if column.numeric])
    return [column for column in free if column not in clocks], clocks


@np.errstate(over="ignore", invalid="ignore")
def _find_clocks(columns: Sequence[Column], beside: Sequence[Column]) -> list[Column]:
    """The clocks and counters among these number columns. Those `beside` them are signals."""
    values = {column: _present(column) for column in columns if not _has_clock_name(column)}
    values = {column: each for column, each in values.items() if not has_even_steps(each)}
    # What only rises is a clock with uneven steps, or else the signal that the rows were sorted by.
    rising = [column for column, each in values.items() if _is_monotonic(each)]
    if rising:
        signals = [*map(_present, beside), *(v for f, v in values.items() if f not in rising)]
        for column in rising:
            if not any(_overlap(values[column], signal) for signal in signals):
                del values[column]
    return [column for column in columns if column not in values]


@np.errstate(over="ignore", invalid="ignore")
def has_even_steps(values: NDArray[np.float64]) -> bool:
    """Whether values go in even steps. They may rest, and start again."""
    steps = np.diff(values)
    if len(values) < FEW:
        # So few may be even by chance, and so must count in ones.
        is_whole = len(values) > 2 and (values == np.round(values)).all()
        return bool(is_whole and (steps > 0).all() and np.median(steps) == 1)
    steps = steps[(steps != 0) & (values[1:] != values[0])]
    if not len(steps):
        return False
    tick = np.median(steps)
    return bool(np.mean(np.abs(steps - tick) <= _JITTER * abs(tick)) >= _EVEN_SHARE)


def _has_clock_name(column: Column) -> bool:
    names = [column.name, *_short_names(column), *_dotted_ends(column)]
    return any(_CLOCK_NAME.fullmatch(plain_name(name)) for name in names)


def _present(column: Column) -> NDArray[np.float64]:
    """A column's values without its gaps. Only a counter may hold words too, such as "dark"."""
    try:
        values = column.numbers().ravel()
    except ValueError:
        if not has_even_steps(values := rough_values(map(str, column.labels().flat))):
            raise
    return values[~np.isnan(values)]


def _is_monotonic(values: NDArray[np.float64]) -> bool:
    """Whether nearly all steps go one way. A clock may be set back, or pass midnight."""
    directions = np.sign(np.diff(values))
    moves = np.count_nonzero(directions)
    return bool(moves >= FEW - 1 and abs(directions.sum()) >= _ONE_WAY * moves)


def _overlap(one: NDArray[np.float64], other: NDArray[np.float64]) -> bool:
    if not len(other):
        return False
    lows, highs = (one.min(), other.min()), (one.max(), other.max())
    return bool(min(highs) - max(lows) >= _OVERLAP * (max(highs) - min(lows)))
