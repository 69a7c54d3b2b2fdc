"""The simulated experiment: its parameters, their defaults and their limits."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .._base import checks

FEWEST_SHOTS = 10
MOST_SHOTS = 1_000_000
MOST_REPLICATIONS = 1_000_000_000
_LARGEST = 1_000_000_000  # Keeps every square finite, and θ precise to 1e-7.
_MOST_ATOMS = 10**15  # Counts stay exact as doubles.


class Model(NamedTuple):
    """The values of one cell. The defaults are the paper's; infinitely many atoms add no noise."""

    theta: float
    sigma: float = 0.063
    amplitude: float = 0.824
    shots: int = 300
    amplitude_ratio: float = 1.0
    sigma_ratio: float = 1.0
    atoms: float = math.inf
    dephasing: float = 0.0


PAPER = Model(theta=math.nan)


def _atoms(name: str, value: Any) -> float:
    if value is None or (isinstance(value, float) and value == math.inf):
        return math.inf
    return float(checks.whole(name, value, 1, _MOST_ATOMS))


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "theta": partial(checks.real, least=-_LARGEST, most=_LARGEST),
    "sigma": partial(checks.real, least=0, most=_LARGEST),
    "amplitude": partial(checks.positive, most=_LARGEST),
    "shots": partial(checks.whole, least=FEWEST_SHOTS, most=MOST_SHOTS),
    "amplitude_ratio": partial(checks.positive, most=_LARGEST),
    "sigma_ratio": partial(checks.positive, most=_LARGEST),
    "atoms": _atoms,
    "dephasing": partial(checks.real, least=0, most=1000),
}


def check_parameter(name: str, value: Any) -> Any:
    return _CHECKS[name](name, value)


def check_probabilities(atoms: float, amplitude: float, amplitude_ratio: float) -> None:
    """Projection noise reads (1 + signal)/2 as a probability."""
    largest = amplitude * max(amplitude_ratio, 1.0)
    if atoms < math.inf and largest > 1:
        raise ValueError(
            f"With atoms, no signal may exceed 1, but one has the amplitude {largest:g}. "
            "Lower amplitude or amplitude_ratio."
        )


def make_model(*values: Any) -> Model:
    """Check values given in the order of `Model`."""
    model = Model(*(check_parameter(*pair) for pair in zip(Model._fields, values, strict=True)))
    check_probabilities(model.atoms, model.amplitude, model.amplitude_ratio)
    return model


def check_seed(seed: Any) -> int:
    return checks.whole("seed", seed, 0, 2**63 - 1)
