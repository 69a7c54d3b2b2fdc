"""Whether something better could lie beyond an end of a scan.

Nothing does where the setting itself ends, as σ does at 0, or where the scan ends at a mirror: a
value beyond which the same results come again.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from .._base.checks import Array
from .._base.errors import InputError
from .._estimators.registry import BUILT_IN, uses_alpha
from .._experiment.settings import IMPERFECTIONS, PAPER, SETTINGS, check_setting

_ROUNDING = 1e-3  # Radians. Tables show four digits, and users type those.
_ALIKE = ("atoms", "dephasing", "contrast_noise", "outliers", "saturation")
# The imperfections that leave each symmetry whole. Any other is taken to break it.
_KEEP_SYMMETRY = {
    # Negating one signal turns θ into π − θ. Only PEAC, at a fixed α, notices that.
    "theta": (*_ALIKE, "amplitude_ratio", "sigma_ratio", "atoms_ratio"),
    # Swapping the two signals turns α into π/2 − α.
    "alpha": (*_ALIKE, "offset_noise", "sigma_correlation"),
}
# The first mirror of each symmetry, and the distance to the next
_MIRRORS = {"theta": (math.pi / 2, math.pi), "alpha": (math.pi / 4, math.pi / 2)}


def is_symmetric(grid: xr.Dataset, dim: str) -> xr.DataArray:
    """Whether results are known to be symmetric: about θ = π/2, or about α = π/4 and 3π/4."""
    if dim not in _MIRRORS or "simulator" in grid.attrs or "estimator" not in grid.coords:
        return xr.DataArray(False)
    names = np.ravel(grid.estimator).tolist()
    suits = [name in BUILT_IN and uses_alpha(name) == (dim == "alpha") for name in names]
    symmetric = grid.estimator.copy(data=np.reshape(suits, grid.estimator.shape))
    for name in {*IMPERFECTIONS} - {*_KEEP_SYMMETRY[dim]}:
        off = getattr(PAPER, name)
        symmetric = symmetric & (getattr(grid, name, off) == off)
    return symmetric


def is_mirror(dim: str, value: float) -> bool:
    first, distance = _MIRRORS[dim]
    return abs(math.remainder(value - first, distance)) < _ROUNDING


def open_ends(dim: str, ends: tuple[float, float], scanned: Array, symmetric: bool) -> list[bool]:
    """Whether there is anything new beyond the lower end, and beyond the upper.

    For θ, the `ends` are folded, and `scanned` has the phases as they were set.
    """
    lower, upper = ends
    if dim == "theta":  # Estimates are folded, so 0 and π are mirrors in every experiment.
        span = scanned.min(), scanned.max()
        is_open = [_next_mirror(span[0], at, math.tau) > span[1] + _ROUNDING for at in (0, math.pi)]
    else:
        is_open = [_can_pass(dim, lower, -1), _can_pass(dim, upper, +1)]
    if symmetric and upper > lower:
        is_open[0] &= not _has_image(dim, lower, upper)
        is_open[1] &= not _has_image(dim, -upper, -lower)  # The mirrors are symmetric about 0.
    return is_open


def _next_mirror(value: float, first: float, distance: float) -> float:
    return first + distance * math.ceil((value - _ROUNDING - first) / distance)


def _has_image(dim: str, lower: float, upper: float) -> bool:
    """Whether the mirror image of the lower end lies within the scan."""
    return 2 * _next_mirror(lower, *_MIRRORS[dim]) - lower <= upper + 2 * _ROUNDING


def _can_pass(dim: str, end: float, direction: int) -> bool:
    """Whether the setting can have a value beyond this one. Counts move in steps of 1."""
    if math.isinf(end):
        return False
    steps = math.nextafter(end, direction * math.inf), end + direction
    return dim not in SETTINGS or any(_is_new(dim, step, end) for step in steps)


def _is_new(dim: str, value: float, end: float) -> Any:
    try:
        return check_setting(dim, value) != end
    except InputError:
        return False
