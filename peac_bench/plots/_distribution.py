"""The distribution of the single estimates of a few cells."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from .._base import checks
from .._base.checks import Array
from .._base.errors import InputError
from .._replay import replay
from .._slices import check_grid, slice_places
from ._grid_styles import styled_slices
from ._grid_titles import short_heading
from ._legends import clear_legend, labelled
from ._preferences import Style, ink, line_width, marker_size
from ._style import axes_or_current, letters_across, title

_MOST_CELLS = 12
_AT_LIMIT = 1e-7  # Over π. A cosine that is one rounding from ±1 gives an angle this far off.
_TAIL = 0.005  # The share of the estimates at each end that may be too wild to show
_MARGIN = 0.2  # Beside the rest, over their range
_BINS = (10, 120)  # The fewest and the most
_HEADROOM = 2.0  # The share at a limit is drawn up to this many times the fullest bin.
_ARROW_GAP = 0.06  # Over the height at which stems are cut off


def distribution(
    cells: xr.Dataset,
    ax: Axes | None = None,
    *,
    bins: int | Sequence[float] | None = None,
    colours: Sequence[str] = (),
    legend: bool = True,
    **keywords: Any,
) -> Axes:
    """Draw a histogram of the estimates of θ for each estimator, in one cell or a few.

    Estimates on a limit, which is a multiple of π, are in no bin. They get a stem there, which ends
    in an arrow if it is too long to show. The legend gives their share of the replications, and
    those of the fits that gave no θ or that lie beyond the bins.

    Parameters
    ----------
    cells
        A selection from a grid. If it has no estimates, `peac_bench.replay` computes them.
    bins
        Their number, or their edges in units of π.
    colours, legend
        As for `lines`.
    **keywords
        For Matplotlib's `plot` of each histogram's outline.
    """
    ax = axes_or_current(ax)
    cells = with_estimates(cells)
    draw_distribution(cells, ax, bins, colours, keywords)
    title(ax, short_heading(cells), letters_across(ax.bbox.width, ax))
    if checks.flag("legend", legend):
        clear_legend(ax, labelled(ax))
    return ax


def draw_distribution(
    cells: xr.Dataset,
    ax: Axes,
    bins: int | Sequence[float] | None = None,
    colours: Sequence[str] = (),
    keywords: Mapping[str, Any] = {},
) -> None:
    """`distribution` without its title and its legend, of cells that have their estimates."""
    styled, _ = styled_slices(cells, [], False, colours, keywords)
    styled = [each for each in styled if each.part.done == 1]
    estimates = [each.part.estimate.values[each.part.estimate.notnull()] / np.pi for each in styled]
    truths = np.unique(cells.theta) / np.pi
    edges = _edges(estimates, truths, bins)
    stems: list[tuple[float, float, Style]] = []
    fullest = 0.0
    for (label, part, style), found in zip(styled, estimates, strict=True):
        # A selection may hold only some of the replications.
        tried = min(int(part["replications"]), part.estimate.size)
        at_limit = _at_limit(found)
        counts = np.histogram(found[~at_limit], edges)[0]
        limits = dict(zip(*np.unique(found[at_limit].round(), return_counts=True), strict=True))
        notes = {f"at {_multiple_of_pi(place)}": count for place, count in limits.items()}
        notes["off the scale"] = np.sum(~at_limit) - counts.sum()
        notes["without θ"] = tried - len(found)
        shares = ", ".join(f"{100 * n / tried:.3g} % {note}" for note, n in notes.items() if n)
        outline: Style = {
            "drawstyle": "steps-post",
            "label": f"{label}: {shares}" if shares else label,
        }
        ax.plot(np.r_[edges[0], edges], 100 * np.r_[0, counts, 0] / tried, **outline | style)
        stems += [(place, 100 * count / tried, style) for place, count in limits.items()]
        fullest = max(fullest, 100 * counts.max() / tried)
    for index, truth in enumerate(truths):
        name = None if index else "true θ"
        ax.axvline(truth, color=ink(), linestyle=":", linewidth=line_width(0.7), label=name)
    _stems(ax, [each for each in stems if edges[0] <= each[0] <= edges[-1]], fullest)
    ax.set(xlabel="estimate of θ / π", ylabel="share of the replications (%)", ylim=(0, None))
    ax.locator_params(axis="x", nbins=6)


def with_estimates(cells: xr.Dataset) -> xr.Dataset:
    cells = check_grid(cells, "estimator")
    if next(itertools.islice(slice_places(cells), _MOST_CELLS, None), None):
        raise InputError(
            f"A panel holds at most {_MOST_CELLS} histograms. Select fewer cells, as with "
            '--select theta=0.9pi, or with grid.sel(theta=2.8, method="nearest").'
        )
    if not cells.done.any():
        raise InputError("None of these cells is finished, so there are no estimates to draw.")
    return cells if "estimate" in cells and "replication" in cells.dims else replay(cells)


def _at_limit(estimates: Array) -> Any:
    return abs(estimates - estimates.round()) < _AT_LIMIT


def _multiple_of_pi(count: float) -> str:
    return {0: "0", 1: "π", -1: "−π"}.get(round(count), f"{count:.0f}π".replace("-", "−"))


def _edges(estimates: list[Array], truths: Array, bins: int | Sequence[float] | None) -> Array:
    """Bins for all histograms. They reach past no limit, so that none of them is partly empty."""
    if bins is not None and np.ndim(bins):
        edges = checks.real_array("bins", bins)
        is_list = edges.ndim == 1 and len(edges) > 1 and np.isfinite(edges).all()
        if not is_list or np.diff(edges).min() <= 0:
            raise InputError("bins must be a number, or two edges or more in rising order.")
        return edges
    found = [each for each in estimates if len(each)]
    bulk = np.concatenate([truths, *(np.quantile(each, [_TAIL, 1 - _TAIL]) for each in found)])
    margin = _MARGIN * np.ptp(bulk) or 0.01
    every = np.concatenate([truths, *found])
    low, high = max(bulk.min() - margin, every.min()), min(bulk.max() + margin, every.max())
    low, high = (low, high) if high - low > _AT_LIMIT else (low - margin, high + margin)
    if bins is None:
        bins = int(np.clip(1.5 * math.sqrt(max(map(len, estimates))), *_BINS))
    return np.linspace(low, high, checks.whole("bins", bins, 1, 100_000) + 1)


def _stems(ax: Axes, stems: list[tuple[float, float, Style]], fullest: float) -> None:
    """The longest comes first, and those that are cut off end in turn, so that each head shows."""
    top = _HEADROOM * fullest or math.inf
    for rank, (place, share, style) in enumerate(sorted(stems, key=lambda each: -each[1])):
        look = {"color": style["color"], "linestyle": "-", "linewidth": 2 * style["linewidth"]}
        look |= {"marker": "^" if share > top else "o", "markevery": [1]}
        height = min(share, top * (1 - _ARROW_GAP * rank))
        ax.plot([place, place], [0, height], markersize=marker_size(1.5), **look)
