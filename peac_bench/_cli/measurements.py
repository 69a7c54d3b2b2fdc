"""``peac-bench fit``, ``magnetometry`` and ``velocimetry``."""

import contextlib
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import measured
from .._base import checks
from .._base.console import notify
from .._base.notation import TIME_UNITS
from .._estimators.interface import SUM
from .._files.columns import read_columns
from ..measured._groups import label_text
from . import options as o
from .output import check_picture, number, print_json, print_table, save_picture

Files = Annotated[
    list[Path], typer.Argument(help="Tables, workbooks or arrays; - for standard input.")
]
Column = Annotated[str | None, o.text("A column's name or number.", metavar="COL")]
Signal = Annotated[str | None, o.text("The column of a single signal.", metavar="COL")]
Unit = Annotated[str, typer.Option(help="Of the times: s, ms, us or ns.", show_default=False)]
Values = Annotated[str | None, o.text("Or their values along an axis.", metavar="START:STOP:N")]
Method = Annotated[
    str | None, o.text("Of a single signal's fit. [default: lsq]", metavar="lsq|mle")
]
Bootstrap = Annotated[str | None, o.text("Data sets; 0 for none. [default: 1000]", metavar="N")]

_RESAMPLING = ("bootstrap", "seed")
_SHOWN_IN = {
    "acceleration": ("mm/s²", 1e3),
    "coherence_time": ("µs", 1e6),
    "delay_offset": ("µs", 1e6),
    "momentum_width": ("kg m/s", 1),
    "temperature": ("nK", 1e9),
}


def fit(
    context: typer.Context,
    files: Files,
    plus: Column = None,
    minus: Column = None,
    by: Annotated[str | None, o.text("Fit each value of this column apart.", metavar="COL")] = None,
    estimators: o.Estimators = None,
    alpha: o.Alpha = None,
    signal: Signal = None,
    amplitude: Annotated[str | None, o.text("With --signal: that of a single state.")] = None,
    weights: o.Weights = None,
    method: Method = None,
    bootstrap: Bootstrap = None,
    seed: o.Seed = None,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Estimate theta from two signals, or from one unresolved mixture."""
    check_picture(plot)
    mixed = o.given(context.params, "signal", "amplitude", "weights", "method")
    if mixed and (o.given(context.params, "plus", "minus", "alpha") or not (amplitude and weights)):
        raise ValueError(
            "Give either two signals (--plus, --minus, --alpha), "
            "or one mixture (--signal with --amplitude and --weights)."
        )
    roles = {"signal": signal} if mixed else {"plus": plus, "minus": minus}
    signals = _read(files, roles | o.given(context.params, "by"))
    labels = signals.pop("by", None)
    options = o.read(context.params, "alpha", "amplitude", "weights", *_RESAMPLING)
    if mixed:
        methods = [name.strip().removeprefix("peac-") for name in (estimators or "lsq").split(",")]
        phases = [
            phase
            for each in ([method] if method else methods)
            for phase in measured.fit_mixture(**signals, method=each, by=labels, **options)
        ]
    else:
        phases = measured.fit(
            **signals, by=labels, **options, **o.given(context.params, "estimators")
        )

    if json:
        keys = ("group", "estimator", "theta", "uncertainty")
        print_json({key: getattr(each, key) for key in keys} for each in phases)
    else:
        _print_phases(phases, grouped=by is not None)
    with contextlib.redirect_stdout(sys.stderr if json else sys.stdout):
        _print_calibrations(measured.calibrate(*signals.values(), by=labels), paired=not mixed)
    if plot:
        from ..plots._measured import phases_figure

        save_picture(
            plot, lambda: phases_figure(signals, labels, options.get("alpha", SUM), phases)
        )
    if all(math.isnan(each.theta) for each in phases):
        raise ValueError("No estimator found a θ. Check that the columns are the right ones.")


def magnetometry(
    context: typer.Context,
    files: Files,
    unit: Unit,
    time: Column = None,
    times: Values = None,
    signal: Signal = None,
    plus: Column = None,
    minus: Column = None,
    estimators: o.Estimators = None,
    method: Method = None,
    wavelength: o.Wavelength = None,
    pulse: o.Pulse = None,
    bootstrap: Bootstrap = None,
    seed: o.Seed = None,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Fit the acceleration to a scan of the interferometer time T.

    --signal is a mixture of three states; --plus and --minus are the resolved ones. Phase by phase,
    the estimators are peac-lsq and ellipse-geometric unless you name others.
    """
    check_picture(plot)
    roles = o.given(context.params, "signal")
    if plus or minus or not signal:
        roles |= {"plus": plus, "minus": minus}
    elif estimators:
        raise ValueError("--estimators needs --plus and --minus. For --signal, use --method.")
    try:
        shots = _read_scan(files, roles, "time", unit, context.params)
    except ValueError as error:
        hint = " For a mixture, give --signal." if "--plus" in str(error) and not signal else ""
        raise ValueError(f"{str(error).rstrip('.')}.{hint}") from None
    options = o.read(context.params, "estimators", "method", "wavelength", "pulse", *_RESAMPLING)
    curves = measured.magnetometry(**shots, **options)
    limit = min(curve.search_limit for curve in curves.values())
    notify(f"These times tell accelerations apart up to {limit:.2g} m/s².")
    _report(curves, plot, json)


def velocimetry(
    context: typer.Context,
    files: Files,
    unit: Unit,
    delay: Column = None,
    delays: Values = None,
    signal: Signal = None,
    method: Method = None,
    mass: Annotated[str | None, o.text("In kilograms, or as 87u. [default: Rb-87]")] = None,
    wavelength: o.Wavelength = None,
    bootstrap: Bootstrap = None,
    seed: o.Seed = None,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Fit coherence time, momentum width and temperature to a scan of the delay."""
    check_picture(plot)
    shots = _read_scan(files, {"signal": signal}, "delay", unit, context.params)
    options = o.read(context.params, "method", "mass", "wavelength", *_RESAMPLING)
    _report(measured.velocimetry(**shots, **options), plot, json)


def _read(files: list[Path], roles: dict[str, Any], **coordinates: Any) -> dict[str, Any]:
    found = read_columns(files, roles, labels=["by"], coordinates=coordinates)
    count = len(next(iter(found.values.values())))
    columns = ", ".join(f"{role} = {origin}" for role, origin in found.origins.items())
    notify(f"Read {count:,} shots: {columns}.")
    if found.skipped:
        notify(f"Shots left out for a missing value: {found.skipped:,}.")
    return dict(found.values)


def _read_scan(
    files: list[Path], roles: dict[str, Any], setting: str, unit: str, params: dict[str, Any]
) -> dict[str, Any]:
    seconds = TIME_UNITS[checks.choice("unit", unit, TIME_UNITS)]
    values = o.read(params, f"{setting}s").get(f"{setting}s")
    coordinates = {setting: values} if values else {}
    shots = _read(files, roles | {setting: params[setting]}, **coordinates)
    return shots | {setting: shots[setting] * seconds}


def _label(group: Any) -> str:
    return "all" if group is None else label_text(group)


def _print_phases(phases: list[measured.Phase], grouped: bool) -> None:
    rows = [
        [
            _label(each.group),
            each.estimator,
            *(
                number(value, ".5f")
                for value in (each.theta, each.uncertainty, each.theta / math.pi)
            ),
        ][not grouped :]
        for each in phases
    ]
    print_table(["group", "estimator", "θ (rad)", "uncertainty", "θ/π"][not grouped :], rows)


def _print_calibrations(calibrations: list[measured.Calibration], paired: bool) -> None:
    names = ["amplitude", "sigma", "amplitude_ratio", "sigma_ratio"][: 4 if paired else 2]
    print("\nFitted values, to put into a scan:" if paired else "\nFitted to the mixture:")
    rows = [
        [
            _label(each.group),
            str(each.shots),
            *(number(getattr(each, name), ".4g") for name in names),
        ]
        for each in calibrations
    ]
    print_table(["group", "shots", *names], rows)


def _report(curves: dict[str, measured.Curve], plot: Path | None, json: bool) -> None:
    found = [
        (method, *item) for method, curve in curves.items() for item in curve.quantities.items()
    ]
    if json:
        print_json({"method": m, "quantity": name, **each._asdict()} for m, name, each in found)
    else:
        rows = []
        for method, name, (value, uncertainty) in found:
            unit, scale = _SHOWN_IN.get(name, ("", 1))
            figures = number(value * scale, ".5g"), number(uncertainty * scale, ".2g")
            rows.append([method, name, *figures, unit])
        print_table(["method", "quantity", "value", "uncertainty", "unit"], rows)
    if plot:
        from ..plots._measured import curves_figure

        save_picture(plot, lambda: curves_figure(curves))
