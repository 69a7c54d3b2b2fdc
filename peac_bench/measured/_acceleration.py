"""The acceleration from an observable of θ(T), without start values or unwrapping.

The curves are fitted against θ/a scaled to at most 1, so that their first parameter is the phase at
the longest time. A coarse search in it finds the minima to descend from.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._base.checks import Array
from .._experiment.angles import fold
from ._curves import Curve, Series, Shape, minima
from ._mixture import three_state_amplitude
from ._notes import warn

_SEARCH_STEP = 0.1  # In the phase at the longest time
_MOST_SEARCH_STEPS = 20_000
_CANDIDATES = 6
_RIVAL = 2.0  # Another minimum with less than this multiple of the best residual is reported.
_DISTINCT = 1.0  # Radians between two minima that are not the same one
_REVIVAL = 2.5 * np.pi  # With a margin, since a misled fit overstates θ
_POPULATIONS = [
    (zero, share * (1 - zero)) for zero in np.arange(6) / 10 for share in (0.1, 0.3, 0.5, 0.8)
]


class Law(NamedTuple):
    """An observable as a function of θ and of the parameters `names`.

    `guesses` are values to try for all of those but the first, which is a plain factor.
    """

    shape: Shape
    names: tuple[str, ...]
    period: float = 2 * np.pi
    guesses: Sequence[tuple[float, ...]] = ((),)


PHASES = Law(fold, ())
SUM_ENVELOPE = Law(lambda theta, size: size * np.sqrt(1 + np.cos(theta)), ("amplitude",))
MIXTURE_ENVELOPE = Law(
    lambda theta, size, zero, imbalance: size * three_state_amplitude(theta, zero, imbalance),
    ("amplitude", "lambda_0", "delta_lambda"),
    4 * np.pi,
    _POPULATIONS,
)


def fit_acceleration(series: Series, law: Law, rate: Callable[[Array], Array]) -> Curve:
    longest = rate(series.x).max()
    scaled = series._replace(x=rate(series.x) / longest)
    x, y = scaled.data(1 + len(law.names))

    def shape(x: Array, phase: float, *others: float) -> Array:
        return law.shape(phase * x, *others)

    # Up to a whole period between typical neighbours
    reach = min(law.period / np.median(np.diff(x)), _MOST_SEARCH_STEPS * _SEARCH_STEP)
    (least, best), *others = minima(series.method, shape, x, y, _search(law, x, y, reach))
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
    phase, *fitted = scaled.refit(shape, best, *rivals)
    if law is MIXTURE_ENVELOPE:
        fitted[1:] = _populations(*fitted[1:])
        if abs(phase[0]) < _REVIVAL:
            warn(
                f"The mixture's θ reaches only {abs(phase[0]) / np.pi:.2f}π. Before its amplitude "
                "has revived, acceleration and populations are hard to tell apart. Scan longer."
            )
    found = {"acceleration": abs(phase) / longest} | dict(zip(law.names, fitted, strict=True))
    return series.curve(
        found, lambda time: shape(rate(time) / longest, *best), float(reach / longest)
    )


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
    for guess in law.guesses:
        values, others = law.shape(np.outer(phases, x), *(1.0, *guess)[: len(law.names)]), []
        if law.names:
            factor = values @ y / np.sum(values**2, axis=1)
            values, others = values * factor[:, None], [factor, *guess]
        costs.append(np.sum((values - y) ** 2, axis=1))
        starts.append(np.stack(np.broadcast_arrays(phases, *others), axis=1))
    guess_of, cost = np.argmin(costs, axis=0), np.min(costs, axis=0)
    padded = np.pad(cost, 1, constant_values=np.inf)
    dips = np.flatnonzero((cost <= padded[:-2]) & (cost < padded[2:]))
    return [starts[guess_of[dip]][dip] for dip in dips[np.argsort(cost[dips])][:_CANDIDATES]]
