"""``peac-bench run``."""

import time
from typing import Annotated

import typer

from .._base.console import printable, shell_word
from .._run.forecast import forecast
from .._run.pool import check_workers
from .._run.request import Request
from .._run.runner import complete
from .._scan.definition import KEYS, Scan
from .._scan.studies import RUN_KEYS, descriptions
from .._store.reader import read_grid
from . import options as o
from .output import duration
from .report import print_estimators
from .study import merged_settings

SECTIONS = {"The scan": KEYS, "The run": (*RUN_KEYS, "dry_run")}


def list_studies() -> str:
    lines = [f"  {name:<17} {description}" for name, description in descriptions().items()]
    return "\n".join(["\b", "Studies:", *lines])  # \b keeps the lines from being joined.


@o.takes_settings(theta="[default: 0.5pi:pi:51]")
def run(
    context: typer.Context,
    study: Annotated[
        str | None, typer.Argument(help="A study's name or a TOML file.", show_default=False)
    ] = None,
    alpha: o.Alpha = None,
    estimators: Annotated[str | None, o.estimators("peac-lsq,peac-mle")] = None,
    replications: Annotated[
        str | None, o.text("Simulated experiments in each cell. [default: 1000]", metavar="N")
    ] = None,
    seed: o.Seed = None,
    out_of_range: Annotated[
        str | None, o.text("For a cosine outside [-1, 1]. [default: clip]", metavar="clip|drop")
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
        str | None, o.text("The result file. [default: grid.h5]", "--output", "-o", metavar="FILE")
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
    shard: Annotated[
        str | None,
        o.text("Compute only this share of the cells, as in 3/10. [default: all]", metavar="I/N"),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only estimate the cost.")] = False,
    **_settings: str | None,
) -> None:
    """Run a scan, resume it or extend it.

    Values may be lists (0.03,0.063) or ranges with both ends (0.5pi:pi:101). Each combination of
    them is a cell of the grid. Options override the study, and the study the defaults.
    """
    settings = merged_settings(study, o.given(context.params, *KEYS, *RUN_KEYS))
    if parameter:
        earlier = settings.get("parameters")
        kept = earlier if isinstance(earlier, dict) else {}
        settings["parameters"] = kept | o.parameters(parameter)
    scan = Scan(**o.given(settings, *KEYS))
    output, workers = settings["output"], settings.get("workers")
    request = Request.of(scan, output, **o.given(settings, "overwrite", "extend", "shard"))
    if dry_run:
        _print_forecast(request, check_workers(workers))
        return

    began = time.monotonic()
    result = complete(request, workers, settings.get("scheduler"), settings.get("progress", True))
    elapsed, grid = duration(time.monotonic() - began), read_grid(result, estimates=False)
    done, total = int(grid.done.sum()), grid.done.size
    if done < total:
        share = f"shard {request.shard} is done, with {done:,} of {total:,} cells"
        print(printable(f"{output}: {share}, after {elapsed}."))
        print("Next: join the shards with peac-bench merge FILE... -o FILE")
        return
    print(printable(f"{output}: all {total:,} cells are done, after {elapsed}."), "\n")
    print_estimators(grid)
    name = shell_word(output)
    print(f"\nNext: peac-bench show {name}, or peac-bench plot {name}")


def _print_forecast(request: Request, workers: int) -> None:
    cost, scan = forecast(request), request.scan
    print(f"cells      {cost.cells:,} ({cost.missing:,} to compute)")
    print(f"fits       {'at most ' if scan.precision else ''}{cost.fits:,} estimates of θ")
    print(f"file size  {cost.file_bytes / 1e6:,.1f} MB")
    print(f"one core   about {duration(cost.core_seconds)}")
    print(f"run time   about {duration(cost.core_seconds / workers)} on {workers} free core(s)")
