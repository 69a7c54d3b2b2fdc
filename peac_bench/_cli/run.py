"""``peac-bench run``."""

import time
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base import checks
from .._base.console import notify, printable, shell_word
from .._base.errors import InputError
from .._files.find_files import user_path
from .._files.output import result_path
from .._run.dry_run import forecast
from .._run.merge import merge_files
from .._run.missing_cells import Plan
from .._run.run import complete
from .._run.studies import PLAN_KEYS, RUN_KEYS, descriptions, is_result, read_settings
from .._scan.scan import KEYS, Scan
from .._scan.shards import Shard
from .._store.read import open_result, read_grid
from . import options as o
from .output import duration
from .show import print_estimators

SECTIONS = {"The scan": KEYS, "The run": (*RUN_KEYS, "dry_run")}

# An option also overrides those keys of a file that contradict it.
_OPPOSITES = {
    "overwrite": {"extend", "keep_cells"},
    "extend": {"overwrite"},
    "keep_cells": {"overwrite"},
}


def list_studies() -> str:
    lines = [f"  {name:<17} {description}" for name, description in descriptions().items()]
    return "\n".join(["\b", "Studies:", *lines])  # \b keeps the lines from being joined.


@o.takes_settings(theta="[default: 0.5pi:pi:51]")
def run(
    context: typer.Context,
    study: Annotated[
        str | None,
        typer.Argument(help="A study's name, a TOML file or a result file.", show_default=False),
    ] = None,
    alpha: o.Alpha = None,
    estimators: Annotated[str | None, o.estimators("peac-lsq,peac-mle")] = None,
    replications: Annotated[
        str | None, o.text("Simulated experiments in each cell. [default: 1000]", metavar="N")
    ] = None,
    seed: o.Seed = None,
    out_of_range: Annotated[
        str | None,
        o.text(
            "What PEAC does with a cosine outside [-1, 1]. [default: clip]", metavar="clip|drop"
        ),
    ] = None,
    keep_estimates: Annotated[bool | None, o.switch("Store every estimate. [default: off]")] = None,
    precision: Annotated[
        str | None,
        o.text("Stop each cell at this standard error of the bias. [default: off]", metavar="RAD"),
    ] = None,
    common_shots: o.CommonShots = None,
    simulator: o.Simulator = None,
    parameter: o.Parameter = None,
    output: Annotated[
        str | None,
        o.text(
            "The result file. [default: the one given, or grid.h5]",
            "--output",
            "-o",
            metavar="FILE",
        ),
    ] = None,
    workers: o.Workers = None,
    scheduler: Annotated[
        str | None, o.text("Compute on a Dask cluster. [default: this machine]", metavar="ADDRESS")
    ] = None,
    progress: o.Progress = None,
    overwrite: o.Overwrite = None,
    extend: Annotated[
        bool | None, typer.Option("--extend", help="Add these values and estimators to the file.")
    ] = None,
    keep_cells: o.KeepCells = None,
    shard: Annotated[
        str | None,
        o.text("Compute only this share of the cells, as in 3/10. [default: all]", metavar="I/N"),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say what would be added, and the cost.")
    ] = False,
    **_settings: str | None,
) -> None:
    """Run a scan, resume it or extend it.

    Values may be lists (0.03,0.063) or ranges with both ends (0.5pi:pi:101). Each combination of
    settings is one cell of the grid. All alphas are computed in each cell. Options override the
    study. To add to a result file, give it as the study, with --extend and only what is new.
    """
    settings = _merged_settings(study, o.given(context.params, *KEYS, *RUN_KEYS))
    if parameter:
        earlier = settings.get("parameters")
        kept = earlier if isinstance(earlier, dict) else {}
        settings["parameters"] = kept | o.parameters(parameter)
    scan = Scan(**o.given(settings, *KEYS))
    output, workers = settings["output"], settings.get("workers")
    make_plan = partial(Plan, scan, **o.given(settings, *PLAN_KEYS))
    extend = settings.get("extend", False)
    original = _to_be_copied(study, output) if extend else None
    if dry_run:
        _print_forecast(make_plan(path=original or output), checks.workers(workers), extend)
        return
    if original:
        make_plan(path=original).count_cells()  # What would be refused leaves no copy behind.
        merge_files(original, output, overwrite=False, keep_cells=False)

    began = time.monotonic()
    scheduler, progress = settings.get("scheduler"), settings.get("progress", True)
    result = complete(partial(make_plan, path=output), workers, scheduler, progress)
    elapsed, grid = duration(time.monotonic() - began), read_grid(result, estimates=False)
    done, total = int(grid.done.sum()), grid.done.size
    if done < total:
        share = f"shard {Shard.of(settings['shard'])} is done, with {done:,} of {total:,} cells"
        print(printable(f"{output}: {share}, after {elapsed}."))
        print("Next: join the shards with peac-bench merge FILE... -o FILE")
        return
    print(printable(f"{output}: all {total:,} cells are done, after {elapsed}."), "\n")
    print_estimators(grid)
    name = shell_word(output)
    print(f"\nNext: peac-bench show {name}, or peac-bench plot {name}")


def _print_forecast(plan: Plan, workers: int, extend: bool) -> None:
    cost, scan = forecast(plan, workers), plan.scan
    for addition in plan.added.values() or (["nothing"] if extend and plan.sources else []):
        print(printable(f"adds       {addition}"))
    print(f"cells      {cost.cells:,} ({cost.missing:,} to compute)")
    print(f"fits       {'at most ' if scan.precision else ''}{cost.fits:,} estimates of θ")
    print(f"file size  {cost.file_bytes / 1e6:,.1f} MB")
    print(f"one core   about {duration(cost.core_seconds)}")
    print(f"run time   about {duration(cost.core_seconds / workers)} on {workers} free core(s)")


def _merged_settings(study: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """The settings of a study or a file, if there is one, with the `options` in their place.

    The file may come from somebody else, so its `overwrite` replaces only its own results.
    """
    written = {} if study is None else read_settings(study, overridden=options)
    contradicted = {key for option in options for key in _OPPOSITES.get(option, ())}
    written = {key: value for key, value in written.items() if key not in contradicted}
    settings = {"output": "grid.h5"} | written | options
    shard = Shard.of(options["shard"]) if "shard" in options else None
    if shard and "output" not in options and shard != written.get("shard"):
        settings["output"] = _for_shard(settings["output"], shard)
    if "overwrite" not in options and checks.flag("overwrite", written.get("overwrite", False)):
        target = result_path(settings["output"])
        if target and target.exists() and (obstacle := _obstacle(target, written.get("output"))):
            notify(f"overwrite in {study} does not apply to {settings['output']}, {obstacle}.")
            settings["overwrite"] = False
    return settings


def _to_be_copied(study: str | None, output: Any) -> str | None:
    """A result file that is extended into a new file gives it its cells first."""
    target = result_path(output)
    return study if study and is_result(study) and target and not target.exists() else None


def _for_shard(output: Any, shard: Shard) -> str:
    """The jobs of an array share the default output, or their file's, and each needs its own."""
    if not isinstance(output, str):
        raise InputError(f"The output must be a path, not {output!r}.")
    path = Path(output)
    return str(path.parent / f"{path.stem}-{shard.number}-of-{shard.total}{path.suffix}")


def _obstacle(target: Path, named: Any) -> str | None:
    """Why a TOML file whose output is `named` may not replace `target`, or None if it may."""
    own = user_path(named) if isinstance(named, str) else None
    if not (own and own.exists() and own.samefile(target)):
        return "which it does not name as its output"
    try:
        with open_result(target):
            return None
    except ValueError:
        return "which cannot be read as a result file"
