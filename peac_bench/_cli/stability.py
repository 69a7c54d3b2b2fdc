"""``peac-bench stability``."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import measured
from .._base.console import notify, table
from .._base.errors import InputError
from .._base.source import reading_from
from . import options as o
from .output import check_picture, print_json, save_picture

if TYPE_CHECKING:
    import xarray

_ALLAN = ("tau", "allan_deviation", "allan_error", "white_noise")
_DRIFT_LIKE = 0.8  # A period, over the length of the record


def stability(
    context: typer.Context,
    files: o.Files,
    plus: o.Plus = None,
    minus: o.Minus = None,
    time: Annotated[
        str | None,
        o.text(
            "The column of times or dates, or several as in Date,Time. "
            "[default: the order of the shots]",
            metavar="COL",
        ),
    ] = None,
    time_format: Annotated[
        str | None,
        o.text("How the times are written, as in %Y%m%d_%H%M%S or %H%M%S.", metavar="FORMAT"),
    ] = None,
    unit: Annotated[
        str, o.text("Unit of the times. [default: from the file, or s]", metavar=o.UNITS)
    ] = "s",
    rows: o.Rows = None,
    select: o.SelectShots = None,
    plot: o.Picture = None,
    json: o.Json = False,
) -> None:
    """Show theta against time: drift, Allan deviation, spectrum.

    --json also gives theta of each shot, and the whole spectrum.
    """
    check_picture(plot)
    if time is None and unit != "s":
        raise InputError("--unit is the unit of a column of times. Name that column with --time.")
    if (source := context.get_parameter_source("unit")) and source.name == "DEFAULT":
        unit = "auto"
    timing: dict[str, Any] = {"time": time, "unit": unit, "time_format": time_format}
    shots = o.read_files(files, plus=plus, minus=minus, rows=rows, select=select, **timing)
    if time is None:
        notify("Time is counted in shots. If the file has a column of times, name it with --time.")
    elif None in shots.units.values():
        notify(
            "The times are taken for seconds. For another unit, use --unit. "
            "For digits such as 112000 for 11:20:00, use --time-format %H%M%S."
        )
    with reading_from(shots.rows):
        series = measured.stability(**shots)
    if json:
        print_json({str(name): each.values.tolist() for name, each in series.variables.items()})
    else:
        _print_summary(series)
    if plot:
        from .. import plots

        save_picture(plot, lambda: plots.stability(series))


def _print_summary(series: "xarray.Dataset") -> None:
    theta, unit = series.theta, series.tau.units
    print(
        f"Mean θ = {theta.mean():.5f} rad, with a scatter of {_mrad(theta.std())} mrad per shot. "
        f"Shots used: {int(theta.count()):,} of {theta.size:,}."
    )
    span = float(series.time.max() - series.time.min())
    drift = f"θ drifts by {_mrad(series.drift * span)} ± {_mrad(series.drift_error * span)} mrad"
    if series.drift.isnull():
        drift = "the phase is swept only once, which hides any drift"
    print(f"Over the record of {span:,.6g} {unit}, {drift}.\n")
    rows = [
        [f"{tau:,.6g}", *map(_mrad, others)]
        for tau, *others in zip(*(series[name].values for name in _ALLAN), strict=True)
    ]
    print(table([f"τ ({unit})", "Allan deviation (mrad)", "error", "white noise"], rows))
    period, chance = 1 / float(series.peak_frequency), float(series.false_alarm)
    print(
        f"\nThe strongest oscillation has a period of {period:,.5g} {unit}, and an amplitude of "
        f"{_mrad(series.peak_amplitude)} ± {_mrad(series.peak_amplitude_error)} mrad."
    )
    if period > _DRIFT_LIKE * span:
        print("That period is near the record's length, so the oscillation may be a drift.")
    odds = f"{chance:.2g}" if chance > 1e-6 else "below 1e-6"
    is_significant = chance < series.false_alarm.level
    meaning = "θ varies" if is_significant else "It may well be noise"
    if is_significant and series.verdict == "correlated":
        meaning = "It may come from the offsets or amplitudes, which vary as much"
    print(f"{meaning}: the chance that noise alone gives so high a peak is {odds}.")


def _mrad(radians: Any) -> str:
    return f"{float(radians) * 1e3:#.3g}".rstrip(".")
