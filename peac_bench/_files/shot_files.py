"""Many files that hold one shot each, as labscript saves them.

The columns are chosen from a sample of the files. Then each file is opened once, for those alone.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.warn import warn
from . import hdf5
from .arrays import collect
from .columns import FEW, MEASURED, Catalogue, Column, is_label
from .decoding import open_data_file
from .find_files import named, natural_order
from .formats import read_any_format
from .table_cells import differ_by_zeros

# Listing all that a file holds takes far longer than reading two values from it.
_SAMPLED_FILES = 15
_GAP = (math.nan, "")


class ShotFiles:
    """Files that may be a shot each. `wanted` and `by_axis` are those of `read_any_format`."""

    def __init__(self, files: Sequence[Path], wanted: frozenset[str], *, by_axis: bool) -> None:
        self.files = sorted(files, key=natural_order)
        # Neighbours show what alternates from shot to shot, and the others what starts late.
        spread = self.files[_SAMPLED_FILES :: math.ceil(len(files) / _SAMPLED_FILES)]
        self.sample = dict.fromkeys(self.files[:_SAMPLED_FILES] + spread)
        self._read = partial(read_any_format, wanted=wanted, by_axis=by_axis)
        # A pipe can be read only once, and a long table should be.
        self._open = cache(open_data_file)
        self.columns_in = cache(lambda file: self._read(self._open(file)))

    def catalogue(self, typed: Mapping[str, str | None]) -> Catalogue | None:
        """The single values of the sample, or None if the files are to be read side by side."""
        arrays: list[Column] = []
        singles: dict[str, list[Column]] = {}
        for file in self.sample if len(self.files) > 1 else ():
            # A damaged file is reported when its values are needed.
            with suppress(ValueError):
                arrays += [c for c in self.columns_in(file) if math.prod(c.shape) > 1]
                for name, column in self._singles(file, None).items():
                    singles.setdefault(name, []).append(column)
        if not singles:
            return None
        place = Path(f"{self.files[0]} to {self.files[-1].name}")
        stacked = [_stacked(place, columns) for columns in singles.values()]
        if not arrays:
            return Catalogue(stacked)

        def is_named(columns: list[Column]) -> bool:
            texts = (text or role for role, text in typed.items() if role in MEASURED)
            return any(map(Catalogue([c for c in columns if c.numeric]).matches, texts))

        # Where the names leave it open, a few files are channels, and many are shots.
        names_singles, names_arrays = is_named(stacked), is_named(arrays)
        if len(self.files) >= FEW if names_singles == names_arrays else names_singles:
            # Beside arrays, single values may be settings, and so are read only when asked for.
            return Catalogue([replace(column, numeric=False) for column in stacked])
        return None

    def gather(
        self, chosen: Mapping[str, Column], as_text: Collection[str], *, quietly: bool = False
    ) -> dict[str, NDArray[Any]]:
        """The values of each role. A file that lacks one, or is damaged, leaves a gap."""
        names = {column.name for column in chosen.values()}
        shots, lacking, errors = [], [], {}
        for file in self.files:
            shot = {}
            try:
                found = self._singles(file, names)
                for role, column in chosen.items():
                    if single := found.get(column.name):
                        value = single.written() if role in as_text else single.read_as(role)
                        shot[role] = value.item(), "".join(single.cells).strip()
            except ValueError as error:
                errors[file] = error
            else:
                if len(shot) < len(chosen):
                    lacking.append(file)
            shots.append(shot)
        if lacking and not quietly:
            self._warn(f"lack a single value of {' or '.join(map(repr, sorted(names)))}", lacking)
        if errors and not quietly:
            self._warn("cannot be read", list(errors), f" {next(iter(errors.values()))}.")
        return {role: _joined(role, [s.get(role, _GAP) for s in shots]) for role in chosen}

    def _warn(self, problem: str, files: list[Path], cause: str = "") -> None:
        count = f"{len(files):,} of {len(self.files):,}"
        message = f"Files that {problem} are missing shots, {count}: {named(files)}.{cause}"
        warn(message)

    def _singles(self, file: Path, only: Collection[str] | None) -> dict[str, Column]:
        """A file's columns that hold one value, by name. A name that comes twice is left out."""
        is_kept = file in self.sample
        source = self._open(file) if is_kept else open_data_file(file)
        if hdf5.is_hdf5(source.start):
            columns = collect(source, partial(hdf5.read_single_values, only=only))
        else:
            columns = self.columns_in(file) if is_kept else self._read(source)
        found: dict[str, list[Column]] = {}
        for number, column in enumerate(columns, 1):
            if math.prod(column.shape) == 1:
                single = column if column.name else replace(column, name=f"column {number}")
                found.setdefault(single.name, []).append(single)
        return {name: column for name, (column, *twins) in found.items() if not twins}


def _stacked(place: Path, columns: list[Column]) -> Column:
    """One column of the sample's values, by which a clock is told from a signal."""
    numeric = [column for column in columns if column.numeric]

    def numbers() -> NDArray[np.float64]:
        values = []
        for column in numeric:
            with suppress(ValueError):
                values.append(column.numbers().item())
        return np.array(values)

    return replace(columns[0], path=place, shape=(1,), numeric=bool(numeric), numbers=numbers)


def _joined(role: str, shots: list[tuple[float | str, str]]) -> NDArray[Any]:
    """Numbers or text, as in one table. Each value comes with its cell, if a table holds it."""
    values, cells = zip(*shots, strict=True)
    is_text = any(isinstance(value, str) for value in values)
    if is_text or (is_label(role) and differ_by_zeros(cells)):
        return np.array([_as_text(*shot) for shot in shots])
    return np.array(values, np.float64)


def _as_text(value: float | str, cell: str) -> str:
    if isinstance(value, str):
        return value
    return "" if math.isnan(value) else cell or str(value).removesuffix(".0")
