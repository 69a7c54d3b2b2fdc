"""Choose the column for each role, from what the user typed or from what is obvious."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._base.console import printable
from .clocks import find_clocks
from .field import FEW, Field, fold
from .source import COMPRESSED_SUFFIXES

# The roles that hold one measured value for each shot, as opposed to a setting.
MEASURED = ("plus", "minus", "signal")

_LISTED = 30


class Catalogue:
    """The columns of all files, numbered in the order given."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields = fields
        self.paths = list(dict.fromkeys(field.path for field in fields))

    def choose(self, typed: Mapping[str, str | None]) -> dict[str, Field]:
        """The column for each role."""
        chosen = {role: self._find(role, text) for role, text in typed.items() if text is not None}
        for role in typed:
            if role not in chosen:
                free = [field for field in self._matches(role) if field not in chosen.values()]
                if free:
                    chosen[role] = self._only(role, role, free)
        if left := [role for role in typed if role not in chosen]:
            chosen |= self._obvious(left, list(chosen.values()))
        for role, field in chosen.items():
            for other in MEASURED:
                if other != role and chosen.get(other) is field:
                    raise ValueError(
                        f"--{role} and --{other} are both {self.name(field)!r}; "
                        f"give each its own column of {self._list(self.fields)}"
                    )
        return chosen

    def name(self, field: Field) -> str:
        """What to call a column, so that it can be told from all others."""
        unique = len({path.name for path in self.paths}) == len(self.paths)
        file = field.path.name if unique else str(field.path)
        if field.name:
            return field.name if len(self.paths) == 1 else f"{file}:{field.name}"
        if sum(other.path == field.path for other in self.fields) == 1:
            return file
        return f"column {self.fields.index(field) + 1}"

    def origin(self, field: Field) -> str:
        """A column's name and position, safe to print."""
        name, position = self.name(field), f"column {self.fields.index(field) + 1}"
        return position if name == position else f"{name!r} ({position})"

    def _find(self, role: str, text: str) -> Field:
        if matches := self._matches(text):
            return self._only(role, text, matches)
        number = fold(text).removeprefix("column")
        if number.isdecimal() and 1 <= int(number) <= len(self.fields):
            return self.fields[int(number) - 1]
        raise ValueError(
            f"--{role}: there is no column {text!r} in {self._files()}; "
            f"give the name or number of one of {self._list(self.fields)}"
        )

    def _matches(self, text: str) -> list[Field]:
        """The columns that answer to a name, by the strictest rule that finds any."""
        for spellings in (_full_names, _short_names):
            for key in (str, fold):
                found = [f for f in self.fields if key(text) in map(key, spellings(f))]
                if found:
                    return found
        # A file stands for its one signal. Files are often numbered, but so are columns.
        for path in self.paths:
            if fold(text) in map(fold, _file_names(path)) and not text.isdecimal():
                inside = [field for field in self.fields if field.path == path]
                signals = inside if len(inside) == 1 else _signals_and_clocks(inside)[0]
                if len(signals) == 1:
                    found += signals
        return found

    def _only(self, role: str, text: str, matches: Sequence[Field]) -> Field:
        if len(matches) > 1:
            raise ValueError(
                f"{text!r} is ambiguous in {self._files()}; "
                f"give --{role} the full name or number of one of {self._list(matches)}"
            )
        return matches[0]

    def _obvious(self, roles: list[str], taken: list[Field]) -> dict[str, Field]:
        """Give the measured roles the columns that are left, if there are just enough."""
        settings = [role for role in roles if role not in MEASURED]
        reason = ""
        if not settings:
            signals, clocks = _signals_and_clocks(self.fields, taken)
            if len(signals) == len(roles):
                return dict(zip(sorted(roles, key=MEASURED.index), signals, strict=True))
            if clocks and len(signals) < len(roles):
                reason = f", as {self.origin(clocks[0])} is a clock or a counter, not a signal"
        options = " and ".join(f"--{role}" for role in settings or roles)
        hint = ""
        if any(len(field.shape) > 1 for field in self.fields):
            hint = ", or an axis such as axis1" if settings else ", or give one array a file"
        raise ValueError(
            f"cannot tell what to read from {self._files()}{reason}; "
            f"give {options} the name or number of one of {self._list(self.fields)}{hint}"
        )

    def _files(self) -> str:
        return printable(" and ".join(map(str, self.paths)))

    def _list(self, fields: Sequence[Field]) -> str:
        entries = [
            f"{self.fields.index(field) + 1} {self.name(field)!r}"
            + (f" of shape {field.shape}" if len(field.shape) > 1 else "")
            for field in fields[:_LISTED]
        ]
        more = f" and {len(fields) - _LISTED} more" if len(fields) > _LISTED else ""
        return f"these: {', '.join(entries)}{more}"


def _full_names(field: Field) -> list[str]:
    if not field.name:
        return []
    files = ("", f"{field.path}:", f"{field.path.name}:")
    return [file + root + field.name for file in files for root in ("", "/")]


def _short_names(field: Field) -> list[str]:
    """The ends of a path such as a/b/c, also with dots as MATLAB writes them: b/c, c, a.b.c."""
    parts = field.name.split("/") if field.nested else []
    return [mark.join(parts[start:]) for start in range(len(parts)) for mark in "/."]


def _file_names(path: Path) -> list[str]:
    plain = Path(path.stem) if path.suffix in COMPRESSED_SUFFIXES else path
    return [str(path), path.name, plain.stem]


def _signals_and_clocks(
    fields: Sequence[Field], taken: Sequence[Field] = ()
) -> tuple[list[Field], list[Field]]:
    """Of the columns that are not taken, those that may be signals, and the clocks and counters."""
    free = [field for field in fields if field.numeric and field not in taken]
    # Beside the shots, a few numbers are settings, and arrays with fewer axes are coordinates.
    free = [field for field in free if math.prod(field.shape) >= FEW] or free
    axes = max((len(field.shape) for field in free), default=0)
    free = [field for field in free if len(field.shape) == axes]
    clocks = find_clocks(free, beside=[field for field in taken if field.numeric])
    return [field for field in free if field not in clocks], clocks
