"""The figure of ``peac-bench bench``."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._base.errors import InputError
from .._bench.timing import SHOTS, experiments, phases_of
from .._slices import describe
from ._colours import estimator_styles
from ._legends import labelled, legend_below
from ._preferences import Style, ink, line_width
from ._scales import plain_log_ticks
from ._series import band_sample, draw_band
from ._style import figure_title, has_free_size, literal, panels, title

_PANEL = (2.9, 2.7)  # Inches


def costs(costs: xr.Dataset, **keywords: Any) -> Figure:
    """Draw the result of `peac_bench.bench`: cost and RMSE against the number of shots.

    The band around a cost reaches from its fastest round to its slowest. `keywords` are for
    Matplotlib's `figure`.
    """
    variables = getattr(costs, "data_vars", ())
    if "rmse_near_pi" not in variables or not {"estimator", "shots"} <= {*costs.rmse_near_pi.dims}:
        raise InputError("Give the dataset from peac_bench.bench, with both of its axes.")
    costs = costs.sortby("shots")
    curves = [
        (describe(own, ["estimator", *varied]), own)
        for varied, part in experiments(costs)
        for own in (part.isel(estimator=index) for index in range(part.sizes["estimator"]))
    ]
    styles = estimator_styles(own.estimator.item() for _, own in curves)
    headings = phases_of(costs)
    figure, [(first, *others)] = panels(1, 1 + len(headings), _PANEL, **keywords)
    for (name, own), style in zip(curves, styles, strict=True):
        _cost(own, first, style | {"label": literal(name)})
        for variable, ax in zip(headings, others, strict=True):
            ax.plot(own.shots, own[variable], label=literal(name), **style)
    _frame(first, costs.shots, "cost on one core", "µs per replication")
    for (variable, heading), ax in zip(headings.items(), others, strict=True):
        if variable == "rmse_far_from_pi":
            _bounds(costs, ax)
        _frame(ax, costs.shots, heading, "RMSE (rad)")
    spread = {"fastest to slowest round": band_sample()} if first.collections else {}
    legend_below(figure, labelled(first, *others) | spread, has_free_size(keywords))
    if settings := costs.attrs.get("settings"):
        figure_title(figure, settings)
    return figure


def _cost(own: xr.Dataset, ax: Axes, style: Style) -> None:
    ax.plot(own.shots, own.cost * 1e6, **style)
    if "cost_lower" in own:  # Results that earlier versions saved have none.
        draw_band(ax, own.shots.values, 1e6 * np.array([own.cost_lower, own.cost_upper]), style)


def _bounds(costs: xr.Dataset, ax: Axes) -> None:
    for _, part in experiments(costs):
        if np.isfinite(bound := part.cramer_rao_far_from_pi).any():
            ax.plot(
                part.shots,
                bound,
                ":_",
                color=ink(),
                linewidth=line_width(0.7),
                label="Cramér–Rao bound",
            )


def _frame(ax: Axes, shots: xr.DataArray, heading: str, label: str) -> None:
    ax.update_datalim(np.c_[shots, shots], updatey=False)  # Also where every fit has failed
    ax.set(xscale="log", xlabel="shots", ylabel=label)
    title(ax, heading)
    plain_log_ticks(ax.xaxis)
    if ax.dataLim.y1 > 0:
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis)
    if len(shots) <= len(SHOTS) and (shots.values[1:] >= 2 * shots.values[:-1]).all():
        ax.set_xticks(shots)
