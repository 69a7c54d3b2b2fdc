"""The figure of ``peac-bench scorecard``."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._base.errors import InputError
from .._scorecard import NOTES, marked_ratios, ratio_text
from ._colours import brightness
from ._preferences import line_width, preferred
from ._style import literal, new_figure, title

_WORST = 10.0  # The ratio that gets the darkest colour
_DARK = 0.55  # Below this brightness, a cell's text is white.
_CELL = (0.52, 0.3)  # Inches
_MARGINS = (3.2, 2.9)


def scorecard(card: xr.Dataset, **keywords: Any) -> Figure:
    """Draw the result of `peac_bench.scorecard`: each RMSE divided by the best in its case.

    `keywords` are for Matplotlib's `figure`.
    """
    if "relative_rmse" not in card or card.relative_rmse.ndim != 3:
        raise InputError("Give the dataset from peac_bench.scorecard, with all three of its axes.")
    card = card.transpose("theta", "case", "estimator")
    thetas, cases, estimators = card.relative_rmse.shape
    size = (_CELL[0] * max(estimators, 4) * thetas + _MARGINS[0], _CELL[1] * cases + _MARGINS[1])
    figure = new_figure(size, keywords)
    [axes] = figure.subplots(1, thetas, sharey=True, squeeze=False)
    names = [
        f"{literal(name, 24, rows=1)}, {cost * 1e6:.0f} µs"
        for name, cost in zip(card.estimator.values.tolist(), card.cost.values, strict=True)
    ]
    colours = mpl.colormaps.get_cmap(preferred("image.cmap", "YlOrBr")).with_extremes(bad="0.75")
    rows = card.case.values.tolist()
    tables = card.relative_rmse.values, marked_ratios(card).values
    if "median_ratio" in card:  # Scorecards that earlier versions saved have none.
        rows.append("median")
        medians = card.median_ratio.values[:, None]
        last = medians, np.frompyfunc(ratio_text, 1, 1)(medians)
        tables = np.hstack([tables[0], last[0]]), np.hstack([tables[1], last[1]])
    for ax, theta, ratios, texts in zip(axes, card.theta.values, *tables, strict=True):
        image = ax.imshow(ratios, cmap=colours, norm=LogNorm(1, _WORST), aspect="auto")
        shades = image.to_rgba(np.ma.masked_invalid(ratios))
        for (row, column), text in np.ndenumerate(texts):
            colour = "white" if brightness(shades[row, column]) < _DARK else "black"
            ax.text(column, row, text, ha="center", va="center", fontsize="small", color=colour)
        ax.set_xticks(range(estimators), names, rotation=40, ha="right", rotation_mode="anchor")
        ax.set_yticks(range(len(rows)), rows)
        ax.axhline(cases - 0.5, color="black", linewidth=line_width(0.7))
        title(ax, f"θ = {theta / np.pi:g}π")
    label = "RMSE / best RMSE in the row"
    bar = figure.colorbar(image, ax=axes, label=label, extend="max")
    bar.ax.yaxis.set_ticks([1, 2, 3, 5, 10], ["1", "2", "3", "5", "10"])
    bar.ax.yaxis.set_minor_formatter("")
    figure.supxlabel(NOTES, fontsize=preferred("figure.labelsize", "small"))
    return figure
