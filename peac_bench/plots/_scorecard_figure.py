"""The figure of ``peac-bench scorecard``."""

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._scorecard import MARKS, marked_ratios
from ._style import literal, title

_WORST = 10.0  # The ratio that gets the darkest colour
_DARK = 4.0  # From this ratio on, a cell's text is white.
_CELL = (0.52, 0.3)  # Inches
_MARGINS = (3.2, 2.4)


def scorecard(card: xr.Dataset) -> Figure:
    """Draw the result of `peac_bench.scorecard`: each RMSE over the best in its case, by θ."""
    if "relative_rmse" not in card or card.relative_rmse.ndim != 3:
        raise ValueError("Give the dataset from peac_bench.scorecard, with all three of its axes.")
    card = card.transpose("theta", "case", "estimator")
    thetas, cases, estimators = card.relative_rmse.shape
    size = (_CELL[0] * max(estimators, 4) * thetas + _MARGINS[0], _CELL[1] * cases + _MARGINS[1])
    figure, [axes] = plt.subplots(
        1, thetas, figsize=size, layout="constrained", sharey=True, squeeze=False
    )
    names = [
        f"{literal(name, 24, rows=1)}, {cost * 1e6:.0f} µs"
        for name, cost in zip(card.estimator.values.tolist(), card.cost.values, strict=True)
    ]
    colours = mpl.colormaps["YlOrBr"].with_extremes(bad="0.75")
    panels = card.theta.values, card.relative_rmse.values, marked_ratios(card).values
    for ax, theta, ratios, texts in zip(axes, *panels, strict=True):
        image = ax.imshow(ratios, cmap=colours, norm=LogNorm(1, _WORST), aspect="auto")
        for (row, column), text in np.ndenumerate(texts):
            colour = "white" if ratios[row, column] > _DARK else "black"
            ax.text(column, row, text, ha="center", va="center", fontsize="small", color=colour)
        ax.set_xticks(range(estimators), names, rotation=40, ha="right", rotation_mode="anchor")
        ax.set_yticks(range(cases), card.case.values)
        title(ax, f"θ = {theta / np.pi:g}π")
    label = "RMSE over the best in its row, logarithmic"
    bar = figure.colorbar(image, ax=axes, label=label, extend="max")
    bar.ax.yaxis.set_ticks([1, 2, 3, 5, 10], ["1", "2", "3", "5", "10"])
    bar.ax.minorticks_off()
    figure.supxlabel(f"{MARKS}\nTimes are CPU time per ideal replication.", fontsize="small")
    return figure
