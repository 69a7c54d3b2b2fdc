"""Pictures of grids and of measured shots.

`overview` makes a whole figure. The other functions draw on the matplotlib axes `ax`, by default
the current ones, and return them. Angles on an axis are in units of π.
"""

from ._lines import collapse, cone, lines
from ._maps import heatmap
from ._measured import ellipse, fitted_curve, histogram
from ._overview import overview

__all__ = [
    "collapse",
    "cone",
    "ellipse",
    "fitted_curve",
    "heatmap",
    "histogram",
    "lines",
    "overview",
]
