"""The acceleration from a scan of the interferometer time T, without start values or unwrapping.

The curves are fitted against θ/a scaled to at most 1, so that their first parameter is the phase at
the longest time. A coarse search in it finds the minima to descend from. A constant phase, if one
is fitted, is their last parameter.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import checks
from ..._base.checks import Array
from ..._base.errors import InputError
from ..._base.warn import warn
from ..._estimators.estimate import estimate_quietly, fit_signal, signal_kernel
from ..._estimators.registry import by_name, resolve
from ..._estimators.unequal_amplitudes import ratio_from_scan, unequal_message
from ..._experiment.physics import PULSE, WAVELENGTH, phase_per_acceleration
from ..._experiment.theory import fold
from ..._groups import Group, gathered_warnings
from .._bootstrap import RESAMPLES, Bootstrap
from .._fault_warnings import explanation
from .._fit import Estimators
from .._mixture import three_state_amplitude
from .._verdict import Verdict, compile_check, examine
from .curve import Curve, Series, Shape, minima, split_by_setting

_SEARCH_STEP = 0.1  # In the phase at the longest time
_MOST_SEARCH_STEPS = 20_000
_OFFSETS = np.linspace(-np.pi, np.pi, 12, endpoint=False)  # The constant phases of that search
_CANDIDATES = 6
_RIVAL = 2.0  # Another minimum with less than this multiple of the best residual is reported.
_DISTINCT = 1.0  # Radians between two minima that are not the same one
_REVIVAL = 2.5 * np.pi  # With a margin, since a misled fit overstates θ
_MILD, _ODD_SHARE = (Verdict.CORRELATED, Verdict.DISTORTED, Verdict.THETA_VARIES), 0.1
_POPULATIONS = [
    (zero, share * (1 - zero)) for zero in np.arange(6) / 10 for share in (0.1, 0.3, 0.5, 0.8)
]


class Law(NamedTuple):
    """An observable as a function of θ and of the parameters `names`.

    `guesses` are values to try for all of those but the first, which is a plain factor. If it
    `has_offset`, one more parameter follows them, and is added to θ.
    """

    shape: Shape
    names: tuple[str, ...]
    period: float = 2 * np.pi
    guesses: Sequence[tuple[float, ...]] = ((),)
    has_offset: bool = False

    def at(self, x: Array, phase: float | Array, *others: float) -> Array:
        """The observable where θ has reached the share `x` of the `phase`."""
        offset = others[-1] if self.has_offset else 0.0
        return self.shape(phase * x + offset, *others[: len(self.names)])


def _sum_envelope(theta: Array, size: float) -> Array:
    return size * np.sqrt(1 + np.cos(theta))


def _mixture_envelope(theta: Array, size: float, zero: float, imbalance: float) -> Array:
    return size * three_state_amplitude(theta, zero, imbalance)


PHASES = Law(fold, ())
SUM_ENVELOPE = Law(_sum_envelope, ("amplitude",))
MIXTURE_ENVELOPE = Law(
    _mixture_envelope, ("amplitude", "lambda_0", "delta_lambda"), 4 * np.pi, _POPULATIONS
)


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
    phase_offset: bool = False,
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
    phase_offset
        Also fit a constant phase, which is added to θ(T). It is searched for between −π and π.

    Returns
    -------
    dict of Curve
        By method. Each has the quantity `acceleration`. The envelopes add the single-state
        `amplitude`, and the mixture's adds the populations `lambda_0` and `delta_lambda`. The
        constant phase is `phase_offset`, in radians, with the sign that it has if a is positive.
    """
    if (plus is None) != (minus is None) or (signal is None and plus is None):
        raise InputError("Give signal, or both plus and minus, or all three.")
    named, has_offset = by_name(estimators), checks.flag("phase_offset", phase_offset)
    peac = f"peac-{checks.choice('method', method, ('lsq', 'mle'))}"
    rate = partial(phase_per_acceleration, wavelength=wavelength, pulse=pulse)
    rate(np.nanmin(checks.real_array("time", time), initial=np.inf))  # Checks, before any work
    resampling, curves = Bootstrap(bootstrap, seed, workers, progress), []
    if plus is not None:
        for_mixture = [] if signal is None else [signal_kernel(method)]
        compile_check(
            resampling.threads.workers, map(resolve, (peac, *named.values())), for_mixture
        )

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
    return {
        series.method: _fit_acceleration(series, law._replace(has_offset=has_offset), rate)
        for series, law in curves
    }


def _check_pairs(groups: list[Group]) -> None:
    findings = [examine(group.signals) for group in groups]
    counts = Counter(fault for each in findings for fault in each.faults)
    # Among so many times, chance gives the odd one a fault that does not spoil its θ.
    odd = {fault for fault in _MILD if counts[fault] <= _ODD_SHARE * len(groups)}
    with gathered_warnings(len(groups)) as note:
        for group, finding in zip(groups, findings, strict=True):
            for fault in (each for each in finding.faults if each not in odd):
                note(fault, group, explanation(fault, finding, group))
    if ratio := ratio_from_scan([each.experiment.model for each in findings if each.experiment]):
        warn(unequal_message(ratio))


def _fit_acceleration(series: Series, law: Law, rate: Callable[[Array], Array]) -> Curve:
    longest = rate(series.x).max()
    scaled = series._replace(x=rate(series.x) / longest)
    x, y = scaled.data(1 + len(law.names) + law.has_offset)
    # Up to a whole period between typical neighbours
    reach = min(law.period / np.median(np.diff(x)), _MOST_SEARCH_STEPS * _SEARCH_STEP)
    (least, best), *others = minima(series.method, law.at, x, y, _search(law, x, y, reach))
    if law.has_offset and law.shape is _mixture_envelope:
        best = _with_possible_populations(*best)
    rivals = [
        rival
        for residual, rival in others
        if residual < _RIVAL * least and abs(abs(rival[0]) - abs(best[0])) > _DISTINCT
    ][:1]
    for rival in rivals:
        warn(
            f"{series.method} is ambiguous: {abs(rival[0]) / longest:.4g} m/s² fits nearly as well "
            f"as {abs(best[0]) / longest:.4g}. More times, or longer ones, would decide."
        )
    phase, *fitted = scaled.refit(law.at, best, *rivals)
    offset, reached = {}, abs(phase[0])
    if law.has_offset:
        # Every law is even in θ. Resamples stay next to the data's value, even across ±π.
        signed = np.sign(phase) * fitted.pop()
        centre = math.remainder(signed[0], law.period)
        offset["phase_offset"] = signed - law.period * np.rint((signed - centre) / law.period)
        reached += centre
    if law.shape is _mixture_envelope:
        fitted[1:] = _populations(*fitted[1:])
        if reached < _REVIVAL:
            warn(
                f"The mixture's θ reaches only {reached / np.pi:.2f}π. Before its amplitude "
                "has revived, acceleration and populations are hard to tell apart. Scan longer."
            )
    found = {"acceleration": abs(phase) / longest} | dict(zip(law.names, fitted, strict=True))
    model = partial(_at_times, law, rate, longest, best)
    advice = "" if law.has_offset else " To fit a constant phase as well, use --phase-offset."
    return series.curve(found | offset, model, len(best), float(reach / longest), advice)


def _at_times(
    law: Law, rate: Callable[[Array], Array], longest: float, best: Array, time: Array
) -> Array:
    return law.at(rate(time) / longest, *best)


def _with_possible_populations(
    phase: float, size: float, zero: float, imbalance: float, offset: float
) -> Array:
    """Each envelope has a twin whose offset is 2π away, and whose λ₀ is not between 0 and 1."""
    if 0 <= zero <= 1 or abs(offset) <= np.pi:
        return np.array([phase, size, zero, imbalance, offset])
    scale, offset = 2 * zero - 1, offset - math.copysign(2 * np.pi, offset)
    return np.array([phase, size * abs(scale), zero / scale, imbalance / scale, offset])


def _populations(zero: Array, imbalance: Array) -> list[Array]:
    """The envelope fixes only λ₀ (1 − λ₀) and λ₀² + Δλ². Choose λ₀ ≤ ½, and name any other."""
    smaller, constant = np.minimum(zero, 1 - zero), zero**2 + imbalance**2
    if (other := constant[0] - (1 - smaller[0]) ** 2) >= 0 and smaller[0] > 0:
        warn(
            f"The populations lambda_0 = {1 - smaller[0]:.3f}, delta_lambda = "
            f"{math.sqrt(other):.3f} give exactly the same envelope as those reported."
        )
    return [smaller, np.sqrt(np.maximum(constant - smaller**2, 0))]


def _search(law: Law, x: Array, y: Array, reach: float) -> list[Array]:
    """Return the best local minima on a grid of phases up to `reach`."""
    phases = np.arange(_SEARCH_STEP, reach, _SEARCH_STEP)
    costs, starts = [], []
    for guess, offset in product(law.guesses, _OFFSETS[:, None] if law.has_offset else [()]):
        values, others = law.at(x, phases[:, None], *(1.0, *guess)[: len(law.names)], *offset), []
        if law.names:
            factor = values @ y / np.sum(values**2, axis=1)
            values, others = values * factor[:, None], [factor, *guess]
        costs.append(np.sum((values - y) ** 2, axis=1))
        starts.append(np.stack(np.broadcast_arrays(phases, *others, *offset), axis=1))
    guess_of, cost = np.argmin(costs, axis=0), np.min(costs, axis=0)
    padded = np.pad(cost, 1, constant_values=np.inf)
    dips = np.flatnonzero((cost <= padded[:-2]) & (cost < padded[2:]))
    return [starts[guess_of[dip]][dip] for dip in dips[np.argsort(cost[dips])][:_CANDIDATES]]
