"""One signal in which several internal states are not resolved."""

import itertools

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._base.warn import warn
from .._estimators.compiling import compile_kernels
from .._estimators.estimate import fit_signal, signal_kernel
from .._groups import Group, Note, gathered_warnings, split
from ._bootstrap import RESAMPLES, Bootstrap, Scatter
from ._peac_warnings import check_outliers, check_peaks
from ._phase import Phase, summarise

_ROUNDING = 1e-12
_POPULATION_TOLERANCE = 0.02


def mixture(weights: ArrayLike, phases: ArrayLike) -> tuple[Array, Array]:
    """Return the amplitude and the offset phase of Σ λⱼ cos(φ + θⱼ).

    The states lie on the last axis of the weights λⱼ and the phases θⱼ; other axes broadcast.

    Examples
    --------
    >>> amplitude, offset = mixture([0.5, 0.5], [0, np.pi / 2])
    >>> print(amplitude.round(3), offset.round(3))
    0.707 0.785
    """
    weights, phases = checks.real_array("weights", weights), checks.real_array("phases", phases)
    if not weights.ndim or weights.shape[-1:] != phases.shape[-1:]:
        raise InputError(
            f"weights has the shape {weights.shape} and phases {phases.shape}. "
            "Give both one value per state, on the last axis."
        )
    total = np.sum(weights * np.exp(1j * phases), axis=-1)
    return np.abs(total), np.angle(total)


def three_state_amplitude(theta: Array, zero: ArrayLike, imbalance: ArrayLike) -> Array:
    """That of `mixture` for the phases θ/2, 0 and −θ/2, given λ₀ and λ₊ − λ₋."""
    half = theta / 2
    return np.hypot(imbalance * np.sin(half), zero + np.subtract(1, zero) * np.cos(half))


def fit_mixture(
    signal: ArrayLike,
    amplitude: float,
    weights: ArrayLike,
    method: str = "lsq",
    *,
    by: ArrayLike | None = None,
    bootstrap: int = RESAMPLES,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> list[Phase]:
    """Estimate θ from the amplitude of one unresolved mixture.

    Parameters
    ----------
    signal
        The mixture Σ λⱼ Sⱼ.
    amplitude
        The known amplitude of a single state's signal.
    weights
        (λ₊, λ₋) or (λ₊, λ₀, λ₋), of the states with the phases θ/2, 0 and −θ/2.
    method
        As for `peac_bench.fit_signal`.
    by, bootstrap, seed, workers, progress
        As for `fit`.

    Returns
    -------
    list of Phase
        θ lies in [0, π] for two states and in [0, 2π] for three. Where two values of θ give the
        fitted amplitude, the group has an entry for each.
    """
    resampling = Bootstrap(bootstrap, seed, workers, progress)
    groups = split(by, signal=signal)
    amplitude, weights = checks.positive("amplitude", amplitude), _check_weights(weights)
    compile_kernels([], map(signal_kernel, (method, "mle")), resampling.threads.workers)
    fitted = resampling.resample(groups, lambda shots: fit_signal(shots, method).amplitude)
    phases = []
    with gathered_warnings(len(groups)) as note:
        for group, relative in zip(groups, fitted / amplitude, strict=True):
            if check_outliers(group, note):
                check_peaks(group, note)
            for thetas in _roots(relative, weights, group, note):
                found = float(thetas[0]), Scatter.of(thetas), None
                phases.append(summarise(group, f"peac-{method}", *found, note))
    return phases


def _check_weights(given: ArrayLike) -> Array:
    weights = checks.real_array("weights", given)
    if weights.shape not in ((2,), (3,)) or not np.isfinite(weights).all():
        raise InputError(f"weights must be (plus, minus) or (plus, zero, minus), not {given!r}.")
    if np.count_nonzero(weights) < 2:
        raise InputError(f"With the weights {given!r} the amplitude does not depend on θ.")
    if weights.min() >= 0 and abs(weights.sum() - 1) > _POPULATION_TOLERANCE:
        warn(f"The weights add up to {weights.sum():g}. If they are populations, that should be 1.")
    return weights if len(weights) == 3 else np.insert(weights, 1, 0.0)


def _roots(relative: Array, weights: Array, group: Group, note: Note) -> list[Array]:
    """Solve for θ on each monotonic stretch of the amplitude that holds the data's value.

    The squared amplitude is a parabola in c = cos(θ/2). A resample beyond the end of a stretch
    takes that end.
    """
    plus, zero, minus = weights
    square = Polynomial(
        [zero**2 + (plus - minus) ** 2, 2 * zero * (plus + minus), 4 * plus * minus]
    )
    turns = [c for c in square.trim().deriv().roots().real.tolist() if abs(c) < 1 - _ROUNDING]
    # Without a middle state, θ and 2π − θ are mirror images, as they are for two signals.
    ends = [1.0, 0.0] if zero == 0 else [1.0, *turns, -1.0]
    stretches = list(itertools.pairwise(ends))
    levels = np.sort(square(np.array(stretches)), axis=1)
    reached = np.clip(relative**2, levels[:, :1], levels[:, 1:])
    misses = np.nan_to_num(np.abs(reached[:, 0] - relative[0] ** 2))
    chosen = np.flatnonzero(misses == 0)
    if not len(chosen):
        message = (
            f"No θ gives the fitted amplitude{group.where}, {relative[0]:.3g} times the known one, "
            "so the nearest is reported. Check the known amplitude and the weights."
        )
        note("no root", group, message)
    if not len(chosen) or np.isnan(relative[0]):
        chosen = misses.argmin(keepdims=True)
    return [2 * np.arccos(_solve(square, reached[each], *stretches[each])) for each in chosen]


def _solve(square: Polynomial, values: Array, high: float, low: float) -> Array:
    constant, linear, quadratic = square.coef.tolist()
    if quadratic == 0:
        return np.clip((values - constant) / linear, low, high)
    vertex = -linear / (2 * quadratic)
    distance = np.sqrt(np.maximum((values - square(vertex)) / quadratic, 0))
    return np.clip(vertex + np.sign((high + low) / 2 - vertex) * distance, low, high)
