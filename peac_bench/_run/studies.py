"""Scans that are written down: the ready-made studies, users' TOML files, and result files."""

import os
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import h5py

from .._base import checks
from .._base.console import notify
from .._base.errors import InputError
from .._base.slips import warn_of_degrees
from .._estimators.registry import as_list
from .._files.decoding import read_text
from .._files.find_files import user_path
from .._scan.scan import KEYS, Scan
from .._store.provenance import read_header

PLAN_KEYS = ("overwrite", "extend", "shard", "keep_cells")
RUN_KEYS = ("output", "workers", "scheduler", "progress", *PLAN_KEYS)
_CODE_KEYS = ("estimators", "simulator")  # Those that may hold module:function

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout has it alongside.
_FOLDER = _PACKAGE / "scans" if (_PACKAGE / "scans").is_dir() else _PACKAGE.parent / "scans"


def study(source: str | os.PathLike[str], /, **overrides: Any) -> Scan:
    """Return a ready-made scan, or that of a TOML file or a result file.

    Parameters
    ----------
    source
        ``"theta"``, ``"baseline-noise"``, ``"alpha"``, ``"lsq-vs-mle"``, ``"outliers"``,
        ``"projection-noise"``, or a path. A TOML file that names an estimator or a simulator as
        ``module:function`` runs that module's code, and a line on standard error says so. A
        result file runs no code, so give your functions again if they have cells to compute.
    **overrides
        Arguments of `Scan` that replace the study's.

    Examples
    --------
    >>> len(study("theta", replications=100).theta)
    1000
    """
    for key in overrides:
        checks.choice("argument", key, KEYS)
    settings = read_settings(source, overridden=overrides)
    return Scan(**{key: value for key, value in settings.items() if key in KEYS} | overrides)


def descriptions() -> dict[str, str]:
    """The name of each study, and the comment on its first line."""
    return {
        path.stem: read_text(path).partition("\n")[0].lstrip("# ")
        for path in sorted(_FOLDER.glob("*.toml"))
    }


def read_settings(source: str | os.PathLike[str], overridden: Collection[str]) -> dict[str, Any]:
    """Read a study or a file. Its keys are those of `Scan`, and `RUN_KEYS`.

    This announces the code that the file will run, apart from that in the `overridden` keys.
    """
    path = user_path(source)
    if is_result(source):
        return _read_result(path)
    if source in descriptions() or not (path.suffix or path.exists()):
        path = _FOLDER / f"{checks.choice('study', str(source), descriptions())}.toml"
    settings = _read_toml(path)
    used = {key: value for key, value in settings.items() if key not in overridden}
    warn_of_degrees(used)
    _announce_imports(path, [used.get(key) for key in _CODE_KEYS])
    return settings


def is_result(source: str | os.PathLike[str]) -> bool:
    """Whether this study is an HDF5 file, whatever its name."""
    path = user_path(source)
    return source not in descriptions() and os.access(path, os.R_OK) and h5py.is_hdf5(path)


def _read_result(path: Path) -> dict[str, Any]:
    """Its own output. Users' functions are known only by their names, and nothing is imported."""
    header = read_header(path)
    settings = {key: getattr(header.scan, key) for key in KEYS} | {"output": str(path)}
    return settings | ({"shard": header.shard} if header.shard else {})


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write decimals with a point, lists in [ ], and "
            'angles and ranges in straight quotes, as in theta = "0.5pi:pi:101".'
        ) from None
    if not table:
        raise InputError(f'{path} sets nothing. Add keys such as theta = "0.5pi:pi:101".')
    settings = {}
    for written, value in table.items():
        key = re.sub(r"[-\s]+", "_", written.strip().lower())
        if key in settings:
            raise InputError(f"{path} sets {key} twice. Remove one.")
        settings[checks.choice(f"key in {path}:", key, KEYS + RUN_KEYS)] = value
    return settings


def _announce_imports(path: Path, values: list[Any]) -> None:
    """A file of settings looks harmless, so say before it runs anything."""
    names = (name for value in values if not isinstance(value, dict) for name in as_list(value))
    references = (name for name in names if isinstance(name, str) and ":" in name)
    for module in dict.fromkeys(reference.partition(":")[0] for reference in references):
        notify(f"{path} runs code: importing the module {module!r} that it names.")
