"""``peac-bench scorecard``."""

import math
import re
from typing import TYPE_CHECKING, Annotated

import typer

from .. import _scorecard
from .._base.console import number, table
from . import options as o
from .output import check_picture, print_csv, save_picture

if TYPE_CHECKING:
    import xarray


def scorecard(
    context: typer.Context,
    estimators: Annotated[str | None, o.estimators("all")] = None,
    replications: Annotated[
        str | None, o.text("Simulated experiments in each case. [default: 1000]", metavar="N")
    ] = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    progress: o.Progress = None,
    plot: o.Picture = None,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print a row for each case, theta and estimator.")
    ] = False,
) -> None:
    """Rank estimators under fifteen experiments.

    To rank an estimator of your own, give --estimators all,module:function.
    """
    check_picture(plot)
    options = o.read(context.params, "estimators", "replications", "seed", "workers")
    card = _scorecard.scorecard(**options, progress=progress is not False)
    if csv:
        print_csv(card.reset_coords("settings"), like="rmse", own_text=["case", "settings"])
    else:
        _print_tables(card)
    if plot:
        from .. import plots

        save_picture(plot, lambda: plots.scorecard(card))


def _print_tables(card: "xarray.Dataset") -> None:
    # Names take two lines, so that nine estimators fit 100 columns.
    names = [re.split("(?<=[-:])", name, maxsplit=1) for name in card.estimator.values.tolist()]
    upper, lower = zip(*(["", *parts][-2:] for parts in names), strict=True)
    texts, costs = _scorecard.marked_ratios(card), [f"{c * 1e6:.0f} " for c in card.cost.values]
    for index, theta in enumerate(card.theta.values):
        best = card.best_rmse.values[:, index] * 1e3
        rows = [
            [case, *(each if each[-1] in "*!" else f"{each} " for each in row), number(mrad, ".0f")]
            for case, row, mrad in zip(card.case.values, texts.values[:, index], best, strict=True)
        ]
        medians = [f"{_scorecard.ratio_text(each)} " for each in card.median_ratio.values[index]]
        heading = [f"θ = {theta / math.pi:g}π", *lower, "mrad"]
        rows = [heading, *rows, ["median", *medians, ""], ["cost in µs", *costs, ""]]
        lines = table(["", *upper, "best"], rows, gap=" ").splitlines()
        print(*map(str.rstrip, lines), "", sep="\n")
    print(
        "Entries are RMSE ratios. 1.0 is the best in its row, and the last column gives its RMSE."
    )
    print(_scorecard.NOTES)
    if len(names) == 1:
        print("To compare this estimator with the built-in ones, give --estimators all,NAME.")
