"""The joint likelihood with outliers, an uneven phase, projection noise and common noise.

    p(S₊, S₋) = (1 − ε) ∮ w(φ) N(S₊ − s₊(φ), S₋ − s₋(φ); v₊(φ), v₋(φ), c) dφ + ε / area
    s±(φ) = mean± + amplitude± cos(φ ± θ/2)
    v±(φ) = σ±² [1 − t± cos(2φ ± θ)]
    c     = ρ σ₊ σ₋ √((1 − t₊)(1 − t₋))
    w(φ)  ∝ exp(a₁ cos φ + b₁ sin φ + a₂ cos 2φ + b₂ sin 2φ)

N is the normal law with the variances v± and the covariance c. So ρ is the correlation of those
parts of the two noises that do not vary along the fringe. The area is that of the shots' bounding
box. `estimate` and `fit` are two views of one kernel, so that it is compiled once.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiler.jit import Array, Records
from ..status import OUTCOME, Status
from .robust_fit import FOUND, Details, fit_each
from .robust_likelihood import (
    AMPLITUDE,
    CORRELATION,
    MEAN,
    PHASE,
    SHARE,
    SIZE,
    SWING,
    THETA,
    VARIANCE,
    X,
    Y,
)


class Fit(NamedTuple):
    """The model above for one data set. All is NaN unless the status is ``OK``.

    Pairs are for (S₊, S₋). They and the likelihood are in the signals' own units.

    θ + `influence` is the θ of each shot: its mean over any block of shots is that block's
    estimate, to first order. The influence has the mean 0, and is 0 for an outlier. It is NaN if θ
    is 0 or π, where the estimate has no first order.
    """

    theta: float  # In [0, π]
    amplitude: Array
    mean: Array
    sigma: Array
    swing: Array  # t
    phase: Array  # a₁, b₁, a₂, b₂
    outliers: float  # ε. It is never quite 0.
    log_likelihood: float  # Without the priors
    status: Status
    outlier_probability: Array  # Of each shot
    correlation: float  # ρ
    correlation_error: float  # Its standard error, which the prior keeps below 0.5
    influence: Array  # Of each shot on θ, in radians


def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row, as one column of `OUTCOME` records."""
    found, _ = _fit_rows(plus, minus, in_full=False)
    outcomes = np.zeros(len(found), OUTCOME)
    outcomes["theta"], outcomes["amplitude"] = abs(found["parameters"][:, THETA]), math.nan
    outcomes["status"], outcomes["at_bound"] = found["status"], found["at_bound"][:, THETA]
    return outcomes[:, None]


def fit(plus: Array, minus: Array) -> Fit:
    """Fit one data set, of ten shots or more."""
    rows = np.array([[plus], [minus]], dtype=float)
    (found,), details = _fit_rows(rows[0], rows[1], in_full=True)
    x, swapped, status = found["parameters"], found["swapped"], Status(found["status"])
    signals = np.array((Y, X) if swapped else (X, Y))
    # The kernel's phase is that of its first signal. Mirroring φ swaps the signals, or negates θ.
    harmonics = x[PHASE:SHARE].view(complex) * np.exp(-0.5j * x[THETA] * np.array((1, 2)))
    if swapped != (x[THETA] < 0):
        harmonics = harmonics.conj()
    rho, rho_error = math.tanh(x[CORRELATION]), math.nan
    probability, influence = np.full((2, rows.shape[2]), math.nan)
    if status == Status.OK:
        probability, at_bound = details.outlying, found["at_bound"] != 0
        rho_error = (1 - rho**2) * math.sqrt(
            _covariances(CORRELATION, details, at_bound)[CORRELATION]
        )
        if not at_bound[THETA]:
            # The solver's parameter is 1 − cos θ, or 1 + cos θ where the kernel's θ is negative.
            influence = _influence(details, at_bound) / math.sin(x[THETA])
    return Fit(
        theta=abs(float(x[THETA])),
        amplitude=x[signals + AMPLITUDE],
        mean=x[signals + MEAN],
        sigma=np.sqrt(x[signals + VARIANCE]),
        swing=np.tanh(x[signals + SWING]),
        phase=harmonics.view(float),
        outliers=float(x[SHARE]),
        log_likelihood=float(found["log_likelihood"]),
        status=status,
        outlier_probability=probability,
        correlation=rho,
        correlation_error=rho_error,
        influence=influence,
    )


def _fit_rows(plus: Array, minus: Array, in_full: bool) -> tuple[Records, Details]:
    found, shots = np.zeros(len(plus), FOUND), plus.shape[1]
    found["parameters"] = found["log_likelihood"] = math.nan
    scores = np.empty((SIZE if in_full else 0, shots))
    details = Details(np.empty(shots), scores, np.zeros((SIZE, SIZE)))
    fit_each(plus, minus, found, *details)
    return found, details


def _covariances(index: int, details: Details, at_bound: NDArray[np.bool_]) -> Array:
    """One row of the inverse Hessian, with those other parameters held that sit on a bound.

    ε is held too, so that an outlier moves nothing.
    """
    free = ~at_bound
    free[SHARE], free[index] = False, True
    upper = details.hessian[free][:, free]
    row = np.zeros(SIZE)
    row[index] = 1.0
    row[free] = np.linalg.solve(upper + np.triu(upper, 1).T, row[free])
    return row


def _influence(details: Details, at_bound: NDArray[np.bool_]) -> Array:
    """(I⁻¹ s) of the solver's parameter for θ, with s each shot's score and I the mean of s sᵀ.

    I is the solver's Hessian. It includes the priors, so a parameter that they hold costs no
    precision, and one shot of known phase, so a few shots cannot make it singular.
    """
    pulls = _covariances(THETA, details, at_bound) @ details.scores
    # A change of θ moves each score by its covariance with θ's own, and must come back in full.
    influence = pulls / np.mean(pulls * details.scores[THETA])
    # The priors and the solver's tolerance leave a small mean, which the regular shots give up.
    regular = 1 - details.outlying
    return influence - regular * (influence.sum() / regular.sum())
