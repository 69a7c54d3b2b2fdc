"""Scans written as TOML: the ready-made studies, and users' files."""

import os
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .._base import checks
from .._base.console import notify
from .._base.errors import InputError
from .._estimators.registry import as_list
from .._files.decoding import read_text
from .._files.find_files import user_path
from .scan import KEYS, Scan

RUN_KEYS = ("output", "workers", "scheduler", "progress", "overwrite", "extend", "shard")
_CODE_KEYS = ("estimators", "simulator")  # Those that may hold module:function

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout has it alongside.
_FOLDER = _PACKAGE / "scans" if (_PACKAGE / "scans").is_dir() else _PACKAGE.parent / "scans"


def study(source: str | os.PathLike[str], /, **overrides: Any) -> Scan:
    """Return a ready-made scan, or one from a TOML file.

    Parameters
    ----------
    source
        ``"theta"``, ``"baseline-noise"``, ``"alpha"``, ``"lsq-vs-mle"``, ``"outliers"``,
        ``"projection-noise"``, or a path. A file that names an estimator or a simulator as
        ``module:function`` runs that module's code, and a line on standard error says so.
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
    if source in descriptions() or not (path.suffix or path.exists()):
        path = _FOLDER / f"{checks.choice('study', str(source), descriptions())}.toml"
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
    _announce_imports(path, [settings.get(key) for key in _CODE_KEYS if key not in overridden])
    return settings


def _announce_imports(path: Path, values: list[Any]) -> None:
    """A file of settings looks harmless, so say before it runs anything."""
    names = (name for value in values if not isinstance(value, dict) for name in as_list(value))
    references = (name for name in names if isinstance(name, str) and ":" in name)
    for module in dict.fromkeys(reference.partition(":")[0] for reference in references):
        notify(f"{path} runs code: importing the module {module!r} that it names.")
