"""Parts of a grid, and their names: what tables and plots are made of."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ._base import checks
from ._base.console import printable
from ._base.errors import InputError
from ._base.notation import parse_number
from ._estimators import registry
from ._experiment.settings import PAPER, SETTINGS

if TYPE_CHECKING:
    import xarray

ANGLES = ("theta", "alpha")
SYMBOLS = {"theta": "θ", "sigma": "σ", "alpha": "α"}

_SAME_VALUE = 1e-3  # Relative. Tables show four digits, and users type those.


def check_grid(grid: Any, *labels: str) -> "xarray.Dataset":
    """Return a selection from a grid with θ as an axis, if it still has these coordinates.

    Where xarray has joined grids, each cell then comes once, and `done` is 0 in every gap.
    """
    variables = getattr(grid, "data_vars", ())
    if not ("bias" in variables and "done" in variables):
        raise InputError(
            "Give the dataset from run or load, or a selection with all its variables."
        )
    if missing := [name for name in ("theta", *labels) if name not in grid.coords]:
        raise InputError(f"The grid has lost its {missing[0]}. Select without drop=True.")
    for name in ("theta", "estimator"):
        if name in grid.coords and grid[name].dims not in ((), (name,)):
            raise InputError(f"{name} varies along another axis. Join the grids along {name}.")
    grid = grid if "theta" in grid.dims else grid.expand_dims("theta")
    for dim in other_axes(grid):
        grid = _each_once(grid, dim)
    done = grid.done == 1
    # Joining grids of different estimators or α leaves gaps in cells that are done.
    if "replications" in variables and (gaps := done & grid.replications.isnull()).any():
        done = done & ~gaps
    return grid.assign(done=done.astype("i1").assign_attrs(grid.done.attrs))


def _each_once(grid: "xarray.Dataset", dim: str) -> "xarray.Dataset":
    if dim not in grid.indexes or grid.indexes[dim].is_unique:
        return grid
    once = grid.drop_duplicates(dim)
    if not once.bias.sel({dim: grid[dim].values}).equals(grid.bias):
        raise InputError(
            f"The grid has different results for the same {dim}. Join the files with merge, "
            "or keep the grids apart along a new axis."
        )
    return once


def count_done(grid: "xarray.Dataset") -> tuple[int, int]:
    """How many cells are done, and how many there are."""
    done = grid.done.all([dim for dim in ("estimator", "alpha") if dim in grid.done.dims])
    return int(done.sum()), done.size


def of_both_signals(grid: "xarray.Dataset", name: str) -> tuple[Any, Any]:
    """The true `amplitude` or `sigma` of S₊ and of S₋, or NaN where the grid does not tell."""
    if not (hasattr(grid, name) and hasattr(grid, f"{name}_ratio")):
        raise InputError(
            f"The grid has lost its {name} or {name}_ratio. Keep the attributes when you join "
            "grids, or give these as coordinates."
        )
    plus = getattr(grid, name)
    if "simulator" in grid.attrs or _joins_unlike_experiments(grid):
        plus = plus * math.nan
    return plus, plus * getattr(grid, f"{name}_ratio")


def _joins_unlike_experiments(grid: "xarray.Dataset") -> bool:
    """Joined grids have the attributes of the first. The bound shows whether those fit all."""
    if "cramer_rao" not in grid:
        return False
    named = {dim for name in SETTINGS if name in grid.coords for dim in grid[name].dims}
    bound = grid.cramer_rao
    unnamed = [dim for dim in bound.dims if dim not in named]
    return bool(unnamed and (bound.max(unnamed) > bound.min(unnamed) * (1 + _SAME_VALUE)).any())


def is_joined(grid: "xarray.Dataset") -> bool:
    """Whether the grid has cells that its definition has not."""
    definition = json.loads(grid.attrs.get("definition", "{}"))
    axes: dict[str, Any] = definition | definition.get("parameters", {})
    axes["estimator"] = definition.get("estimators")
    return any(
        not isinstance(axes.get(dim), list)
        or not {*grid[dim].values.tolist()} <= {*axes[dim], math.inf}
        for dim in other_axes(grid)
    )


def fixed_unlike_the_papers(grid: "xarray.Dataset") -> dict[str, Any]:
    """The settings that have no axis, and another value than in the paper."""
    fixed = (name for name in SETTINGS if name in grid.attrs and name not in grid.coords)
    return {name: grid.attrs[name] for name in fixed if grid.attrs[name] != getattr(PAPER, name)}


def with_settings(found: "xarray.Dataset", grid: "xarray.Dataset", *names: str) -> "xarray.Dataset":
    """Add these settings of a grid to a result as variables, unless it has them as axes.

    They are NaN where the grid does not tell.
    """
    fixed = {} if _joins_unlike_experiments(grid) else grid.attrs
    lacking = [name for name in names if name not in found.dims and name not in found.data_vars]
    values = {
        name: found[name].variable if name in found.coords else fixed.get(name, math.nan)
        for name in lacking
    }
    return found.drop_vars(lacking, errors="ignore").assign(values)


def thinned(grid: "xarray.Dataset", most: int, *along: str) -> "xarray.Dataset":
    """Keep at most so many slices, as far as each estimator and both ends of each axis allow.

    The values that stay are evenly spread, and include the paper's.
    """
    counts = {dim: grid.sizes[dim] for dim in other_axes(grid, "estimator", *along)}
    room = most / grid.sizes.get("estimator", 1)
    while math.prod(counts.values()) > room and max(counts.values(), default=0) > 2:
        longest = max(counts, key=counts.__getitem__)
        counts[longest] = min(counts[longest] - 1, most)
    places = {}
    for dim, count in counts.items():
        places[dim] = kept = np.linspace(0, grid.sizes[dim] - 1, count).round().astype(int)
        for papers in np.flatnonzero(grid[dim].values == getattr(PAPER, dim, None)):
            if papers not in kept and count > 2:
                kept[1 + abs(kept[1:-1] - papers).argmin()] = papers
    return _with_labels(grid).isel(places)


def standard_error(grid: "xarray.Dataset", name: str) -> Any:
    """The Monte-Carlo error of a variable. Raises KeyError if the grid does not tell.

    Those of `rmse` and `normalised_bias` take the errors of the bias and of the uncertainty as
    independent. For skewed estimates they can be too large, or up to √2 times too small.
    """
    if name == "fitted_amplitude":
        kept = grid["replications"] - grid["failed"] - grid["dropped"]
        return grid["fitted_amplitude_std"] / np.sqrt(kept.where(kept > 0))
    if name not in ("rmse", "normalised_bias"):
        return grid[f"{name}_error"]
    of_bias, of_spread, spread = grid["bias_error"], grid["uncertainty_error"], grid["uncertainty"]
    if name == "rmse":
        return np.hypot(grid["bias"] * of_bias, spread * of_spread) / grid[name]
    return np.hypot(of_bias, grid[name] * of_spread) / spread


def uses_alpha(grid: "xarray.Dataset") -> bool:
    """Whether any estimator of the grid does."""
    return any(map(registry.uses_alpha, np.atleast_1d(grid.estimator)))


def outdated_estimators(grid: "xarray.Dataset") -> list[str]:
    """The built-in estimators of which the grid has an earlier definition."""
    stated = json.loads(grid.attrs.get("estimator_revisions", "{}"))
    names = [name for name in np.atleast_1d(grid.estimator) if name in registry.BUILT_IN]
    return [name for name in names if stated.get(name, 1) < registry.BUILT_IN[name].revision]


def other_axes(grid: "xarray.Dataset", *along: str) -> list[str]:
    return [str(dim) for dim in grid.bias.dims if dim not in along]


def slices(grid: "xarray.Dataset", *along: str) -> Iterator[tuple[str, "xarray.Dataset"]]:
    """Yield each slice that has only the axes `along`, with its name."""
    grid = _with_labels(grid)
    return ((name, grid.isel(place)) for name, place in slice_places(grid, *along))


def slice_places(grid: "xarray.Dataset", *along: str) -> Iterator[tuple[str, dict[str, int]]]:
    """Yield the name of each slice, and its index on each axis but those `along`.

    An estimator that does not use α comes once, and not for each α.
    """
    dims = other_axes(grid, *along)
    labels = _with_labels(grid).coords.to_dataset()
    for indices in itertools.product(*(range(grid.sizes[dim]) for dim in dims)):
        place = dict(zip(dims, indices, strict=True))
        part = labels.isel(place)
        named = [dim for dim in dims if grid.sizes[dim] > 1 and dim != "estimator"]
        if "alpha" in named and not uses_alpha(part):
            if place["alpha"]:
                continue
            named.remove("alpha")
        yield describe(part, named if "estimator" in along else ["estimator", *named]), place


def _with_labels(grid: "xarray.Dataset") -> "xarray.Dataset":
    """Grids can be joined along an axis without labels, whose indices then serve as labels."""
    bare = (dim for dim in other_axes(grid) if dim not in grid.coords)
    return grid.assign_coords({dim: grid[dim].values for dim in bare})


def describe(part: "xarray.Dataset", dims: Iterable[str]) -> str:
    """Name the value that each of these axes has been fixed at."""
    values = {dim: value_text(dim, part[dim].item()) for dim in dims}
    return ", ".join(
        text if dim == "estimator" else f"{SYMBOLS.get(dim, dim)} = {text}"
        for dim, text in values.items()
    )


def is_numeric(axis: Any) -> bool:
    """Estimators have names, and so may the parts of a grid that a user has joined."""
    return axis.dtype.kind in "iuf"


def value_text(dim: str, value: Any) -> str:
    if not isinstance(value, float):
        return printable(str(value))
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
    if not is_numeric(axis):
        labels = list(map(str, axis))
        return labels.index(checks.choice(dim, text, labels))
    wanted = parse_number(dim, text)
    with np.errstate(invalid="ignore"):
        index = int(np.argmin(np.where(axis == wanted, 0, np.abs(axis - wanted))))
    if not math.isclose(axis[index], wanted, rel_tol=_SAME_VALUE):
        nearest = value_text(dim, axis[index].item())
        raise InputError(f"The grid has no {dim} = {text}. The nearest is {nearest}.")
    return index
