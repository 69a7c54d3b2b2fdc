"""What a scan computes."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial, wraps
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import tomli_w
from numpy.typing import ArrayLike

from .._base import checks
from .._base.errors import InputError
from .._base.notation import is_single, parse_number, parse_with_origins, with_pi, without_rounding
from .._estimators.registry import (
    SUM,
    Estimator,
    EstimatorFunction,
    UserEstimator,
    as_list,
    check_alpha,
    check_out_of_range,
    resolve_all,
)
from .._experiment.settings import (
    COUNTS,
    IMPERFECTIONS,
    MOST_REPLICATIONS,
    PAPER,
    SETTINGS,
    Imperfections,
    Model,
    P,
    Settings,
    check_setting,
    lists_settings,
    takes_imperfections,
)
from .._experiment.shots import ShotSource, make_source
from .._experiment.user_functions import UserFunction
from .._experiment.user_simulator import SimulatorFunction, check_parameter, parameter_names
from .._files.output import check_output, open_output

MOST_CELLS = 10_000_000
MOST_ALPHAS = 10_000

Values = ArrayLike | Sequence[float | str | None]
Axis = tuple[float, ...]


def _notes_what_is_stated(init: Callable[P, None]) -> Callable[P, None]:
    """An argument that is left out cannot be told from its default in any other way."""

    @wraps(init)
    def noting(*args: P.args, **kwargs: P.kwargs) -> None:
        init(*args, **kwargs)
        vars(args[0]).update(_stated=frozenset(kwargs))

    return noting


@lists_settings
@dataclass(frozen=True, init=False, kw_only=True)
class Scan(Settings[float | Axis, int | tuple[int, ...]]):
    """A grid of simulated experiments, and the estimators to try on each.

    `theta`, `sigma` and `alpha` are always axes of the result. Any other setting of the
    experiment becomes a further axis if it is a list. Values may also be text, such as
    ``"0.9pi"``, ``"0.03,0.063"`` or ``"0.5pi:pi:101"`` (start:stop:count, both ends included).
    The values of ``"0.001:0.1:9:log"`` have equal ratios.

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
    common_shots
        Give every cell the same random numbers. Curves become smooth and differences between cells
        precise, but the cells share their Monte-Carlo errors.
    simulator
        Your own experiment: a function, or ``"module:function"``, that returns ``(plus, minus)`` of
        one replication. It is given `rng`, and those settings and `parameters` that it names.
    parameters
        Further numbers for the simulator, by name. A list becomes an axis.

    Examples
    --------
    >>> Scan(theta="0:pi:3", shots=[100, 300]).shots
    (100, 300)
    """

    theta: Axis
    sigma: Axis
    alpha: Axis
    estimators: tuple[str | EstimatorFunction, ...]
    replications: int
    seed: int
    out_of_range: str
    keep_estimates: bool
    precision: float | None
    common_shots: bool
    simulator: str | SimulatorFunction | None
    parameters: dict[str, float | Axis] = field(hash=False)
    _stated: frozenset[str] = field(init=False, repr=False, compare=False)
    _source: ShotSource = field(init=False, repr=False, compare=False)
    _resolved: tuple[Estimator, ...] = field(init=False, repr=False, compare=False)

    @_notes_what_is_stated
    @takes_imperfections
    def __init__(
        self,
        *,
        theta: Values = "0.5pi:pi:51",
        sigma: Values = PAPER.sigma,
        alpha: Values = SUM,
        estimators: str | EstimatorFunction | Sequence[str | EstimatorFunction] = (
            "peac-lsq",
            "peac-mle",
        ),
        replications: int = 1000,
        seed: int = 0,
        amplitude: Values = PAPER.amplitude,
        shots: Values = PAPER.shots,
        out_of_range: str = "clip",
        keep_estimates: bool = False,
        precision: float | None = None,
        common_shots: bool = False,
        simulator: str | SimulatorFunction | None = None,
        parameters: Mapping[str, Values] | None = None,
        **imperfections: Unpack[Imperfections[Values]],
    ) -> None:
        estimators = tuple(as_list(estimators))
        resolved = resolve_all(estimators)
        count = parse_number("replications", replications)
        if precision is not None:
            precision = checks.positive("precision", parse_number("precision", precision))
        names = parameter_names(parameters, simulator)
        further: dict[str, Any] = {"amplitude": amplitude, "shots": shots} | imperfections
        vars(self).update(
            {name: getattr(PAPER, name) for name in SETTINGS},
            **{name: _value_or_axis(name, given) for name, given in further.items()},
            theta=_axis("theta", theta),
            sigma=_axis("sigma", sigma),
            alpha=_axis("alpha", alpha, partial(check_alpha, estimators=resolved)),
            estimators=estimators,
            replications=checks.whole("replications", count, 2, MOST_REPLICATIONS),
            out_of_range=check_out_of_range(out_of_range),
            keep_estimates=checks.flag("keep_estimates", keep_estimates),
            precision=precision,
            simulator=simulator,
            parameters={name: _parameter(name, (parameters or {})[name]) for name in names},
            _resolved=resolved,
        )
        seed = parse_number("seed", seed)
        source = make_source(seed, common_shots, simulator, self, self.parameters)
        vars(self).update(seed=source.seed, common_shots=source.common, _source=source)
        checks.whole("The number of alpha values", len(self.alpha), 1, MOST_ALPHAS)
        checks.whole("The number of cells", math.prod(cell_shape(self)), 1, MOST_CELLS)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a TOML file from which `study` and ``peac-bench run`` get this scan back.

        Functions of your own must have been given as ``"module:function"``. An existing file is
        replaced only with `overwrite`.
        """
        target = Path(path)
        check_output(target, [".toml"], overwrite=checks.flag("overwrite", overwrite))
        text = tomli_w.dumps(_as_table(self))
        with open_output(target) as file:
            file.write(text.encode())


KEYS = tuple(each.name for each in fields(Scan) if each.init)


def is_stated(scan: Scan, key: str) -> bool:
    """Whether the user gave this argument or parameter, and did not leave it to its default."""
    return key in scan._stated or key in scan.parameters


def estimators_of(scan: Scan) -> tuple[Estimator, ...]:
    return scan._resolved


def users_estimators(scan: Scan) -> list[UserEstimator]:
    return [each for each in estimators_of(scan) if isinstance(each, UserEstimator)]


def source_of(scan: Scan) -> ShotSource:
    return scan._source


def users_functions(scan: Scan) -> list[UserFunction]:
    """The estimators and the simulator that are not ours."""
    return [*users_estimators(scan), *filter(None, [scan._source.simulator])]


def cell_values(scan: Scan) -> dict[str, Any]:
    """The value or the axis of each setting, and then of each parameter of the simulator.

    A parameter hides a setting of the same name.
    """
    settings = {name: getattr(scan, name) for name in SETTINGS if name not in scan.parameters}
    return settings | scan.parameters


def cell_axes(scan: Scan) -> dict[str, Axis]:
    """The axes along which the shots differ. α is not one: every α sees the same shots."""
    return {name: axis for name, axis in cell_values(scan).items() if isinstance(axis, tuple)}


def cell_shape(scan: Scan) -> tuple[int, ...]:
    return tuple(map(len, cell_axes(scan).values()))


def values_at(scan: Scan, cells: ArrayLike) -> dict[str, Any]:
    """Like `cell_values`, but in place of each axis there is a list with the value of each cell.

    Cells are numbered in C order over `cell_axes`. The key "parameters" has the parameters' names.
    """
    places = np.unravel_index(np.asarray(cells, int), cell_shape(scan))
    varied = {
        name: [axis[position] for position in place.tolist()]
        for (name, axis), place in zip(cell_axes(scan).items(), places, strict=True)
    }
    return cell_values(scan) | varied | {"parameters": tuple(scan.parameters)}


def models_from(values: Mapping[str, Any]) -> Iterator[Model]:
    """Yield the model of each cell, given what `values_at` returns."""
    fixed = dict(values)
    parameters = fixed.pop("parameters")
    varied = {name: each for name, each in fixed.items() if isinstance(each, list)}
    for row in zip(*varied.values(), strict=True):
        yield Model.of(fixed | dict(zip(varied, row, strict=True)), parameters)


def model_of(scan: Scan, cell: int) -> Model:
    return next(models_from(values_at(scan, [cell])))


def sample_cells(scan: Scan, count: int) -> list[int]:
    """Cells from all over the grid. Even steps could fall in line with one of its axes."""
    cells = math.prod(cell_shape(scan))
    return np.random.default_rng(0).choice(cells, min(count, cells), replace=False).tolist()


def _as_table(scan: Scan) -> dict[str, Any]:
    """The paper's settings and the estimators, and whatever else differs from its default."""
    for function in filter(callable, (*scan.estimators, scan.simulator)):
        raise InputError(
            f"A file cannot hold the function {getattr(function, '__name__', function)}. "
            'Put it into a module, and give it as "module:function".'
        )
    usual, stated = Scan(), {*SETTINGS.keys() - IMPERFECTIONS, "alpha", "estimators"}
    table = {
        key: getattr(scan, key)
        for key in KEYS
        if key in stated or getattr(scan, key) != getattr(usual, key)
    }
    table["alpha"] = [with_pi(each) for each in scan.alpha]
    # These three are axes even with one value, which reads better without its brackets.
    return table | {k: table[k][0] for k in ("theta", "sigma", "alpha") if len(table[k]) == 1}


def _axis(name: str, given: Any, check: Callable[[Any], float] | None = None) -> Axis:
    """Where ranges overlap, each value comes once."""
    parsed, origins = parse_with_origins(name, given, whole=name in COUNTS)
    values = list(map(check or partial(check_setting, name), parsed))
    [((_, repeated), count)] = Counter(zip(origins, values, strict=True)).most_common(1)
    if count > 1:
        raise InputError(f"{name} repeats the value {repeated:g}. Give each value once.")
    return tuple(
        dict.fromkeys(without_rounding(values, origins) if len({*origins}) > 1 else values)
    )


def _value_or_axis(name: str, given: Any) -> float | Axis:
    axis = _axis(name, given)
    return axis[0] if is_single(given) else axis


def _parameter(name: str, given: Any) -> float | Axis:
    """All values of an axis have one type, as they do in the file."""
    axis = tuple(np.array(_axis(name, given, partial(check_parameter, name))).tolist())
    return axis[0] if is_single(given) else axis
