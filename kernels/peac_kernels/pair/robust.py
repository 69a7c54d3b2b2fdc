"""The joint likelihood with outliers, an uneven phase and projection noise.

    p(S₊, S₋) = (1 − ε) ∮ w(φ) N(S₊ − s₊(φ); v₊(φ)) N(S₋ − s₋(φ); v₋(φ)) dφ + ε / area
    s±(φ) = mean± + amplitude± cos(φ ± θ/2)
    v±(φ) = σ±² [1 − t± cos(2φ ± θ)]
    w(φ)  ∝ exp(a₁ cos φ + b₁ sin φ + a₂ cos 2φ + b₂ sin 2φ)

The area is that of the shots' bounding box. `estimate` and `fit` are two views of one kernel, so
that it is compiled once.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.jit import Array, Records
from ..status import OUTCOME, Status
from .robust_fit import fit_each
from .robust_likelihood import AMPLITUDE, MEAN, PHASE, SHARE, SWING, THETA, VARIANCE, X, Y


class Fit(NamedTuple):
    """The model above for one data set. All is NaN unless the status is ``OK``.

    Pairs are for (S₊, S₋). They and the likelihood are in the signals' own units.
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


def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row, as one column of `OUTCOME` records."""
    found = fit_each(plus, minus, np.empty((0, 0)))
    outcomes = np.zeros(len(found), OUTCOME)
    outcomes["theta"], outcomes["amplitude"] = abs(found["parameters"][:, THETA]), math.nan
    outcomes["status"], outcomes["at_bound"] = found["status"], found["at_bound"]
    return outcomes[:, None]


def fit(plus: Array, minus: Array) -> Fit:
    """Fit one data set, of ten shots or more."""
    rows = np.array([[plus], [minus]], dtype=float)
    probability = np.empty_like(rows[0])
    (found,) = fit_each(rows[0], rows[1], probability)
    x, swapped, status = found["parameters"], found["swapped"], Status(found["status"])
    signals = np.array((Y, X) if swapped else (X, Y))
    # The kernel's phase is that of its first signal. Mirroring φ swaps the signals, or negates θ.
    harmonics = x[PHASE:SHARE].view(complex) * np.exp(-0.5j * x[THETA] * np.array((1, 2)))
    if swapped != (x[THETA] < 0):
        harmonics = harmonics.conj()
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
        outlier_probability=np.where(status == Status.OK, probability[0], math.nan),
    )
