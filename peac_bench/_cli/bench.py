"""``peac-bench bench``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._base.console import number, table
from .._bench import timing
from .._experiment.settings import PAPER
from . import options as o
from .output import check_picture, duration, print_json, save_picture

if TYPE_CHECKING:
    import xarray

_SHOTS = ",".join(map(str, timing.SHOTS))
_KEYS = "estimator seconds_per_replication draws ratio_to_lsq speedup_over_scipy rmse"
_KEYS += " million_replications_seconds compile_seconds"
_KEYS_BY_SHOTS = "shots seconds_per_replication rmse rmse_far_from_pi rmse_near_pi"
_KEYS_BY_SHOTS += " cramer_rao_far_from_pi failed"
_MEANINGS = {
    "draws": "the cost as a multiple of the time that NumPy needs just to simulate the shots",
    "÷ LSQ": "the cost as a multiple of that of peac-lsq",
    "× SciPy": "how many times faster this is than the same method in plain SciPy",
    "time for 1e6": "the time for a million replications, the size of the paper's scan",
    "start-up time": "the time to compile or load the estimator, once",
}


def bench(
    estimators: Annotated[str | None, o.estimators("all")] = None,
    shots: Annotated[
        str, o.text(f"Numbers of shots to compare. [default: {_SHOTS}]", metavar="A,B")
    ] = _SHOTS,
    no_scipy: Annotated[
        bool, typer.Option("--no-scipy", help="Skip plain SciPy, which takes most of the time.")
    ] = False,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Time the estimators, against each other and plain SciPy."""
    check_picture(plot)
    costs = timing.bench(
        "all" if estimators is None else estimators, shots=shots, scipy=not no_scipy
    )
    if json:
        print_json(_records(costs))
    else:
        _print_summary(costs.sel(shots=PAPER.shots))
        if costs.sizes["shots"] > 1:
            _print_by_shots(costs)
    if plot:
        from .. import plots

        save_picture(plot, lambda: plots.costs(costs))


def _each(costs: "xarray.Dataset", dim: str) -> Iterator["xarray.Dataset"]:
    return (costs.isel({dim: index}) for index in range(costs.sizes[dim]))


def _records(costs: "xarray.Dataset") -> Iterator[dict[str, Any]]:
    def record(part: "xarray.Dataset", keys: str) -> dict[str, Any]:
        return {key: part[key].item() for key in keys.split()}

    for own in _each(costs.rename(cost="seconds_per_replication"), "estimator"):
        by_shots = [record(each, _KEYS_BY_SHOTS) for each in _each(own, "shots")]
        yield record(own.sel(shots=PAPER.shots), _KEYS) | {"by_shots": by_shots}


def _print_summary(costs: "xarray.Dataset") -> None:
    header = ["estimator", "µs/replication", "draws", "÷ LSQ", "× SciPy", "RMSE (rad)"]
    rows = [
        [
            each.estimator.item(),
            number(each.cost * 1e6, ".1f"),
            number(each.draws, ".2f"),
            number(each.ratio_to_lsq, ".2f"),
            number(each.speedup_over_scipy, ",.0f"),
            number(each.rmse, ".4f"),
            duration(each.million_replications_seconds.item()),
            duration(each.compile_seconds.item()),
        ]
        for each in _each(costs, "estimator")
    ]
    header += ["time for 1e6", "start-up time"]
    has_scipy = bool(costs.speedup_over_scipy.notnull().any())
    shown = [index for index, name in enumerate(header) if has_scipy or name != "× SciPy"]
    header, *rows = ([row[index] for index in shown] for row in (header, *rows))
    print(table(header, rows))
    print(
        "\nTimes are CPU time on one core to simulate and fit 300 shots, with θ from π/2 to π.\n"
        "PEAC's time covers four fits: each signal, the sum and the difference.\n"
        "PEAC's RMSE uses only the θ found from the sum."
    )
    print(*(f"{name}: {_MEANINGS[name]}." for name in header if name in _MEANINGS), sep="\n")


def _print_by_shots(costs: "xarray.Dataset") -> None:
    def print_table(heading: str, values: "xarray.DataArray", form: str, *more: list[str]) -> None:
        rows = [
            [name, *(number(each, form) for each in row)]
            for name, row in zip(costs.estimator.values.tolist(), values.values, strict=True)
        ]
        print(f"\n{heading}")
        print(table(["shots", *(f"{count:,}" for count in costs.shots.values)], [*rows, *more]))

    bound = [number(each, ".4f") for each in costs.cramer_rao_far_from_pi.values]
    print_table("µs/replication", costs.cost * 1e6, ",.1f")
    print_table(
        f"RMSE (rad), {timing.FAR}", costs.rmse_far_from_pi, ".4f", ["Cramér–Rao bound", *bound]
    )
    print_table(f"RMSE (rad), {timing.NEAR}", costs.rmse_near_pi, ".4f")
    if costs.failed.any():
        print_table("Fits that failed, and are not in the RMSE", costs.failed, ".2%")
