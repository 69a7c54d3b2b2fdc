"""Numbers as users type them: ``0.9pi``, ``3π/4``, ``0.03,0.063``, ``start:stop:count[:log]``."""

import decimal
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from . import checks
from .errors import InputError

MOST_VALUES = 1_000_000
# Two ranges can miss a value that they share by a few roundings of their larger end.
_ROUNDING = 8 * np.finfo(float).eps
_OWN_ROUNDING = 1e-9  # Caps that tolerance, as a share of the value itself
_DIGITS = 40  # Of a logarithmic range's arithmetic. A million steps lose fewer than ten of them.

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
TIME_UNITS |= {"min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME_UNIT_SPELLINGS = {
    "s": "s|sec(ond)?s?",
    "ms": "ms|(m|milli)sec(ond)?s?|millis",
    "us": "[uμ]s|([uμ]|micro)sec(ond)?s?|micros",
    "ns": "ns|(n|nano)sec(ond)?s?|nanos",
    "min": "min(ute)?s?",
    "h": "h|hrs?|hours?",
    "d": "d|days?|m?jd",  # A Julian date, modified or not, counts days.
}
LENGTH_UNITS = {"m": 1.0, "um": 1e-6, "nm": 1e-9}
MASS_UNITS = {"kg": 1.0, **dict.fromkeys(("u", "amu"), 1.66053906892e-27)}
_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4}

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?) *(?P<factor>{_DECIMAL}|inf|nan)? *(?P<pi>(?:(?<=[\d. ])\* *)?(?:pi|π))?"
    rf" *(?:/ *(?P<divisor>{_DECIMAL}))?"
)


def parse_number(name: str, text: Any) -> Any:
    """Read a number, perhaps a multiple of π. Anything but text passes unchanged."""
    if not isinstance(text, str):
        return text
    plain = text.strip().lower().replace("−", "-")
    if re.fullmatch(r"[+-]?\d{1,30}", plain):
        return int(plain)  # A seed may have more digits than a double.
    match = _NUMBER.fullmatch(plain)
    if not match or not (match["factor"] or match["pi"]) or not float(match["divisor"] or 1):
        raise InputError(f"Cannot read {text!r} in {name}. Write numbers as 0.063, 0.9pi or 3pi/4.")
    value = float(match["sign"] + (match["factor"] or "1")) * (math.pi if match["pi"] else 1)
    return value / float(match["divisor"] or 1)


def with_pi(angle: float) -> str | float:
    """Text such as ``0.25pi`` if `parse_number` reads that back exactly, or else the number."""
    text = f"{angle / math.pi:.6g}pi"
    return text if parse_number("angle", text) == angle else angle


def parse_quantity(name: str, text: str, units: Mapping[str, float]) -> float:
    """Read a number that may end in one of these units. Without one, it is in SI units."""
    for unit in sorted(units, key=len, reverse=True):
        if text.strip().endswith(unit):
            return parse_number(name, text.strip().removesuffix(unit)) * units[unit]
    return parse_number(name, text)


def parse_size(text: str) -> tuple[float, float]:
    """Read a width and a height such as ``3.4x2.5`` or ``86x60mm``, and return them in inches."""
    plain = text.strip().lower()
    unit = next((each for each in _INCHES if plain.endswith(each)), "in")
    sides = re.fullmatch(rf"({_DECIMAL}) *[x×] *({_DECIMAL}) *", plain.removesuffix(unit))
    if not sides:
        raise InputError(
            f"Cannot read the size {text!r}. Write the width and the height in inches, "
            "as in 3.4x2.5, or with a unit, as in 86x60mm."
        )
    return float(sides[1]) * _INCHES[unit], float(sides[2]) * _INCHES[unit]


def time_unit(text: str) -> str | None:
    """The key in `TIME_UNITS` of a unit such as ``µs`` or ``Minutes``, or None for other text."""
    plain = text.strip().casefold()
    return next(
        (u for u, forms in _TIME_UNIT_SPELLINGS.items() if re.fullmatch(forms, plain)), None
    )


def is_single(given: Any) -> bool:
    """Whether this is one number, and not a list or a range."""
    if isinstance(given, str):
        return not re.search("[,:]", given)
    return not hasattr(given, "__len__") or getattr(given, "ndim", 1) == 0


def parse_values(name: str, given: Any) -> list[Any]:
    """Expand a number, text, or a sequence of those into a list of numbers."""
    return parse_with_origins(name, given)[0]


def parse_with_origins(name: str, given: Any, whole: bool = False) -> tuple[list[Any], list[int]]:
    """Also say where each value comes from: the place of its range, or 0 if it is in none.

    If the values must be `whole`, those of a logarithmic range are rounded, and each comes once.
    """
    if isinstance(given, str):
        if re.search(r"\d,0\d", given):
            raise InputError(f"{name} is {given!r}, but a comma makes a list. Use a decimal point.")
        given = [item for item in given.strip().strip("[]").split(",") if item.strip()]
    elif is_single(given):
        given = [given]
    elif getattr(given, "ndim", 1) != 1 or isinstance(given, dict):
        raise InputError(f"{name} must be a number or a flat list of numbers.")
    _check_count(name, len(given))
    values: list[Any] = []
    origins: list[int] = []
    for place, item in enumerate(given, 1):
        is_range = isinstance(item, str) and ":" in item
        if is_range:
            values += _expand_range(name, item, len(values), whole)
        else:
            values.append(parse_number(name, item))
        origins += [place if is_range else 0] * (len(values) - len(origins))
    if not values:
        raise InputError(f"{name} is empty. Give at least one value.")
    return values, origins


def without_rounding(values: Sequence[Any], origins: Iterable[int]) -> list[Any]:
    """Replace each value by the first that differs from it only by the rounding of a range.

    Close values that come from one range are meant to differ. They stay, with all that are close to
    them.
    """
    numbers = np.array(values)
    order = np.argsort(numbers, kind="stable")
    ranked, finite = numbers[order], numbers[np.isfinite(numbers)]
    tolerance = _ROUNDING * np.abs(finite).max(initial=0) * (numbers.dtype.kind == "f")
    if ranked[0] >= 0:  # No range passes through zero, so tiny values are meant.
        tolerance = np.minimum(tolerance, _OWN_ROUNDING * ranked[1:])
    begins = np.r_[True, ranked[1:] > ranked[:-1] + tolerance]
    groups = np.empty_like(order)
    groups[order] = np.cumsum(begins) - 1
    first = np.minimum.reduceat(order, np.flatnonzero(begins))[groups]
    pairs, counts = np.unique(groups + 1j * np.fromiter(origins, int), return_counts=True)
    meant = np.isin(groups, pairs[counts > 1].real)
    return [values[index] for index in np.where(meant, np.arange(len(first)), first).tolist()]


def _expand_range(name: str, text: str, already: int, whole: bool) -> list[float]:
    plain, is_logarithmic = re.subn(r": *log *$", "", text, flags=re.IGNORECASE)
    words = plain.split(":")
    parts = [parse_number(name, each) for each in words] if len(words) == 3 else []
    if not parts or not ((parts[2] >= 2 and parts[2] % 1 == 0) or parts[1:] == [parts[0], 1]):
        raise InputError(
            f"Cannot read the range {text!r} in {name}. Write start:stop:count, as in "
            "0.5pi:pi:101, or 0.001:0.1:9:log for equal ratios. A range includes both ends, so "
            "the count is a whole number from 2."
        )
    _check_count(name, already + (count := int(parts[2])))
    start, stop = (checks.real(name, end) for end in parts[:2])
    if not is_logarithmic:
        return np.linspace(start, stop, count).tolist()
    if np.sign(start) * np.sign(stop) != 1:
        raise InputError(
            f"The logarithmic range {text!r} in {name} cannot reach or cross 0. "
            "List 0 beside the range, as in 0,0.001:0.1:9:log."
        )
    values = _equal_ratios(start, stop, count)
    return list(dict.fromkeys(map(round, values))) if whole else values


def _equal_ratios(start: float, stop: float, count: int) -> list[float]:
    """A cell's shots depend on every bit of its values, and NumPy's powers vary with the processor.

    Decimal arithmetic gives the same bits everywhere, and 0.01 exactly where that is on the way.
    """
    with decimal.localcontext(decimal.Context(_DIGITS, decimal.ROUND_HALF_EVEN, traps=[])):
        first, last = (decimal.Decimal(repr(end)) for end in (start, stop))
        ratio = ((last / first).ln() / max(count - 1, 1)).exp()
        return [float(first * ratio**step) for step in range(count)]


def _check_count(name: str, count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(
            f"{name} has {count:,} values, above the limit of {MOST_VALUES:,}. Use fewer."
        )
