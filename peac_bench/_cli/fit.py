"""``peac-bench fit``."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import measured
from .._base.console import notify, number, table
from .._estimators.compiling import HISTOGRAM_KERNELS, also_compiling
from .._estimators.registry import as_list
from .._files.output import check_output
from .._groups import label_text
from ..measured._fit import USUAL
from ..measured._fitted_experiment import NO_SCAN
from ..measured._interval import CONFIDENCE
from ..measured._report import discussion, phase_table
from . import options as o
from .output import check_picture, print_json, save_picture

_OF_PAIRS = ("plus", "minus", "alpha", "confidence", "save_scan")
_OF_MIXTURE = ("signal", "amplitude", "weights", "method")
_PHASE_KEYS = ("group", "estimator", "theta", "uncertainty", "corrected", "lower", "upper")
_QUOTE_KEYS = ("estimator", "corrected", "lower", "upper")


def fit(
    context: typer.Context,
    files: o.Files,
    plus: o.Plus = None,
    minus: o.Minus = None,
    by: Annotated[
        str | None, o.text("Fit each value of this column apart. [default: one fit]", metavar="COL")
    ] = None,
    rows: o.Rows = None,
    estimators: Annotated[str | None, o.estimators(",".join(USUAL))] = None,
    alpha: Annotated[
        str | None, o.text("PEAC's projection; auto takes the more precise. [default: pi/4]")
    ] = None,
    confidence: Annotated[str | None, o.text(f"Of the interval. [default: {CONFIDENCE}]")] = None,
    signal: o.Signal = None,
    amplitude: Annotated[str | None, o.text("With --signal: that of a single state.")] = None,
    weights: Annotated[
        str | None, o.text("With --signal: the weights plus,zero,minus.", metavar="A,B,C")
    ] = None,
    method: o.Method = None,
    bootstrap: o.Bootstrap = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    progress: o.Progress = None,
    plot: o.Picture = None,
    save_scan: Annotated[
        Path | None, o.text("Write the fitted experiment as a TOML scan.", metavar="FILE")
    ] = None,
    overwrite: o.Overwrite = None,
    json: o.Json = False,
) -> None:
    """Estimate theta from measured shots, with an interval.

    Give two signals, or one unresolved mixture. Without --plus and --minus, the columns of those
    names are taken, or else the only two that hold numbers and are no clock.
    """
    params = context.params
    mixed = bool(o.given(params, *_OF_MIXTURE))
    if mixed and (o.given(params, *_OF_PAIRS) or not (amplitude and weights)):
        raise ValueError(
            "Give either two signals (--plus, --minus, --alpha, --confidence, --save-scan), "
            "or one mixture (--signal with --amplitude and --weights)."
        )
    check_picture(plot)
    if save_scan and by is not None:
        raise ValueError("--save-scan describes one experiment. Leave out --by, or split the file.")
    if save_scan:
        check_output(save_scan, [".toml"], overwrite=bool(overwrite))
    if mixed:
        _fit_mixture(o.read_files(files, signal=signal or True, by=by, rows=rows), params)
        return

    options = o.read(params, "estimators", "alpha", "confidence") | o.resampling(params)
    shots = o.read_files(files, plus=plus, minus=minus, by=by, rows=rows)
    with also_compiling(HISTOGRAM_KERNELS if plot else ()):
        reports = measured.analyse(**shots, **options)
    found = [(phase, report) for report in reports for phase in report.phases]
    _print(found, reports[0].confidence, discussion(reports), json)
    if plot:
        from .. import plots

        save_picture(plot, lambda: plots.report(reports))
    _check_any_theta([phase for phase, _ in found])
    if save_scan:
        if (scan := reports[0].scan) is None:
            raise ValueError(NO_SCAN)
        scan.save(save_scan, overwrite=bool(overwrite))
        notify(f"Wrote {save_scan}")


def _fit_mixture(shots: dict[str, Any], params: dict[str, Any]) -> None:
    options = o.read(params, "amplitude", "weights") | o.resampling(params)
    phases = [
        phase
        for name in as_list(params["method"] or params["estimators"] or "lsq")
        for phase in measured.fit_mixture(**shots, method=name.removeprefix("peac-"), **options)
    ]
    rows = [
        [label_text(c.group), str(c.shots), number(c.amplitude, ".4g"), number(c.sigma, ".4g")]
        for c in measured.calibrate(shots["signal"], by=shots.get("by"))
    ]
    fitted = "Fitted to the mixture:\n" + table(["group", "shots", "amplitude", "sigma"], rows)
    _print([(phase, None) for phase in phases], CONFIDENCE, fitted, params["json"])
    if params["plot"]:
        from ..plots._fit_figure import mixture_figure

        save_picture(Path(params["plot"]), lambda: mixture_figure(**shots, phases=phases))
    _check_any_theta(phases)


def _print(rows: list[Any], confidence: float, rest: str, json: bool) -> None:
    """Each row is a phase and its report. Beside JSON, the `rest` goes to standard error."""
    if json:
        print_json(_record(*row) for row in rows)
    else:
        print(phase_table([phase for phase, _ in rows], confidence))
    print(f"\n{rest}", file=sys.stderr if json else sys.stdout)


def _record(phase: measured.Phase, report: measured.Report | None) -> dict[str, Any]:
    quote = None
    if report and report.quote:
        quote = {key: getattr(report.quote, key) for key in _QUOTE_KEYS}
        quote["distortion"] = report.distortion
    values = {key: getattr(phase, key) for key in _PHASE_KEYS}
    return values | {"verdict": report and report.verdict, "quote": quote}


def _check_any_theta(phases: list[measured.Phase]) -> None:
    if all(math.isnan(each.theta) for each in phases):
        raise ValueError("No estimator found a θ. Check that the columns are the right ones.")
