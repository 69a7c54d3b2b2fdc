"""``peac-bench fit``."""

import contextlib
import json as json_text
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .._base.console import notify
from .._base.notation import parse_number
from .._estimators.registry import SUM, as_list
from .._files.output import open_output
from ..measured._bootstrap import Bootstrap
from ..measured._calibration import calibrate_groups, scan_settings
from ..measured._fit import USUAL, Analysis, analyse
from ..measured._groups import Group, split
from ..measured._interval import CONFIDENCE, Construction
from ..measured._mixture import mixture_phases
from . import findings
from . import options as o
from .output import check_output, check_picture, print_json, save_picture

_OF_PAIRS = ("plus", "minus", "alpha", "confidence", "save_scan")
_OF_MIXTURE = ("signal", "amplitude", "weights", "method")
_JSON_KEYS = ("group", "estimator", "theta", "uncertainty", "corrected", "lower", "upper")


def fit(
    context: typer.Context,
    files: o.Files,
    plus: o.Plus = None,
    minus: o.Minus = None,
    by: Annotated[
        str | None, o.text("Fit each value of this column apart. [default: one fit]", metavar="COL")
    ] = None,
    estimators: Annotated[str | None, o.estimators("all but joint-robust")] = None,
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
    if save_scan:
        _check_scan_file(save_scan, by, overwrite)
    resampling = Bootstrap(**o.resampling(params))
    roles = {"signal": signal} if mixed else {"plus": plus, "minus": minus}
    signals = o.read_files(files, roles | o.given(params, "by"))
    groups = split(signals.pop("by", None), **signals)

    analyses: list[Analysis] = []
    level = parse_number("confidence", CONFIDENCE if confidence is None else confidence)
    if mixed:
        phases = _fit_mixture(groups, params, resampling)
    else:
        angle = (
            "auto" if alpha == "auto" else parse_number("alpha", SUM if alpha is None else alpha)
        )
        asked = USUAL if estimators is None else estimators
        construction = Construction(level, resampling.count)
        analyses = analyse(groups, asked, angle, resampling, construction, rescue=True)
        phases = [phase for each in analyses for phase in each.phases]

    if json:
        print_json({key: getattr(each, key) for key in _JSON_KEYS} for each in phases)
    else:
        findings.print_phases(phases, level)
    with contextlib.redirect_stdout(sys.stderr if json else sys.stdout):
        if mixed:
            findings.print_calibrations(calibrate_groups(groups))
        else:
            findings.print_experiments(analyses)
            findings.print_conclusions(analyses, level, chose_alpha=alpha == "auto")
    if plot:
        from ..plots._fit_figure import phases_figure

        save_picture(plot, lambda: phases_figure(groups, phases, analyses))
    if all(math.isnan(each.theta) for each in phases):
        raise ValueError("No estimator found a θ. Check that the columns are the right ones.")
    if save_scan:
        _save_scan(save_scan, analyses[0], estimators)


def _fit_mixture(groups: list[Group], params: dict[str, Any], bootstrap: Bootstrap) -> list[Any]:
    names = params["method"] or params["estimators"] or "lsq"
    known = o.read(params, "amplitude", "weights")
    return [
        phase
        for name in as_list(names)
        for phase in mixture_phases(
            groups, **known, method=name.removeprefix("peac-"), bootstrap=bootstrap
        )
    ]


def _check_scan_file(path: Path, by: str | None, overwrite: bool | None) -> None:
    if by is not None:
        raise ValueError("--save-scan describes one experiment. Leave out --by, or split the file.")
    if path.suffix.lower() != ".toml":
        raise ValueError(
            f"--save-scan writes TOML, so {path} would mislead. End its name in .toml."
        )
    check_output(path)
    if path.exists() and not overwrite:
        raise ValueError(f"{path} exists. Choose another name, or replace it with --overwrite.")


def _save_scan(path: Path, analysis: Analysis, estimators: str | None) -> None:
    settings = scan_settings(analysis.finding) | {"alpha": f"{analysis.alpha / math.pi:.12g}pi"}
    if estimators is not None:
        settings["estimators"] = as_list(estimators)
    # JSON writes numbers, text and lists as TOML does.
    lines = [
        f"{key} = {json_text.dumps(value, ensure_ascii=False)}" for key, value in settings.items()
    ]
    heading = "# The experiment that peac-bench fit found, with its signals scaled to [-1, 1]"
    with open_output(path) as file:
        file.write("\n".join([heading, *lines, ""]).encode())
    notify(f"Wrote {path}")
