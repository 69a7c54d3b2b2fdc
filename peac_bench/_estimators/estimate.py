"""Estimators and fits for arrays of shots."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from peac_kernels.signal import lsq, mle

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._base.warn import warn
from .._experiment.settings import FEWEST_SHOTS
from .registry import (
    SUM,
    EstimatorFunction,
    PeacOptions,
    check_alpha,
    check_out_of_range,
    resolve,
    uses_alpha,
)
from .unequal_amplitudes import ratio_from_moments, unequal_message

_SIGNAL_FITS = {"lsq": lsq.fit_signals, "mle": mle.fit_signals}


@dataclass(frozen=True)
class Estimate:
    """The result of `estimate`. Each attribute has one element per replication.

    Attributes
    ----------
    theta
        In radians, folded into [0, π]. NaN unless the status is ``Status.OK``.
    status
        Values of `Status`.
    at_bound
        Whether the fit ended on one of its limits, such as cos θ = ±1.
    amplitude
        PEAC's fitted amplitude of S(α). NaN for other estimators.
    """

    theta: Array
    status: NDArray[np.int8]
    at_bound: NDArray[np.bool_]
    amplitude: Array


@dataclass(frozen=True)
class SignalFit:
    """The result of `fit_signal`: the parameters of `density`, and values of `Status`."""

    amplitude: Array
    sigma: Array
    mean: Array
    status: NDArray[np.int8]


def estimate(
    plus: ArrayLike,
    minus: ArrayLike,
    estimator: str | EstimatorFunction = "peac-lsq",
    alpha: ArrayLike = SUM,
    *,
    out_of_range: str = "clip",
) -> Estimate:
    """Estimate the phase difference θ of two signals.

    Parameters
    ----------
    plus, minus
        Arrays of one shape, with the shots on the last axis, in any unit.
    estimator
        ``"peac-lsq"``, ``"peac-mle"``, ``"ellipse-algebraic"``, ``"ellipse-geometric"``,
        ``"ellipse-trace"``, ``"ellipse-taubin"``, ``"joint-mle"``, ``"joint-robust"``, or a
        function ``(plus, minus) -> θ``, also as ``"module:function"``.
    alpha
        PEAC fits S(α) = minus × cos α + plus × sin α. Several values add a last axis to the result.
    out_of_range
        Whether PEAC should ``"clip"`` a cos θ outside [−1, 1], or ``"drop"`` the replication.

    Warns
    -----
    UserWarning
        If PEAC is given signals whose amplitudes clearly differ.

    References
    ----------
    Derr, Pfeiffer, Lind, Birkl and Giese, Science Advances 12, aeg5334 (2026),
    doi:10.1126/sciadv.aeg5334.

    Examples
    --------
    >>> from peac_bench import simulate
    >>> plus, minus = simulate(theta=2.8, replications=1000)
    >>> print(estimate(plus, minus, "peac-mle").theta.mean().round(2))
    2.8
    """
    found = estimate_quietly(plus, minus, estimator, alpha, out_of_range)
    if uses_alpha(estimator):
        signals = (_rows(checks.real_array("signal", each)) for each in (plus, minus))
        if ratio := ratio_from_moments(*signals):
            warn(unequal_message(ratio))
    return found


def estimate_quietly(
    plus: ArrayLike,
    minus: ArrayLike,
    estimator: Any,
    alpha: ArrayLike = SUM,
    out_of_range: str = "clip",
) -> Estimate:
    """Like `estimate`, without the warning of unequal amplitudes."""
    method = resolve(estimator)
    alphas = checks.real_array("alpha", alpha)
    checked = np.array([check_alpha(value, [method]) for value in alphas.flat])
    options = PeacOptions(checked, check_out_of_range(out_of_range) == "drop")
    plus = _shots("plus", plus, method.fewest_shots)
    minus = _shots("minus", minus, method.fewest_shots)
    if plus.shape != minus.shape:
        raise InputError(
            f"plus has the shape {plus.shape} and minus {minus.shape}. Shots must come in pairs."
        )
    outcomes, error = method.apply(_rows(plus), _rows(minus), options)
    if error:
        warn(f"{method.name} failed. The first error:\n{error}", RuntimeWarning)
    outcomes = np.broadcast_to(outcomes, (len(outcomes), alphas.size))
    return Estimate(**_fields(outcomes, plus.shape[:-1] + alphas.shape))


def fit_signal(signal: ArrayLike, method: str = "lsq") -> SignalFit:
    """Fit `density` to one signal.

    Parameters
    ----------
    signal
        Shots on the last axis, in any unit.
    method
        ``"lsq"`` for least squares on the paper's histogram, ``"mle"`` for maximum likelihood.
    """
    fit, shots = signal_kernel(method), _shots("signal", signal, FEWEST_SHOTS)
    return SignalFit(**_fields(fit(_rows(shots)), shots.shape[:-1]))


def signal_kernel(method: str) -> Any:
    return _SIGNAL_FITS[checks.choice("method", method, _SIGNAL_FITS)]


def _shots(name: str, values: ArrayLike, fewest: int) -> Array:
    shots = np.atleast_1d(checks.real_array(name, values))
    if shots.shape[-1] < fewest:
        raise InputError(
            f"{name} has {shots.shape[-1]} shots on its last axis. This fit needs {fewest} or more."
        )
    return shots


def _rows(shots: Array) -> Array:
    return np.require(shots.reshape(-1, shots.shape[-1]), requirements=["C", "ALIGNED"])


def _fields(records: Any, shape: tuple[int, ...]) -> dict[str, Any]:
    """Split records into arrays, or into scalars for a single replication."""
    return {name: records[name].reshape(shape).copy()[()] for name in records.dtype.names}
