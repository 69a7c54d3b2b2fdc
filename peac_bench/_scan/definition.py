"""What a scan computes."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.notation import is_single, parse_number, parse_values
from .._estimators.interface import SUM, Estimator, check_alpha, check_out_of_range
from .._estimators.table import as_list, resolve_all
from .._estimators.user import UserEstimator, UserFunction
from .._experiment.keywords import lists_settings, takes_imperfections
from .._experiment.settings import (
    MOST_REPLICATIONS,
    PAPER,
    SETTINGS,
    Imperfections,
    Model,
    Settings,
    check_seed,
    check_setting,
    check_together,
)

MOST_CELLS = 10_000_000
MOST_ALPHAS = 10_000

Values = ArrayLike | Sequence[float | str | None]
Axis = tuple[float, ...]


@lists_settings
@dataclass(frozen=True, init=False, kw_only=True)
class Scan(Settings[float | Axis, int | tuple[int, ...]]):
    """A grid of simulated experiments, and the estimators to try on each.

    `theta`, `sigma` and `alpha` are always axes of the result. Any other setting of the
    experiment becomes a further axis if it is a list. Values may also be text, such as
    ``"0.9pi"``, ``"0.03,0.063"`` or ``"0.5pi:pi:101"`` (start:stop:count, both ends included).

    Parameters
    ----------
    <settings>
    alpha
        PEAC fits S(α) = S₋ cos α + S₊ sin α; π/4 is the sum and 3π/4 the difference.
    estimators
        Names or functions, as for `estimate`.
    replications
        Experiments per cell.
    seed
        With a cell's own values, it decides that cell's shots.
    out_of_range
        Whether PEAC should ``"clip"`` a cos θ outside [−1, 1], or ``"drop"`` the replication.
    keep_estimates
        Also store every single estimate.
    precision
        A target for `bias_error`, in radians. Each cell gets the replications that a pilot batch
        says it needs, up to `replications`.

    Examples
    --------
    >>> Scan(theta="0:pi:3", shots=[100, 300]).shots
    (100, 300)
    """

    theta: Axis
    sigma: Axis
    alpha: Axis
    estimators: tuple[str | UserFunction, ...]
    replications: int
    seed: int
    out_of_range: str
    keep_estimates: bool
    precision: float | None
    _resolved: tuple[Estimator, ...] = field(init=False, repr=False, compare=False)

    @takes_imperfections
    def __init__(
        self,
        *,
        theta: Values = "0.5pi:pi:51",
        sigma: Values = PAPER.sigma,
        alpha: Values = SUM,
        estimators: str | UserFunction | Sequence[str | UserFunction] = ("peac-lsq", "peac-mle"),
        replications: int = 1000,
        seed: int = 0,
        amplitude: Values = PAPER.amplitude,
        shots: Values = PAPER.shots,
        out_of_range: str = "clip",
        keep_estimates: bool = False,
        precision: float | None = None,
        **imperfections: Unpack[Imperfections[Values]],
    ) -> None:
        estimators = tuple(as_list(estimators))
        resolved = resolve_all(estimators)
        count = parse_number("replications", replications)
        if precision is not None:
            precision = checks.positive("precision", parse_number("precision", precision))
        further: dict[str, Any] = {"amplitude": amplitude, "shots": shots} | imperfections
        vars(self).update(
            {name: getattr(PAPER, name) for name in SETTINGS},
            **{name: _value_or_axis(name, given) for name, given in further.items()},
            theta=_axis("theta", theta),
            sigma=_axis("sigma", sigma),
            alpha=_axis("alpha", alpha, partial(check_alpha, estimators=resolved)),
            estimators=estimators,
            replications=checks.whole("replications", count, 2, MOST_REPLICATIONS),
            seed=check_seed(parse_number("seed", seed)),
            out_of_range=check_out_of_range(out_of_range),
            keep_estimates=checks.flag("keep_estimates", keep_estimates),
            precision=precision,
            _resolved=resolved,
        )
        check_together(self)
        checks.whole("The number of alpha values", len(self.alpha), 1, MOST_ALPHAS)
        checks.whole("The number of cells", math.prod(cell_shape(self)), 1, MOST_CELLS)


KEYS = tuple(each.name for each in fields(Scan) if each.init)


def estimators_of(scan: Scan) -> tuple[Estimator, ...]:
    return scan._resolved


def users_estimators(scan: Scan) -> list[UserEstimator]:
    return [each for each in estimators_of(scan) if isinstance(each, UserEstimator)]


def cell_axes(scan: Scan) -> dict[str, Axis]:
    """The axes along which the shots differ. α is not one: every α sees the same shots."""
    values = {name: getattr(scan, name) for name in SETTINGS}
    return {name: axis for name, axis in values.items() if isinstance(axis, tuple)}


def cell_shape(scan: Scan) -> tuple[int, ...]:
    return tuple(map(len, cell_axes(scan).values()))


def model_of(scan: Scan, cell: int) -> Model:
    """Cells are numbered in C order over `cell_axes`."""
    values = []
    for name in reversed(SETTINGS):
        value = getattr(scan, name)
        if isinstance(value, tuple):
            cell, index = divmod(cell, len(value))
            value = value[index]
        values.append(value)
    return Model(*reversed(values))


def sample_cells(scan: Scan, count: int) -> list[int]:
    """Cells from all over the grid. Even steps could fall in line with one of its axes."""
    cells = math.prod(cell_shape(scan))
    return np.random.default_rng(0).choice(cells, min(count, cells), replace=False).tolist()


def _axis(name: str, given: Any, check: Callable[[Any], float] | None = None) -> Axis:
    values = tuple(map(check or partial(check_setting, name), parse_values(name, given)))
    if len(set(values)) < len(values):
        [(repeated, _)] = Counter(values).most_common(1)
        raise ValueError(f"{name} repeats the value {repeated:g}. Give each value once.")
    return values


def _value_or_axis(name: str, given: Any) -> float | Axis:
    axis = _axis(name, given)
    return axis[0] if is_single(given) else axis
