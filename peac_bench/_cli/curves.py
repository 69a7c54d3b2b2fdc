"""``peac-bench magnetometry`` and ``peac-bench velocimetry``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .. import measured
from .._base.console import notify, number, table
from .._files.columns import UnclearColumnsError
from . import options as o
from .output import check_picture, print_json, save_picture

Unit = Annotated[str, o.text("Of the times.", metavar="s|ms|us|ns")]
Values = Annotated[str | None, o.text("Or their values along an axis.", metavar="START:STOP:N")]

_SHOWN_IN = {
    "acceleration": ("mm/s²", 1e3),
    "coherence_time": ("µs", 1e6),
    "delay_offset": ("µs", 1e6),
    "momentum_width": ("kg m/s", 1),
    "temperature": ("nK", 1e9),
}


def magnetometry(
    context: typer.Context,
    files: o.Files,
    unit: Unit,
    time: Annotated[str | None, o.column("the time T")] = None,
    times: Values = None,
    signal: o.Signal = None,
    plus: o.Plus = None,
    minus: o.Minus = None,
    rows: o.Rows = None,
    estimators: Annotated[str | None, o.estimators("peac-lsq,ellipse-geometric")] = None,
    method: o.Method = None,
    wavelength: o.Wavelength = None,
    pulse: o.Pulse = None,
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
        raise ValueError("--estimators needs --plus and --minus. For --signal, use --method.")
    try:
        shots = _read_scan(context.params, "time", files, signal=signal, plus=plus, minus=minus)
    except UnclearColumnsError as error:
        hint = " For a mixture, give --signal." if "plus" in error.roles and not signal else ""
        raise ValueError(f"{error}.{hint}") from None
    options = o.read(context.params, "estimators", "method", "wavelength", "pulse")
    curves = measured.magnetometry(**shots, **options, **o.resampling(context.params))
    limit = min(curve.search_limit for curve in curves.values())
    notify(f"These times tell accelerations apart up to {limit:.2g} m/s².")
    _report(curves, plot, json)


def velocimetry(
    context: typer.Context,
    files: o.Files,
    unit: Unit,
    delay: Annotated[str | None, o.column("the delay")] = None,
    delays: Values = None,
    signal: o.Signal = None,
    rows: o.Rows = None,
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

    It follows from the coherence time, as does the momentum width.
    """
    check_picture(plot)
    shots = _read_scan(context.params, "delay", files, signal=signal or True)
    options = o.read(context.params, "method", "mass", "wavelength")
    _report(measured.velocimetry(**shots, **options, **o.resampling(context.params)), plot, json)


def _read_scan(
    params: dict[str, Any], setting: str, files: list[Path], **signals: Any
) -> dict[str, Any]:
    """The signals, and the `setting` of each shot in seconds."""
    seconds = o.seconds_in(params["unit"])
    column = {setting: params[setting] or True} | o.read(params, f"{setting}s")
    shots = o.read_files(files, **signals, **column, rows=params["rows"])
    return shots | {setting: shots[setting] * seconds}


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
        print(table(["method", "quantity", "value", "uncertainty", "unit"], rows))
    if plot:
        from ..plots._shots import curves_figure

        save_picture(plot, lambda: curves_figure(curves))
