"""The atoms' momentum width, from the loss of amplitude when the last pulse is delayed."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.errors import InputError
from ..._base.warn import warn
from ..._estimators.estimate import fit_signal
from ..._experiment.physics import RUBIDIUM_87, WAVELENGTH, coherence, wave_number
from .._bootstrap import RESAMPLES, Bootstrap
from .curve import Curve, Series, minima, split_by_setting

_HEAVIEST = 1e-12  # Catches a value in atomic mass units.
_START_WIDTHS = (0.03, 0.1, 0.3)  # Of the scanned range
_LEAST_COLLAPSE = 0.8  # The scan should reach amplitudes below this share of the peak.


def velocimetry(
    delay: ArrayLike,
    signal: ArrayLike,
    *,
    method: str = "lsq",
    mass: float = RUBIDIUM_87,
    wavelength: float = WAVELENGTH,
    bootstrap: int = RESAMPLES,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Curve]:
    """Fit the envelope A₀ exp(−(δT − δT₀)² / (2 T_c²)) to the amplitude at each delay.

    Parameters
    ----------
    delay
        δT of each shot, in seconds.
    signal
        One interferometer's signal.
    method
        How the amplitudes are fitted, as for `peac_bench.fit_signal`.
    mass, wavelength
        Of the atom, in kilograms, and of the laser, in metres.
    bootstrap, seed, workers, progress
        As for `fit`.

    Returns
    -------
    dict of Curve
        The method ``"envelope"``, with the quantities `coherence_time`, `delay_offset`,
        `amplitude`, `momentum_width` Δp = m/(k T_c) and `temperature` Δp²/(m k_B).
    """
    from scipy.constants import Boltzmann

    mass, k = checks.positive("mass", mass), wave_number(wavelength)
    if mass > _HEAVIEST:
        raise InputError(f"mass is {mass:g} kg. Give kilograms, or {mass:g}u on the command line.")
    resampling = Bootstrap(bootstrap, seed, workers, progress)
    delays, groups = split_by_setting("delay", delay, signal=signal)
    amplitudes = resampling.resample(groups, lambda shots: fit_signal(shots, method).amplitude)
    series = Series("envelope", "delay", "amplitude", delays, amplitudes)
    x, y = series.data(parameters=3)
    # The solver's steps suit parameters near 1, so the scanned range becomes 1 to 2.
    span, origin = np.ptp(x), x.min() - np.ptp(x)
    x = (x - origin) / span
    starts = [(y.max(), x[y.argmax()], width) for width in _START_WIDTHS]
    _, best = minima(series.method, coherence, x, y, starts)[0]
    if coherence(x, *best).min() > _LEAST_COLLAPSE * best[0] or not 1 <= best[1] <= 2:
        warn("The delays do not cover the envelope's peak and its fall. Scan a wider range.")

    amplitude, centre, width = series._replace(x=(delays - origin) / span).refit(coherence, best)
    coherence_time = abs(width) * span
    momentum = mass / (k * coherence_time)
    quantities = {
        "coherence_time": coherence_time,
        "delay_offset": origin + centre * span,
        "amplitude": amplitude,
        "momentum_width": momentum,
        "temperature": momentum**2 / (mass * Boltzmann),
    }
    fitted = {name: quantities[name][0] for name in ("amplitude", "delay_offset", "coherence_time")}
    return {series.method: series.curve(quantities, partial(coherence, **fitted), len(best))}
