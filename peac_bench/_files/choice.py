"""Choose the column for each role, from what the user typed or from what is obvious."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from .field import Field, fold
from .text import printable

# The roles that hold one measured value for each shot, as opposed to a setting.
MEASURED = ("plus", "minus", "signal")

_COUNTER = re.compile(r"(shot|row|index|idx|id)[_.-]?(no\.?|nr\.?|number|id|index|#)?|unnamed:0|#")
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
            if fold(text) in map(fold, (str(path), path.name, path.stem)) and not text.isdecimal():
                signals = [f for f in self.fields if f.path == path and _is_signal(f)]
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
        if not settings:
            signals = [f for f in self.fields if f not in taken and _is_signal(f)]
            # Beside arrays of shots, those with fewer axes are their coordinates.
            axes = max((len(field.shape) for field in signals), default=0)
            signals = [field for field in signals if len(field.shape) == axes]
            if len(signals) == len(roles):
                return dict(zip(sorted(roles, key=MEASURED.index), signals, strict=True))
        options = " and ".join(f"--{role}" for role in settings or roles)
        hint = ""
        if any(len(field.shape) > 1 for field in self.fields):
            hint = ", or an axis such as axis1" if settings else ", or give one array a file"
        raise ValueError(
            f"cannot tell what to read from {self._files()}; "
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
    """The ends of a path in an HDF5 file, such as b/c and c for a/b/c."""
    parts = field.name.split("/") if field.nested else []
    return ["/".join(parts[start:]) for start in range(1, len(parts))]


def _is_signal(field: Field) -> bool:
    """Whether a column holds numbers other than an index or a shot counter."""
    if not field.numeric or _COUNTER.fullmatch(fold(field.name.rpartition("/")[2])):
        return False
    if len(field.shape) > 1:
        return True
    values = field.numbers()
    if len(values) < 3 or (values != np.round(values)).any():
        return True
    # A counter rises in steps of one, but for the few shots that were thrown away.
    steps = np.diff(values)
    return not ((steps > 0).all() and np.median(steps) == 1)
