"""A TOML file's settings under those of the options. The file may come from somebody else."""

from pathlib import Path
from typing import Any

from .._base import checks
from .._base.console import notify
from .._scan.shards import Shard
from .._scan.studies import read_settings
from .._store.disk import as_target
from .._store.opening import open_result

_EITHER = {"extend", "overwrite"}  # The option for one overrides the other too.


def merged_settings(study: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """The settings of a study or a file, if there is one, with the `options` in their place."""
    written = {} if study is None else read_settings(study, overridden=options)
    if options.keys() & _EITHER:
        written = {key: value for key, value in written.items() if key not in _EITHER}
    settings = {"output": "grid.h5"} | written | options
    if "shard" in options and "output" not in options:
        settings["output"] = _for_shard(settings["output"], Shard.of(options["shard"]))
    if "overwrite" not in options and checks.flag("overwrite", written.get("overwrite", False)):
        target = as_target(settings["output"])
        if target and target.exists() and (obstacle := _obstacle(target, written.get("output"))):
            notify(f"overwrite in {study} does not apply to {settings['output']}, {obstacle}.")
            settings["overwrite"] = False
    return settings


def _for_shard(output: Any, shard: Shard) -> str:
    """The jobs of an array share the default output, or their file's, and each needs its own."""
    if not isinstance(output, str):
        raise ValueError(f"The output must be a path, not {output!r}.")
    path = Path(output)
    return str(path.parent / f"{path.stem}-{shard.number}-of-{shard.total}{path.suffix}")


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
