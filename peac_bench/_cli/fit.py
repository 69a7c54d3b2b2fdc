"""``peac-bench fit``."""

import math
import sys
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import measured
from .._base.console import notify, number, table
from .._base.errors import InputError
from .._base.source import reading_from
from .._estimators.compiling import HISTOGRAM_KERNELS, also_compiling
from .._estimators.registry import as_list
from .._files.output import check_output
from .._groups import label_text
from . import options as o
from .output import check_picture, print_json, print_rows, save_picture

_DEFAULTS = {name: each.default for name, each in signature(measured.analyse).parameters.items()}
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
        str | None, o.text("Group the shots by this column. [default: one fit]", metavar="COL")
    ] = None,
    rows: o.Rows = None,
    select: o.SelectShots = None,
    estimators: Annotated[str | None, o.estimators(",".join(_DEFAULTS["estimators"]))] = None,
    alpha: Annotated[
        str | None, o.text("PEAC's angle; auto picks the sum or the difference. [default: pi/4]")
    ] = None,
    confidence: Annotated[
        str | None,
        o.text(f"The interval's confidence level. [default: {_DEFAULTS['confidence']}]"),
    ] = None,
    signal: o.Signal = None,
    amplitude: Annotated[
        str | None, o.text("With --signal: the fringe amplitude of one state alone.")
    ] = None,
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
    details: Annotated[
        bool,
        typer.Option("--details", help="Also print the fitted settings and every result."),
    ] = False,
    json: o.Json = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print each group's answer as CSV.")] = False,
) -> None:
    """Estimate theta from measured shots, with an interval.

    Give two signals, or one unresolved mixture. Without --plus and --minus, the columns of those
    names are taken, or else the only two numeric columns, not counting times and counters.
    """
    params = context.params
    mixed = bool(o.given(params, *_OF_MIXTURE))
    if mixed and (o.given(params, *_OF_PAIRS) or not (amplitude and weights)):
        raise InputError(
            "Give either two signals (--plus, --minus, --alpha, --confidence, --save-scan), "
            "or one mixture (--signal with --amplitude and --weights)."
        )
    if json and csv:
        raise InputError("Give either --json or --csv.")
    check_picture(plot)
    if save_scan and by is not None:
        raise InputError("--save-scan describes one experiment. Use --select in place of --by.")
    if save_scan:
        check_output(save_scan, [".toml"], overwrite=bool(overwrite))
    signals = {"signal": signal or True} if mixed else {"plus": plus, "minus": minus}
    shots = o.read_files(files, **signals, by=by, rows=rows, select=select)
    with reading_from(shots.rows, by):
        (_fit_mixture if mixed else _fit_pairs)(shots, params)


def _fit_pairs(shots: dict[str, Any], params: dict[str, Any]) -> None:
    options = o.read(params, "estimators", "alpha", "confidence") | o.resampling(params)
    with also_compiling(HISTOGRAM_KERNELS if params["plot"] else ()):
        reports = measured.analyse(**shots, **options)
    details = params["details"] or "estimators" in options
    text = measured.describe(reports, details=details)
    if params["json"]:
        print_json(_record(phase, each) for each in reports for phase in each.phases)
    elif params["csv"]:
        print_rows(list(map(_answer, reports)))
    if params["json"] or params["csv"]:
        print(text if params["details"] else text.partition("\n\n")[0], file=sys.stderr)
    else:
        print(text)
    if params["plot"]:
        from .. import plots

        name = params["by"] or "group"
        save_picture(Path(params["plot"]), lambda: plots.report(reports, by=name, details=details))
    _check_any_theta([phase for each in reports for phase in each.phases])
    if path := params["save_scan"]:
        if (scan := reports[0].scan) is None:
            raise InputError(f"{path} was not written: {reports[0].reason}, so no scan matches.")
        scan.save(path, overwrite=bool(params["overwrite"]))
        notify(f"Wrote {path}")


def _fit_mixture(shots: dict[str, Any], params: dict[str, Any]) -> None:
    options = o.read(params, "amplitude", "weights") | o.resampling(params)
    phases = [
        phase
        for name in as_list(params["method"] or params["estimators"] or "lsq")
        for phase in measured.fit_mixture(**shots, method=name.removeprefix("peac-"), **options)
    ]
    if params["json"]:
        print_json(_record(phase, None) for phase in phases)
    elif params["csv"]:
        print_rows([{key: getattr(phase, key) for key in _PHASE_KEYS[:4]} for phase in phases])
    else:
        print(measured.describe(phases))
    if params["details"] or params["estimators"]:
        rows = [
            [label_text(c.group), str(c.shots), number(c.amplitude, ".4g"), number(c.sigma, ".4g")]
            for c in measured.calibrate(shots["signal"], by=shots.get("by"))
        ]
        fitted = table(["group", "shots", "amplitude", "sigma"], rows)
        stream = sys.stderr if params["json"] or params["csv"] else sys.stdout
        print(f"\nFitted to the mixture:\n{fitted}", file=stream)
    if params["plot"]:
        from ..plots._fit_figure import mixture_figure

        name = params["by"] or "group"
        save_picture(
            Path(params["plot"]), lambda: mixture_figure(**shots, phases=phases, name=name)
        )
    _check_any_theta(phases)


def _answer(report: measured.Report) -> dict[str, Any]:
    """A row of ``--csv``. Its θ is the quoted one, and so is corrected."""
    best = report.quote
    values = (best.corrected, best.lower, best.upper, report.distortion) if best else [None] * 4
    numbers = dict(zip(("theta", "lower", "upper", "distortion"), values, strict=True))
    words = {"estimator": best and best.estimator, "verdict": report.verdict}
    return {"group": report.group} | numbers | words


def _record(phase: measured.Phase, report: measured.Report | None) -> dict[str, Any]:
    quote = None
    if report and report.quote:
        quote = {key: getattr(report.quote, key) for key in _QUOTE_KEYS}
        quote["distortion"] = report.distortion
    values = {key: getattr(phase, key) for key in _PHASE_KEYS}
    return values | {"verdict": report and report.verdict, "quote": quote}


def _check_any_theta(phases: list[measured.Phase]) -> None:
    if all(math.isnan(each.theta) for each in phases):
        raise InputError("No estimator found a θ. Check that the columns are the right ones.")
