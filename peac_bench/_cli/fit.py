"""``peac-bench fit``."""

import dataclasses
import math
import sys
from collections.abc import Sequence
from inspect import signature
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import measured
from .._base.console import notify, number, shell_word, table
from .._base.errors import InputError
from .._base.source import reading_from
from .._estimators.compiling import HISTOGRAM_KERNELS, also_compiling
from .._estimators.registry import as_list
from .._experiment.theory import better_alpha
from .._files.columns import UnclearColumnsError
from .._files.label_columns import label_columns
from .._files.output import check_output
from .._files.read_shots import Shots
from .._groups import label_text
from . import options as o
from .output import check_picture, print_json, print_rows, save_picture

_DEFAULTS = {name: each.default for name, each in signature(measured.analyse).parameters.items()}
_OF_PAIRS = ("plus", "minus", "alpha", "save_scan")
_CALIBRATION = ("amplitude", "weights", "amplitude_error", "weights_error")
_OF_MIXTURE = ("signal", "method", *_CALIBRATION)
_PHASE_KEYS = ("group", "estimator", "theta", "uncertainty", "corrected", "lower", "upper")
_QUOTE_KEYS = ("estimator", "corrected", "lower", "upper")
_MOST_SUGGESTED = 3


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
    amplitude_error: Annotated[
        str | None, o.text("The amplitude's standard error. [default: exact]")
    ] = None,
    weights_error: Annotated[
        str | None, o.text("The weights' standard errors. [default: exact]", metavar="A,B,C")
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
            "Give either two signals (--plus, --minus, --alpha, --save-scan), "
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
    try:
        shots = o.read_files(files, **signals, by=by, rows=rows, select=select)
    except UnclearColumnsError:
        _suggest_groups(params)
        raise
    with reading_from(shots.rows, by):
        (_fit_mixture if mixed else _fit_pairs)(shots, params)


def _fit_pairs(shots: Shots, params: dict[str, Any]) -> None:
    options = o.read(params, "estimators", "alpha", "confidence") | o.resampling(params)
    with also_compiling(HISTOGRAM_KERNELS if params["plot"] else ()):
        reports = measured.analyse(**shots, **options)
    details = params["details"] or "estimators" in options
    text = measured.describe(reports, details=details)
    if params["json"]:
        print_json(_record(phase, each) for each in reports for phase in each.phases)
    elif params["csv"]:
        print_rows(list(map(_answer, reports)))
    _print_text(text, params)
    if math.isnan(reports[0].offsets[0]):  # The shots fix no ellipse.
        _suggest_groups(params, shots)
    if params["plot"]:
        from .. import plots

        name = params["by"] or "group"
        save_picture(Path(params["plot"]), lambda: plots.report(reports, by=name, details=details))
    _check_any_theta([phase for each in reports for phase in each.phases])
    if path := params["save_scan"]:
        if (scan := reports[0].scan) is None:
            raise InputError(f"{path} was not written: {reports[0].reason}, so no scan matches.")
        if "alpha" not in options:
            scan = dataclasses.replace(scan, alpha=(better_alpha(scan.theta[0]),))
        scan.save(path, overwrite=bool(params["overwrite"]))
        notify(f"Wrote {path}")


def _fit_mixture(shots: Shots, params: dict[str, Any]) -> None:
    options = o.read(params, *_CALIBRATION, "confidence") | o.resampling(params)
    phases = [
        phase
        for name in as_list(params["method"] or params["estimators"] or "lsq")
        for phase in measured.fit_mixture(**shots, method=name.removeprefix("peac-"), **options)
    ]
    if params["json"]:
        print_json(map(_mixture_record, phases))
    elif params["csv"]:
        keys = *_PHASE_KEYS, "calibration_share"
        print_rows([{key: getattr(phase, key) for key in keys} for phase in phases])
    details = params["details"] or bool(params["estimators"])
    _print_text(measured.describe(phases, details=details), params)
    if all(math.isnan(each.lower) and not math.isnan(each.uncertainty) for each in phases):
        _suggest_groups(params, shots)
    if details:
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


def _print_text(text: str, params: dict[str, Any]) -> None:
    """Beside JSON or CSV, the answer goes to standard error."""
    if params["json"] or params["csv"]:
        print(text if params["details"] else text.partition("\n\n")[0], file=sys.stderr)
    else:
        print(text)


def _suggest_groups(params: dict[str, Any], shots: Shots | None = None) -> None:
    """For a table that is refused as a whole, since it may hold several settings."""
    if params["by"] is not None:
        return
    read = (shots.rows, list(shots.origins.values())) if shots else ()
    for name, count in list(label_columns(params["files"], *read).items())[:_MOST_SUGGESTED]:
        notify(
            f"The column {name} repeats {count} values. To fit the shots of each value apart, "
            f"add --by {shell_word(name)}"
        )


def _answer(report: measured.Report) -> dict[str, Any]:
    """A row of ``--csv``. Its θ is the quoted one, and so is corrected."""
    best = report.quote
    values = (best.corrected, best.lower, best.upper, report.distortion) if best else [None] * 4
    numbers = dict(zip(("theta", "lower", "upper", "distortion"), values, strict=True))
    words = {"estimator": best and best.estimator, "verdict": report.verdict}
    return {"group": report.group} | numbers | words


def _record(phase: measured.Phase, report: measured.Report) -> dict[str, Any]:
    return _fields(phase, report.verdict, report.quote, report.distortion)


def _mixture_record(phase: measured.MixturePhase) -> dict[str, Any]:
    """A mixture has no verdict, and each solution is its own quote."""
    fields = _fields(phase, None, None if math.isnan(phase.lower) else phase, 0.0)
    return fields | {"calibration_share": phase.calibration_share}


def _fields(
    phase: measured.Phase, verdict: str | None, best: measured.Phase | None, distortion: float
) -> dict[str, Any]:
    quote = best and {key: getattr(best, key) for key in _QUOTE_KEYS} | {"distortion": distortion}
    return {key: getattr(phase, key) for key in _PHASE_KEYS} | {"verdict": verdict, "quote": quote}


def _check_any_theta(phases: Sequence[measured.Phase]) -> None:
    if all(math.isnan(each.theta) for each in phases):
        raise InputError("No estimator found a θ. Check that the columns are the right ones.")
