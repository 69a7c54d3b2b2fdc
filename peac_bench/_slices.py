"""Parts of a grid, and their names: what tables and plots are made of."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ._base import checks
from ._base.notation import parse_number
from ._estimators.table import BUILT_IN
from ._files.text import printable

if TYPE_CHECKING:
    import xarray

ANGLES = ("theta", "alpha")
SYMBOLS = {"theta": "θ", "sigma": "σ", "alpha": "α"}

_SAME_VALUE = 1e-3  # Relative. Tables show four digits, and users type those.


def check_grid(grid: Any, *labels: str) -> "xarray.Dataset":
    """Return a selection from a grid with θ as an axis, if it still has these coordinates."""
    variables = getattr(grid, "data_vars", ())
    if not ("bias" in variables and "done" in variables):
        raise ValueError(
            "Give the dataset from run or load, or a selection with all its variables."
        )
    if missing := [name for name in ("theta", *labels) if name not in grid.coords]:
        raise ValueError(f"The grid has lost its {missing[0]}. Select without drop=True.")
    return grid if "theta" in grid.dims else grid.expand_dims("theta")


def uses_alpha(grid: "xarray.Dataset") -> bool:
    """Whether any estimator of the grid does."""
    names = np.atleast_1d(grid.estimator)
    return any(name in BUILT_IN and BUILT_IN[name].uses_alpha for name in names)


def other_axes(grid: "xarray.Dataset", *along: str) -> list[str]:
    return [str(dim) for dim in grid.bias.dims if dim not in along]


def slices(grid: "xarray.Dataset", *along: str) -> Iterator[tuple[str, "xarray.Dataset"]]:
    """Yield each slice that has only the axes `along`, with a label.

    An estimator that does not use α comes once, and not for each α.
    """
    dims = other_axes(grid, *along)
    for place in itertools.product(*(range(grid.sizes[dim]) for dim in dims)):
        indices = dict(zip(dims, place, strict=True))
        part = grid.isel(indices)
        named = [dim for dim in dims if grid.sizes[dim] > 1 and dim != "estimator"]
        if "alpha" in named and not uses_alpha(part):
            if indices["alpha"]:
                continue
            named.remove("alpha")
        yield describe(part, ["estimator", *named]), part


def describe(part: "xarray.Dataset", dims: Iterable[str]) -> str:
    """Name the value that each of these axes has been fixed at."""
    values = {dim: value_text(dim, part[dim].item()) for dim in dims}
    return ", ".join(
        text if dim == "estimator" else f"{SYMBOLS.get(dim, dim)} = {text}"
        for dim, text in values.items()
    )


def value_text(dim: str, value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, int):
        return str(value)
    return f"{value / math.pi:.4g}π" if dim in ANGLES else f"{value:.4g}"


def select(grid: "xarray.Dataset", choices: Iterable[str]) -> "xarray.Dataset":
    """Narrow a grid by choices such as ``"sigma=0.03,0.063"``. Every axis stays an axis."""
    for choice in choices:
        name, _, values = choice.partition("=")
        dim = checks.choice("axis", name.strip(), other_axes(grid))
        indices = (_index(dim, grid[dim].values, text.strip()) for text in values.split(","))
        grid = grid.isel({dim: list(dict.fromkeys(indices))})
    return grid


def _index(dim: str, axis: Any, text: str) -> int:
    if dim == "estimator":
        return list(axis).index(checks.choice(dim, text, axis))
    wanted = parse_number(dim, text)
    with np.errstate(invalid="ignore"):
        index = int(np.argmin(np.where(axis == wanted, 0, np.abs(axis - wanted))))
    if not math.isclose(axis[index], wanted, rel_tol=_SAME_VALUE):
        nearest = value_text(dim, axis[index].item())
        raise ValueError(f"The grid has no {dim} = {text}. The nearest is {nearest}.")
    return index
