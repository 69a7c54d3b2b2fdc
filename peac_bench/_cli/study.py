"""A TOML file's settings under those of the options. The file may come from somebody else."""

from pathlib import Path
from typing import Any

from .._base import checks
from .._base.console import notify
from .._run.runner import as_target
from .._scan.studies import read_settings
from .._store.reader import open_result


def merged_settings(study: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """The settings of a study or a file, if there is one, with the `options` in their place."""
    written = {} if study is None else read_settings(study, overridden=options)
    settings = {"output": "grid.h5"} | written | options
    if "overwrite" not in options and checks.flag("overwrite", written.get("overwrite", False)):
        target = as_target(settings["output"])
        if target and target.exists() and (obstacle := _obstacle(target, written.get("output"))):
            notify(f"overwrite in {study} does not apply to {settings['output']}, {obstacle}.")
            settings["overwrite"] = False
    return settings


def _obstacle(target: Path, named: Any) -> str | None:
    """Why a file may not replace `target`, if it `named` this as its output."""
    own = Path(named).expanduser() if isinstance(named, str) else None
    if not (own and own.exists() and own.samefile(target)):
        return "which it does not name as its output"
    try:
        with open_result(target):
            return None
    except ValueError:
        return "which cannot be read as a result file"
