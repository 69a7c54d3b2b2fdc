"""The acceleration of the magnetic states, from a scan of the interferometer time T."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._estimators.apply import estimate_quietly, fit_signal
from .._estimators.table import by_name
from ._acceleration import MIXTURE_ENVELOPE, PHASES, SUM_ENVELOPE, fit_acceleration
from ._bootstrap import RESAMPLES, Bootstrap
from ._check import examine, report
from ._curves import Curve, Series, split_by_setting
from ._diagnosis import check_amplitudes_of_scan
from ._groups import Group
from ._notes import gathered
from ._phase import Estimators
from ._physics import PULSE, WAVELENGTH, phase_per_acceleration


def magnetometry(
    time: ArrayLike,
    *,
    signal: ArrayLike | None = None,
    plus: ArrayLike | None = None,
    minus: ArrayLike | None = None,
    estimators: Estimators = ("peac-lsq", "ellipse-geometric"),
    method: str = "lsq",
    wavelength: float = WAVELENGTH,
    pulse: float = PULSE,
    bootstrap: int = RESAMPLES,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Curve]:
    """Fit the acceleration a in θ(T) = 2 k a T² (1 + γ τ/T). Its sign cannot be told.

    Parameters
    ----------
    time
        T of each shot, in seconds.
    signal
        The unresolved mixture of three states. Gives ``"mixture-envelope"``.
    plus, minus
        The resolved states. Give ``"sum-envelope"``, and a fit phase by phase under the name of
        each of the `estimators`.
    method
        How the envelopes' amplitudes are fitted, as for `peac_bench.fit_signal`.
    wavelength, pulse
        Of the laser, in metres, and the length τ of its Blackman pulses, in seconds.
    bootstrap, seed, workers, progress
        As for `fit`.

    Returns
    -------
    dict of Curve
        By method. Each has the quantity `acceleration`. The envelopes add the single-state
        `amplitude`, and the mixture's adds the populations `lambda_0` and `delta_lambda`.
    """
    if (plus is None) != (minus is None) or (signal is None and plus is None):
        raise ValueError("Give signal, or both plus and minus, or all three.")
    named = by_name(estimators)
    peac = f"peac-{checks.choice('method', method, ('lsq', 'mle'))}"
    rate = partial(phase_per_acceleration, wavelength=wavelength, pulse=pulse)
    rate(np.nanmin(checks.real_array("time", time), initial=np.inf))  # Checks, before any work
    resampling, curves = Bootstrap(bootstrap, seed, workers, progress), []

    if signal is not None:
        times, groups = split_by_setting("time", time, signal=signal)
        found = resampling.resample(groups, lambda shots: fit_signal(shots, method).amplitude)
        curves.append(
            (Series("mixture-envelope", "time", "amplitude", times, found), MIXTURE_ENVELOPE)
        )

    if plus is not None and minus is not None:
        times, groups = split_by_setting("time", time, plus=plus, minus=minus)
        _check_pairs(groups)

        def observe(plus: Array, minus: Array) -> list[Array]:
            wanted = {peac: peac} | named
            fits = {name: estimate_quietly(plus, minus, each) for name, each in wanted.items()}
            return [fits[peac].amplitude, *(fits[name].theta for name in named)]

        amplitudes, *thetas = resampling.resample(groups, observe).swapaxes(0, 1)
        curves.append(
            (Series("sum-envelope", "time", "amplitude", times, amplitudes), SUM_ENVELOPE)
        )
        for name, found in zip(named, thetas, strict=True):
            curves.append((Series(name, "time", "theta", times, found), PHASES))
    return {series.method: fit_acceleration(series, law, rate) for series, law in curves}


def _check_pairs(groups: list[Group]) -> None:
    ratios = []
    with gathered(len(groups)) as note:
        for group in groups:
            report(finding := examine(group.signals), group, note)
            if finding.experiment:
                ratios.append(finding.experiment.model.amplitude_ratio)
    check_amplitudes_of_scan(ratios)
