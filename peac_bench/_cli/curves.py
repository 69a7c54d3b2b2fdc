"""``peac-bench magnetometry`` and ``peac-bench velocimetry``."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import measured
from .._base.console import notify, number, table
from .._base.errors import InputError
from .._base.source import reading_from
from .._files.columns import UnclearColumnsError
from .._files.read_shots import Shots
from .._files.times import without_format_advice
from . import options as o
from .output import check_picture, print_json, save_picture

Values = Annotated[
    str | None,
    o.text("In place of a column: the values along an array's axis.", metavar="START:STOP:N"),
]

_SHOWN_IN = {
    "acceleration": ("mm/s²", 1e3),
    "phase_offset": ("rad", 1),
    "coherence_time": ("µs", 1e6),
    "delay_offset": ("µs", 1e6),
    "momentum_width": ("kg m/s", 1),
    "temperature": ("nK", 1e9),
}


def magnetometry(
    context: typer.Context,
    files: o.Files,
    unit: o.Unit = None,
    time: Annotated[str | None, o.column("the time T")] = None,
    times: Values = None,
    signal: o.Signal = None,
    plus: o.Plus = None,
    minus: o.Minus = None,
    rows: o.Rows = None,
    select: o.SelectShots = None,
    estimators: Annotated[str | None, o.estimators("peac-lsq,ellipse-geometric")] = None,
    method: o.Method = None,
    wavelength: o.Wavelength = None,
    pulse: o.Pulse = None,
    phase_offset: Annotated[
        bool, typer.Option("--phase-offset", help="Also fit a constant phase, added to theta(T).")
    ] = False,
    bootstrap: o.Bootstrap = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    progress: o.Progress = None,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Fit the acceleration to a scan of the time T.

    --signal is a mixture of three states; --plus and --minus are the resolved ones, to which
    --estimators are applied at each time.
    """
    check_picture(plot)
    if estimators and signal and not (plus or minus):
        raise InputError("--estimators needs --plus and --minus. For --signal, use --method.")
    try:
        shots = _read_scan(context.params, "time", files, signal=signal, plus=plus, minus=minus)
    except UnclearColumnsError as error:
        hint = " For a mixture, give --signal." if "plus" in error.roles and not signal else ""
        raise InputError(f"{error}.{hint}") from None
    options = o.read(context.params, "estimators", "method", "wavelength", "pulse")
    options["phase_offset"] = phase_offset
    with reading_from(shots.rows):
        curves = measured.magnetometry(**shots, **options, **o.resampling(context.params))
    limit = min(curve.search_limit for curve in curves.values())
    notify(f"These times tell accelerations apart up to {limit:.2g} m/s².")
    _report(curves, plot, json)


def velocimetry(
    context: typer.Context,
    files: o.Files,
    unit: o.Unit = None,
    delay: Annotated[str | None, o.column("the delay")] = None,
    delays: Values = None,
    signal: o.Signal = None,
    rows: o.Rows = None,
    select: o.SelectShots = None,
    method: o.Method = None,
    mass: Annotated[str | None, o.text("In kilograms, or as 87u. [default: Rb-87]")] = None,
    wavelength: o.Wavelength = None,
    bootstrap: o.Bootstrap = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    progress: o.Progress = None,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Fit the temperature to a scan of the last pulse's delay.

    The temperature and the momentum width follow from the fitted coherence time.
    """
    check_picture(plot)
    shots = _read_scan(context.params, "delay", files, signal=signal or True)
    options = o.read(context.params, "method", "mass", "wavelength")
    with reading_from(shots.rows):
        curves = measured.velocimetry(**shots, **options, **o.resampling(context.params))
    _report(curves, plot, json)


def _read_scan(params: dict[str, Any], setting: str, files: list[Path], **signals: Any) -> Shots:
    """The signals, and the `setting` of each shot in seconds."""
    column = {setting: params[setting] or True} | o.read(params, f"{setting}s")
    part, unit = o.given(params, "rows", "select"), params["unit"] or "auto"
    with without_format_advice():  # A setting is no date, so these commands have no --time-format.
        return o.read_files(files, **signals, **column, **part, unit=unit, assume_seconds=False)


def _report(curves: dict[str, measured.Curve], plot: Path | None, json: bool) -> None:
    if json:
        print_json(
            {"method": method, "quantity": name, **each._asdict()}
            | {"chi_square": curve.chi_square, "degrees_of_freedom": curve.degrees_of_freedom}
            for method, curve in curves.items()
            for name, each in curve.quantities.items()
        )
    else:
        print(f"{_quantities(curves)}\n\n{_goodness(curves)}")
    if plot:
        from ..plots._curves_figure import curves_figure

        save_picture(plot, lambda: curves_figure(curves))


def _quantities(curves: dict[str, measured.Curve]) -> str:
    """The scaled uncertainty has a column only if some curve misses its points."""
    rows = [["method", "quantity", "value", "uncertainty", "scaled by √(χ²/dof)", "unit"]]
    for method, curve in curves.items():
        for name, quantity in curve.quantities.items():
            unit, factor = _SHOWN_IN.get(name, ("", 1))
            value, error = (factor * each for each in quantity)
            scaled = error * curve.uncertainty_scale if curve.uncertainty_scale > 1 else math.nan
            numbers = number(value, ".5g"), number(error, ".2g"), number(scaled, ".2g")
            rows.append([method, name, *numbers, unit])
    if all(curve.uncertainty_scale == 1 for curve in curves.values()):
        rows = [row[:4] + row[5:] for row in rows]
    return table(rows[0], rows[1:])


def _goodness(curves: dict[str, measured.Curve]) -> str:
    rows = []
    for method, curve in curves.items():
        total, freedom = curve.chi_square, curve.degrees_of_freedom
        rows.append([method, number(total, ".1f"), str(freedom), number(total / freedom, ".1f")])
    return table(["method", "χ²", "dof", "χ²/dof"], rows)
