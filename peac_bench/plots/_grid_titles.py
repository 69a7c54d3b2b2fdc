"""What the cells of a picture have in common. Its axes and its legend name what varies."""

import math

import xarray as xr

from .._estimators.registry import SUM
from .._experiment.settings import PAPER
from .._slices import (
    count_done,
    describe,
    fixed_unlike_the_papers,
    is_joined,
    other_axes,
    uses_alpha,
    value_text,
)

USUAL = PAPER.values() | {"theta": math.pi / 2, "alpha": SUM}


def heading(grid: xr.Dataset, shown: xr.Dataset) -> str:
    """The title of a figure, of which `shown` is the part of the grid that it draws."""
    done = "" if grid.done.all() else "{} of {} cells done".format(*count_done(grid))
    return "; ".join(filter(None, [describe(shown, _held(shown)), _unlike_the_papers(grid), done]))


def short_heading(shown: xr.Dataset) -> str:
    """The title of a panel, which has no room for the values that are the paper's."""
    papers = USUAL | {"theta": None}
    held = [dim for dim in _held(shown) if shown[dim].item() != papers.get(dim)]
    return "; ".join(filter(None, [describe(shown, held), _unlike_the_papers(shown)]))


def _held(shown: xr.Dataset) -> list[str]:
    axes = dict.fromkeys(["estimator", *USUAL, *other_axes(shown)])
    held = [dim for dim in axes if dim in {*shown.coords, *shown.dims} and shown[dim].size == 1]
    return [dim for dim in held if dim != "alpha" or uses_alpha(shown)]


def _unlike_the_papers(grid: xr.Dataset) -> str:
    changed = fixed_unlike_the_papers(grid)
    text = ", ".join(f"{name} = {value_text(name, value)}" for name, value in changed.items())
    return f"{text} in the first of the joined grids" if text and is_joined(grid) else text
