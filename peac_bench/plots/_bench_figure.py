"""The picture of ``peac-bench bench``."""

from matplotlib.figure import Figure

from .._bench.timing import FAR, NEAR, SHOTS, Timing
from ._colours import line_styles
from ._style import label_axis, literal, panels, plain_log_ticks, title


def costs_figure(timings: list[Timing]) -> Figure:
    """Cost and RMSE against the number of shots."""
    figure, ((cost, far, near),) = panels(1, 3)
    shots = [each.shots for each in timings[0].by_shots]
    for timing, own in zip(timings, line_styles(each.estimator for each in timings), strict=True):
        style = own | {"label": literal(timing.estimator)}
        cost.plot(shots, [each.seconds_per_replication * 1e6 for each in timing.by_shots], **style)
        far.plot(shots, [each.rmse_far_from_pi for each in timing.by_shots], **style)
        near.plot(shots, [each.rmse_near_pi for each in timing.by_shots], **style)
    bounds = [each.cramer_rao_far_from_pi for each in timings[0].by_shots]
    far.plot(shots, bounds, "k:_", linewidth=1, label="Cramér–Rao bound")
    for ax, heading, label in (
        (cost, "One core", "µs per replication"),
        (far, FAR, "RMSE (rad)"),
        (near, NEAR, "RMSE (rad)"),
    ):
        ax.set(xscale="log", yscale="log")
        label_axis(ax.xaxis, "shots")
        label_axis(ax.yaxis, label)
        title(ax, heading)
        plain_log_ticks(ax.xaxis)
        plain_log_ticks(ax.yaxis)
        if len(shots) <= len(SHOTS):
            ax.set_xticks(shots)
    figure.legend(*far.get_legend_handles_labels(), loc="outside right center", fontsize="small")
    return figure
