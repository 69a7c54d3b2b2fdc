"""Pictures of grids and of measured shots.

`overview`, `report`, `stability`, `scorecard` and `costs` make a whole figure. The other functions
draw on the matplotlib axes `ax`, by default the current ones, and return them. Wherever colour
shows the estimator, each has the same colour. A grid's angles are drawn in units of π.

Further keywords go to Matplotlib: to the call that draws a panel's data, or to `figure` for a whole
figure. A keyword overrides `rcParams`, and an entry that you have changed there overrides our look.
"""

from ._bench_figure import costs
from ._distribution import distribution
from ._fit_figure import report
from ._grid_figure import overview
from ._grid_lines import collapse, cone, lines
from ._grid_maps import heatmap, mark_phase
from ._scorecard_figure import scorecard
from ._shots import density_map, ellipse, fitted_curve, histogram, rotated_scatter
from ._stability_figure import stability

__all__ = [
    "collapse",
    "cone",
    "costs",
    "density_map",
    "distribution",
    "ellipse",
    "fitted_curve",
    "heatmap",
    "histogram",
    "lines",
    "mark_phase",
    "overview",
    "report",
    "rotated_scatter",
    "scorecard",
    "stability",
]
