"""``peac-bench bench``."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

from .._base.console import number, table
from .._bench import timing
from .._estimators.registry import BUILT_IN
from . import options as o
from .output import check_picture, duration, print_json, save_picture

_SHOTS = ",".join(map(str, timing.SHOTS))


def bench(
    estimators: Annotated[str | None, o.estimators("all of ours")] = None,
    shots: Annotated[
        str, o.text(f"Numbers of shots to compare. [default: {_SHOTS}]", metavar="A,B")
    ] = _SHOTS,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Time the estimators, against each other and plain SciPy."""
    check_picture(plot)
    timings = timing.bench(list(BUILT_IN) if estimators is None else estimators, shots)
    if json:
        print_json(map(asdict, timings))
    else:
        _print_summary(timings)
        if len(timings[0].by_shots) > 1:
            _print_by_shots(timings)
    if plot:
        from ..plots._bench_figure import costs_figure

        save_picture(plot, lambda: costs_figure(timings))


def _print_summary(timings: list[timing.Timing]) -> None:
    header = ["estimator", "µs/replication", "draws", "÷ LSQ", "× SciPy", "RMSE (rad)"]
    rows = [
        [
            each.estimator,
            number(each.seconds_per_replication * 1e6, ".1f"),
            number(each.draws, ".2f"),
            number(each.ratio_to_lsq, ".2f"),
            number(each.speedup_over_scipy, ",.0f"),
            number(each.rmse, ".4f"),
            duration(each.million_replications_seconds),
            duration(each.compile_seconds),
        ]
        for each in timings
    ]
    print(table([*header, "a million", "compile or load"], rows))
    print(
        "\nCPU time on one core, with 300 shots and θ from π/2 to π. PEAC makes four fits (both\n"
        "signals, sum and difference); its RMSE is the sum's. A draw is the time that NumPy takes\n"
        "for one replication's shots. The paper's scan has a million replications."
    )


def _print_by_shots(timings: list[timing.Timing]) -> None:
    first = timings[0].by_shots

    def print_figure(heading: str, cell: Callable[[timing.AtShots], str], *more: list[str]) -> None:
        print(f"\n{heading}")
        rows = [[each.estimator, *map(cell, each.by_shots)] for each in timings]
        print(table(["shots", *(f"{at.shots:,}" for at in first)], [*rows, *more]))

    bound = ["Cramér–Rao bound", *(number(at.cramer_rao_far_from_pi, ".4f") for at in first)]
    print_figure("µs/replication", lambda at: number(at.seconds_per_replication * 1e6, ",.1f"))
    print_figure(f"RMSE (rad), {timing.FAR}", lambda at: number(at.rmse_far_from_pi, ".4f"), bound)
    print_figure(f"RMSE (rad), {timing.NEAR}", lambda at: number(at.rmse_near_pi, ".4f"))
    if any(at.failed for each in timings for at in each.by_shots):
        print_figure("Fits that failed, and are not in the RMSE", lambda at: f"{at.failed:.2%}")
