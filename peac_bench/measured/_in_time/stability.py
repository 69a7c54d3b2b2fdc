"""θ against time: of each shot, as an Allan deviation and as a spectrum."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base import checks
from ..._base.checks import Array
from ..._base.errors import InputError
from ..._base.warn import warn
from ..._files.times import UnreadTimeError, parse_times
from ..._groups import Group, listed, split
from .._fault_warnings import cause_of_outliers, explanation
from .._residuals import without_place
from .._variation import is_ordered
from .._verdict import Finding, Verdict, compile_check, examine
from .allan import allan_deviation, count_cycles
from .clock import check_clock, spread_repeats
from .outliers import influence_among, misleading
from .spectrum import Spectrum

if TYPE_CHECKING:
    import xarray

_SIGNIFICANT = 0.01  # A false-alarm probability

# A spectrum takes memory for every cycle, also in a gap. Beyond this many it is cut off.
_MOST_CYCLES_PER_SHOT, _CYCLES_IN_ANY_CASE = 4, 2**18
_LEAST_TIME_LEFT = 0.25  # Of its variance. One sweep leaves nearly none, and two leave 3/4.


def stability(plus: ArrayLike, minus: ArrayLike, time: ArrayLike | None = None) -> "xarray.Dataset":
    """Follow θ through a record of shots: its drift, its Allan deviation and its oscillations.

    One `joint-robust` fit gives θ of each shot, from that shot's influence on the fit. The mean of
    these over any block of shots is that block's estimate, to first order.

    Parameters
    ----------
    plus, minus
        The two signals.
    time
        Of each shot: seconds, or dates, clock times or durations in any form that pandas takes. It
        may jitter and have gaps. Without it, time counts the shots.

    Returns
    -------
    xarray.Dataset
        Angles are in radians.

        - By `shot`, as given: `time` in seconds, from the earliest if dates were given, and
          `theta`, which is NaN for a shot that is left out.
        - `drift` and `drift_error`: the slope of a straight line through `theta`. They are NaN
          if the shared phase is swept only once, since distortion then looks the same.
        - By `tau`: the overlapping `allan_deviation`, its standard error `allan_error`, and
          `white_noise`, which is how it would go on from the shortest τ if θ were constant.
        - By `frequency`: the `amplitude` of an oscillation of θ.
        - Of the strongest oscillation: `peak_frequency`, `peak_amplitude`, `peak_amplitude_error`,
          and `false_alarm`, the chance that noise alone gives a peak as high. A chance below its
          attribute `level` counts as significant.
        - The attribute `verdict` is that of `Report`. If the shots are correlated, the errors and
          `false_alarm` allow for it.

    Raises
    ------
    InputError
        If the shots fix no ellipse, or θ is 0 or π.

    Warns
    -----
    UserWarning
        If the shots have outliers, are distorted or correlated, the clock has a fault, the peak has
        aliases, or θ comes so near 0 or π that amplitudes are overstated.

    Examples
    --------
    >>> from peac_bench import simulate
    >>> (plus,), (minus,) = simulate(theta=2.0, shots=4000, replications=1)
    >>> print(stability(plus, minus).allan_deviation.sel(tau=4).values.round(1))
    0.1
    """
    import xarray

    times = np.arange(1.0, np.size(plus) + 1) if time is None else _in_seconds(time)
    [group] = split(None, plus=plus, minus=minus, time=times)
    times[group.rows], order = check_clock(times[group.rows], group.numbers)
    group = group._replace(signals=group.signals[:2, order], rows=group.rows[order])
    elapsed = spread_repeats(times[group.rows] - times[group.rows[0]])
    finding, regular = _checked(group)
    values, filtered = _theta_of_each_shot(finding)
    thetas = np.full(len(times), np.nan)
    thetas[group.rows[regular]] = values

    drift, drift_error = _drift(elapsed[regular], values, filtered)
    cycle, cycles = count_cycles(elapsed)
    allan = allan_deviation(cycles[regular], values)
    step = max(cycle, elapsed[-1] / max(_MOST_CYCLES_PER_SHOT * len(order), _CYCLES_IN_ANY_CASE))
    if step > cycle:
        row = group.numbers[np.diff(elapsed).argmax() + 1]
        warn(f"Due to the gap before row {row}, the spectrum ends at a period of {2 * step:.3g} s.")
    spectrum = Spectrum(elapsed[regular] / step, values)
    peak, false_alarm = spectrum.peak(), spectrum.false_alarm(finding.widening)
    if peak.has_aliases and false_alarm < _SIGNIFICANT:
        warn("At these times a faster oscillation can look the same as the one that is reported.")
    _check_nearness(values.mean(), peak.amplitude, allan.deviation[0])

    unit, inverse = ("shots", "per shot") if time is None else ("s", "Hz")
    rad = {"units": "rad"}
    return xarray.Dataset(
        {
            "theta": ("shot", thetas, rad),
            "drift": ((), drift, {"units": f"rad/{unit}"}),
            "drift_error": ((), drift_error * finding.widening, {"units": f"rad/{unit}"}),
            "allan_deviation": ("tau", allan.deviation, rad),
            "allan_error": ("tau", allan.error * finding.widening, rad),
            "white_noise": ("tau", allan.white, rad),
            "amplitude": ("frequency", spectrum.amplitudes, rad),
            "peak_frequency": ((), peak.frequency / step, {"units": inverse}),
            "peak_amplitude": ((), peak.amplitude, rad),
            "peak_amplitude_error": ((), peak.amplitude_error * finding.widening, rad),
            "false_alarm": ((), false_alarm, {"level": _SIGNIFICANT}),
        },
        {
            "time": ("shot", times, {"units": unit}),
            "tau": ("tau", allan.cycles * cycle, {"units": unit}),
            "frequency": ("frequency", spectrum.frequencies / step, {"units": inverse}),
        },
        {"verdict": finding.verdict.value},
    )


def _in_seconds(time: ArrayLike) -> Array:
    """Dates and durations count from the earliest."""
    try:
        given = np.asanyarray(time)
        given = parse_times(given, "time", required=given.dtype.kind in "OU")
    except UnreadTimeError as error:
        raise InputError(
            f"{error.seen}. To state that form, give read_shots a time_format."
        ) from None
    if given.dtype.kind in "mM":
        return np.asarray((given - np.nanmin(given)) / np.timedelta64(1, "s"))
    return checks.real_array("time", given).copy()


def _checked(group: Group) -> tuple[Finding, NDArray[np.bool_]]:
    """Refuse shots that give no θ of each shot, and warn of the faults of others.

    Return the finding for the shots outside heaps of outliers, and which of all are no outliers.
    """
    compile_check(checks.workers(None))
    finding = examine(group.signals)
    if (outlying := misleading(group.signals, finding.fit)).any():
        finding = examine(group.signals[:, ~outlying])
    if finding.experiment is None or finding.residuals is None:
        raise InputError(explanation(finding.verdict, finding, group))
    if finding.residuals.is_noiseless():
        raise InputError("The shots have no noise, so θ is the same in all of them.")
    if np.isnan(finding.fit.influence).any():
        raise InputError(
            "θ is at 0 or π, where the ellipse is a line and a shot does not tell which way θ has "
            "moved. Shift θ until the ellipse opens."
        )
    if Verdict.DISTORTED in finding.faults:
        warn(
            f"{explanation(Verdict.DISTORTED, finding, group)} If the shared phase is swept only "
            "once, a drift of θ looks the same, and cannot be shown."
        )
    if Verdict.CORRELATED in finding.faults:
        warn(explanation(Verdict.CORRELATED, finding, group))
    outlying[~outlying] = finding.outlying
    if len(rows := np.sort(group.numbers[outlying])):
        cause = cause_of_outliers(finding._replace(outlying=outlying), group)
        warn(f"Outliers are left out: {len(rows)} of the shots, in rows {listed(rows)}.{cause}")
    return finding, ~outlying


def _theta_of_each_shot(finding: Finding) -> tuple[Array, Callable[[Array], Array]]:
    """Return θ of the shots that are no outliers, and the filter that it has gone through."""
    assert finding.residuals
    regular = ~finding.outlying
    residuals = finding.residuals.only(regular)
    has_order = is_ordered(residuals)

    def filtered(values: Array) -> Array:
        # A shot's influence also depends on its phase. If that is not random, it would pass for a
        # change of θ in time.
        return without_place(residuals, values)[0] if has_order else values

    return finding.theta + filtered(influence_among(regular, finding.fit)), filtered


def _drift(times: Array, values: Array, filtered: Callable[[Array], Array]) -> tuple[float, float]:
    """The slope and its standard error. To be unbiased, it needs the times filtered as θ was."""
    left, values = filtered(times - times.mean()), values - values.mean()
    if left.var() < _LEAST_TIME_LEFT * times.var():
        return math.nan, math.nan
    slope = left @ values / (left @ left)
    return slope, np.std(values - slope * left, ddof=2) / np.linalg.norm(left)


def _check_nearness(theta: float, amplitude: float, scatter: float) -> None:
    """Within one shot's scatter of 0 or π, the two sides of the ellipse run together."""
    if min(theta, math.pi - theta) - amplitude < scatter:
        warn(
            f"θ comes so near {'0' if theta < math.pi / 2 else 'π'} that the ellipse closes, and "
            "the size of its changes is overstated. Shift θ until the ellipse stays open."
        )
