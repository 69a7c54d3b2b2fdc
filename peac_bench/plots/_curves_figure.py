"""The figure of ``peac-bench magnetometry`` and ``peac-bench velocimetry``."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..measured import Curve
from ._shots import fitted_curve, points, scales_of
from ._style import guide, panels, title

_HEIGHTS = (2, 1)  # Of a curve, and of its residuals
_PANEL = (4.8, 4.2)  # Inches, for the two together


def curves_figure(curves: Mapping[str, Curve]) -> Figure:
    """Each method's curve, with its residuals beneath."""
    columns = min(len(curves), 2)
    figure, cells = panels(math.ceil(len(curves) / columns), columns, _PANEL)
    for (method, curve), cell in zip(curves.items(), cells.flat, strict=False):
        grid = cell.get_subplotspec().subgridspec(2, 1, height_ratios=_HEIGHTS)
        upper, lower = grid.subplots(sharex=True)
        fitted_curve(curve, upper)
        lower.set_xlabel(upper.get_xlabel())
        upper.set_xlabel("")
        ratio = curve.chi_square / curve.degrees_of_freedom
        title(upper, method if math.isnan(ratio) else f"{method}, χ²/dof = {ratio:.1f}")
        _residuals(curve, lower)
    for cell in cells.flat:
        cell.remove()
    return figure


def _residuals(curve: Curve, ax: Axes) -> None:
    (_, x_scale), (_, y_scale) = scales_of(curve)
    residuals, errors = curve.y - curve.model(curve.x), np.nan_to_num(curve.y_uncertainty)
    ax.axhline(0, **guide())
    ax.errorbar(curve.x * x_scale, residuals * y_scale, errors * y_scale, **points())
    ax.set_ylabel("data − fit")
