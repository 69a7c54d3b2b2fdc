"""``peac-bench bench``."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._base.console import number, table
from .._bench import timing
from .._experiment.settings import PAPER, SETTINGS
from .._slices import describe
from . import options as o
from .output import check_picture, duration, print_json, save_picture

if TYPE_CHECKING:
    import xarray

_SHOTS = ",".join(map(str, timing.SHOTS))
_KEYS = "estimator seconds_per_replication draws ratio_to_lsq speedup_over_scipy rmse"
_KEYS += " million_replications_seconds compile_seconds"
_KEYS_BY_SHOTS = "shots seconds_per_replication rmse rmse_far_from_pi rmse_near_pi"
_KEYS_BY_SHOTS += " cramer_rao_far_from_pi failed"
_SPREAD = {"cost_lower": "fastest_round_seconds", "cost_upper": "slowest_round_seconds"}
_MEANINGS = {
    "spread": f"the fastest and the slowest of {timing.ROUNDS} rounds. The cost is their median",
    "draws": "the cost as a multiple of the time that NumPy needs just to simulate the shots",
    "÷ LSQ": "the cost as a multiple of that of peac-lsq",
    "× SciPy": "how many times faster this is than the same method in plain SciPy",
    "time for 1e6": "the time for a million replications, the size of the paper's scan",
    "start-up time": "the time to compile or load the estimator, once",
}


@o.takes_settings(
    theta=f"Costs and errors are averaged over its values. [default: {timing.THETAS}]"
)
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
    **settings: str | None,
) -> None:
    """Time the estimators, against each other and plain SciPy.

    A setting with several values, as in --sigma 0.005,0.063, gets tables for each.
    """
    check_picture(plot)
    chosen = "all" if estimators is None else estimators
    costs = timing.bench(chosen, shots=shots, scipy=not no_scipy, **o.given(settings, *SETTINGS))
    if json:
        print_json(_records(costs))
    else:
        _print_tables(costs)
    if plot:
        from .. import plots

        save_picture(plot, lambda: plots.costs(costs))


def _each(costs: "xarray.Dataset", dim: str) -> Iterator["xarray.Dataset"]:
    return (costs.isel({dim: index}) for index in range(costs.sizes[dim]))


def _records(costs: "xarray.Dataset") -> Iterator[dict[str, Any]]:
    def record(part: "xarray.Dataset", keys: str) -> dict[str, Any]:
        return {key: part[key].item() for key in keys.split()}

    named = costs.rename({"cost": "seconds_per_replication"} | _SPREAD)
    spread = " ".join(_SPREAD.values())
    for varied, part in timing.experiments(named):
        settings = {name: part.attrs.get(name) for name in SETTINGS if name != "shots"}
        settings |= record(part, " ".join(varied))
        for own in _each(part, "estimator"):
            usual = own.sel(shots=PAPER.shots)
            by_shots = [record(each, f"{_KEYS_BY_SHOTS} {spread}") for each in _each(own, "shots")]
            more = {"by_shots": by_shots} | record(usual, spread) | {"settings": settings}
            yield record(usual, _KEYS) | more


def _print_tables(costs: "xarray.Dataset") -> None:
    """First the summary of each experiment, then what its columns mean, and then the details."""
    parts = {describe(part, varied): part for varied, part in timing.experiments(costs)}
    columns: dict[str, None] = {}
    for name, part in parts.items():
        header, *rows = _summary(part.sel(shots=PAPER.shots))
        print(table([name or header[0], *header[1:]], rows), end="\n\n")
        columns |= dict.fromkeys(header)
    experiment = " and ".join(filter(None, [costs.rmse.phases, costs.attrs["settings"]]))
    print(
        f"Times are CPU time on one core to simulate and fit 300 shots, with {experiment}.\n"
        "PEAC's time covers four fits: each signal, the sum and the difference.\n"
        "PEAC's RMSE uses only the θ found from the sum."
    )
    print(*(f"{name}: {_MEANINGS[name]}." for name in columns if name in _MEANINGS), sep="\n")
    for name, part in parts.items() if costs.sizes["shots"] > 1 else ():
        _print_by_shots(part, name)


def _summary(costs: "xarray.Dataset") -> list[list[str]]:
    """A header, and a row for each estimator."""
    header = ["estimator", "µs/replication", "spread", "draws", "÷ LSQ", "× SciPy", "RMSE (rad)"]
    rows = [
        [
            each.estimator.item(),
            number(each.cost * 1e6, ".1f"),
            f"{number(each.cost_lower * 1e6, '.1f')}–{number(each.cost_upper * 1e6, '.1f')}",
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
    return [[row[index] for index in shown] for row in (header, *rows)]


def _print_by_shots(costs: "xarray.Dataset", experiment: str) -> None:
    def print_table(heading: str, values: "xarray.DataArray", form: str, *more: list[str]) -> None:
        rows = [
            [name, *(number(each, form) for each in row)]
            for name, row in zip(costs.estimator.values.tolist(), values.values, strict=True)
        ]
        print("\n" + "; ".join(filter(None, [heading, experiment])))
        print(table(["shots", *(f"{count:,}" for count in costs.shots.values)], [*rows, *more]))

    bound = [number(each, ".4f") for each in costs.cramer_rao_far_from_pi.values]
    print_table("µs/replication", costs.cost * 1e6, ",.1f")
    for name, phases in timing.phases_of(costs).items():
        more = [["Cramér–Rao bound", *bound]] if name == "rmse_far_from_pi" else []
        print_table(f"RMSE (rad), {phases}", costs[name], ".4f", *more)
    if costs.failed.any():
        print_table("Fits that failed, and are not in the RMSE", costs.failed, ".2%")
