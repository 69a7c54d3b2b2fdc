"""The figure of ``peac-bench bench``."""

import xarray as xr
from matplotlib.figure import Figure

from .._base.errors import InputError
from .._bench.timing import FAR, NEAR, SHOTS
from ._colours import line_styles
from ._legends import labelled, legend_below
from ._style import literal, panels, plain_log_ticks, title

_PANEL = (2.9, 2.7)  # Inches


def costs(costs: xr.Dataset) -> Figure:
    """Draw the result of `peac_bench.bench`: cost and RMSE against the number of shots."""
    if "rmse_near_pi" not in getattr(costs, "data_vars", ()) or costs.rmse_near_pi.ndim != 2:
        raise InputError("Give the dataset from peac_bench.bench, with both of its axes.")
    costs = costs.sortby("shots").transpose("estimator", "shots")
    names, shots = costs.estimator.values.tolist(), costs.shots.values
    figure, [(cost, far, near)] = panels(1, 3, _PANEL)
    for ax, values, heading, label in (
        (cost, costs.cost * 1e6, "cost on one core", "µs per replication"),
        (far, costs.rmse_far_from_pi, FAR, "RMSE (rad)"),
        (near, costs.rmse_near_pi, NEAR, "RMSE (rad)"),
    ):
        for name, row, style in zip(names, values.values, line_styles(names), strict=True):
            ax.plot(shots, row, label=literal(name), **style | {"markersize": 4.5})
        ax.set(xscale="log", yscale="log", xlabel="shots", ylabel=label)
        title(ax, heading)
        plain_log_ticks(ax.xaxis)
        plain_log_ticks(ax.yaxis)
        if len(shots) <= len(SHOTS):
            ax.set_xticks(shots)
    bound = costs.cramer_rao_far_from_pi
    far.plot(shots, bound, "k:_", linewidth=1, label="Cramér–Rao bound")
    legend_below(figure, labelled(far))
    return figure
