"""``peac-bench bench``."""

from dataclasses import asdict
from typing import Annotated

from .._bench import timing
from .._estimators.table import BUILT_IN
from . import options as o
from .output import duration, number, print_json, print_table


def bench(
    estimators: Annotated[str | None, o.estimators("all of ours")] = None, json: o.Json = False
) -> None:
    """Time the estimators, against each other and plain SciPy."""
    timings = timing.bench(list(BUILT_IN) if estimators is None else estimators)
    if json:
        print_json(map(asdict, timings))
        return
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
    print_table([*header, "a million", "compile or load"], rows)
    print(
        "\nCPU time on one core, shots included, for θ from π/2 to π. PEAC makes four fits (both\n"
        "signals, sum and difference); its RMSE is the sum's. A draw is the time that NumPy takes\n"
        "for one replication's shots. The paper's scan has a million replications."
    )
