"""The settings of the simulated experiment, each declared once.

`Scan`, `simulate`, `cramer_rao`, their help, TOML, the options and the result file all follow from
`Settings`. Its order is that of a grid's axes, so a new setting goes last.
"""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any, Generic, NamedTuple, ParamSpec, Self, TypedDict, TypeVar

import numpy as np

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError

FEWEST_SHOTS = 10
MOST_SHOTS = 1_000_000
MOST_REPLICATIONS = 1_000_000_000
_LARGEST = 1_000_000_000  # Keeps every square finite, and θ precise to 1e-7.
_MOST_ATOMS = 10**15  # Counts stay exact as doubles.

# These have no effect while another setting is infinite.
_NEEDS = {"phase_steps": "phase_noise", "phase_centre": "phase_noise", "atoms_ratio": "atoms"}

Real = TypeVar("Real")
Count = TypeVar("Count")
Check = Callable[[str, Any], Any]

_ANGLE = partial(checks.real, least=-_LARGEST, most=_LARGEST)
_NOISE = partial(checks.real, least=0, most=_LARGEST)
_POSITIVE = partial(checks.positive, most=_LARGEST)
_JITTER = partial(checks.real, least=0, most=1000)
_SHOTS = partial(checks.whole, least=FEWEST_SHOTS, most=MOST_SHOTS)
_STEPS = partial(checks.whole, least=1, most=MOST_SHOTS)
_SHARE = partial(checks.real, least=0, most=1)
_CORRELATION = partial(checks.real, least=-1, most=1)
_ATOMS = partial(checks.whole, least=1, most=_MOST_ATOMS)

P = ParamSpec("P")
R = TypeVar("R")
Documented = TypeVar("Documented")


class Setting(NamedTuple):
    """`check` takes the name and a user's value, and returns a clean one."""

    default: Any
    check: Check
    unit: str
    help: str


def _declare(default: Any, check: Check, help: str, unit: str = "") -> Any:
    clean = default if default is dataclasses.MISSING else check("default", default)
    return dataclasses.field(default=clean, metadata={Setting: Setting(default, check, unit, help)})


def _or_infinite(check: Check) -> Check:
    """None stands for infinity, which JSON lacks."""

    def checked(name: str, value: Any) -> float:
        return math.inf if checks.is_infinite(value) else float(check(name, value))

    return checked


@dataclasses.dataclass(frozen=True)
class Settings(Generic[Real, Count]):
    """Numbers for one cell, or axes for a scan. The defaults are the paper's ideal experiment."""

    theta: Real = _declare(dataclasses.MISSING, _ANGLE, "The true phase difference.", "rad")
    sigma: Real = _declare(0.063, _NOISE, "Standard deviation of the baseline noise.")
    amplitude: Real = _declare(0.824, _POSITIVE, "Fringe amplitude of the plus signal.")
    shots: Count = _declare(300, _SHOTS, "Pairs of shots per experiment.")
    amplitude_ratio: Real = _declare(1.0, _POSITIVE, "Ratio of the amplitudes, minus/plus.")
    sigma_ratio: Real = _declare(1.0, _POSITIVE, "Ratio of the baseline noises, minus/plus.")
    atoms: Real = _declare(None, _or_infinite(_ATOMS), "Atoms per shot, for projection noise.")
    dephasing: Real = _declare(0.0, _JITTER, "Shot-to-shot jitter of theta.", "rad")
    phase_noise: Real = _declare(
        math.inf, _or_infinite(_JITTER), "Jitter of the shared phase; inf makes it uniform.", "rad"
    )
    phase_steps: Count = _declare(1, _STEPS, "Number of steps per turn of the shared phase.")
    phase_centre: Real = _declare(0.0, _ANGLE, "The shared phase at the first step.", "rad")
    contrast_noise: Real = _declare(0.0, _JITTER, "Relative jitter of both amplitudes together.")
    offset_noise: Real = _declare(0.0, _NOISE, "Noise that is common to both signals.")
    outliers: Real = _declare(0.0, _SHARE, "Share of shots replaced by random points.")
    saturation: Real = _declare(
        math.inf, _or_infinite(_POSITIVE), "Signals are clipped at this size."
    )
    atoms_ratio: Real = _declare(1.0, _POSITIVE, "Ratio of the atom numbers, minus/plus.")
    sigma_correlation: Real = _declare(0.0, _CORRELATION, "Correlation of the two baseline noises.")


class Imperfections(TypedDict, Generic[Real], total=False):
    """The settings beyond the paper's, by name only: type checkers need them as a TypedDict."""

    amplitude_ratio: Real
    sigma_ratio: Real
    atoms: Real | None
    dephasing: Real
    phase_noise: Real
    phase_steps: Real
    phase_centre: Real
    contrast_noise: Real
    offset_noise: Real
    outliers: Real
    saturation: Real
    atoms_ratio: Real
    sigma_correlation: Real


@dataclasses.dataclass(frozen=True)
class Model(Settings[float, int]):
    """The values of one cell, with the parameters of a user's simulator."""

    parameters: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, values: Mapping[str, Any], parameters: Collection[str] = ()) -> Self:
        """The inverse of `values`, given the names of the simulator's parameters."""
        settings = {name: values[name] for name in values.keys() - parameters}
        return cls(
            **settings, parameters=tuple((name, values[name]) for name in sorted(parameters))
        )

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS} | dict(self.parameters)

    def noise(self) -> Array:
        """The baseline and projection noise of each signal together, at mid-fringe."""
        baseline = self.sigma * np.array([1, self.sigma_ratio])
        return np.sqrt(baseline**2 + 1 / (self.atoms * np.array([1, self.atoms_ratio])))

    def imperfections(self) -> dict[str, float]:
        """The settings beyond the paper's that have an effect."""
        own, usual = vars(self), vars(PAPER)
        return {
            name: own[name]
            for name in IMPERFECTIONS
            if own[name] != usual[name] and not (name in _NEEDS and own[_NEEDS[name]] == math.inf)
        }


SETTINGS: dict[str, Setting] = {f.name: f.metadata[Setting] for f in dataclasses.fields(Settings)}
COUNTS = ("shots", "atoms", "phase_steps")  # The settings that are whole numbers
IMPERFECTIONS = tuple(Imperfections.__annotations__)
LATER_SETTINGS = tuple(SETTINGS)[tuple(SETTINGS).index("sigma_correlation") :]
"""Added since users have had simulators. A simulator's own parameter may have such a name."""
PAPER = Model(theta=math.nan)


def check_setting(name: str, value: Any) -> Any:
    return SETTINGS[name].check(name, value)


def check_effects(settings: Settings[Any, Any]) -> None:
    """Refuse a setting that changes nothing, in one cell or anywhere on a grid."""
    for name, needed in _NEEDS.items():
        changed = _values(settings, name) - {getattr(PAPER, name)}
        if changed and _values(settings, needed) == {math.inf}:
            raise InputError(
                f"{name} has no effect while {needed} is infinite, as it is by default. "
                f"Give a finite {needed} too, or leave {name} out."
            )


def check_atoms(settings: Settings[Any, Any]) -> None:
    """Refuse what projection noise cannot describe, in one cell or somewhere on a grid."""
    if not (atoms := list(_values(settings, "atoms") - {math.inf})):
        return
    # Projection noise reads (1 + signal)/2 as a probability.
    if (largest := np.max(settings.amplitude) * np.max(settings.amplitude_ratio, initial=1)) > 1:
        raise InputError(
            f"With atoms, no signal may exceed 1, but one has the amplitude {largest:g}. "
            "Lower amplitude or amplitude_ratio."
        )
    for extreme in (np.min, np.max):
        _ATOMS(
            "atoms × atoms_ratio", atom_numbers(extreme(atoms), extreme(settings.atoms_ratio))[1]
        )


def _values(settings: Settings[Any, Any], name: str) -> set[float]:
    given = getattr(settings, name)
    return {given} if isinstance(given, int | float) else set(np.ravel(given).tolist())


def atom_numbers(atoms: Any, ratio: Any) -> tuple[int, int]:
    """Those of S₊ and S₋."""
    return round(atoms), round(atoms * ratio)


def check_each(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: check_setting(name, value) for name, value in values.items()}


def check_seed(seed: Any) -> int:
    return checks.whole("seed", seed, 0, 2**63 - 1)


def spelled_out(
    keywords: Iterable[inspect.Parameter],
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Put these keywords in the place of a function's ``**``, and refuse all others.

    A parameter that the function names itself stays as it is.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        *named, _ = signature.parameters.values()
        further = (each for each in keywords if each.name not in signature.parameters)
        signature = signature.replace(parameters=[*named, *further])

        @functools.wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            for name in kwargs.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {name!r}"
                )
            return function(*args, **kwargs)

        vars(checked).update(__signature__=signature)
        return checked

    return decorate


def keyword(name: str, default: Any, annotation: Any = inspect.Parameter.empty) -> Any:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


takes_imperfections = spelled_out([keyword(n, SETTINGS[n].default) for n in IMPERFECTIONS])


def lists_settings(owner: Documented) -> Documented:
    """Replace the line ``<settings>`` of a docstring by an entry for each setting."""
    entries = "".join(
        f"{name}{f' : in {each.unit}' if each.unit else ''}\n    {each.help}\n"
        for name, each in SETTINGS.items()
    )
    # Newer Pythons strip a docstring's indentation, and `python -OO` strips all of it.
    owner.__doc__ = inspect.cleandoc(owner.__doc__ or "").replace("<settings>\n", entries)
    return owner
