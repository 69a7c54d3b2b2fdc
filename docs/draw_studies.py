"""Draw the pictures of the baseline-noise scan and of LSQ against MLE.

peac-bench run baseline-noise -o noise.h5
python docs/draw_studies.py baseline-noise noise.h5 docs/pictures/baseline-noise.png

peac-bench run lsq-vs-mle -o methods.h5
python docs/draw_studies.py lsq-vs-mle methods.h5 docs/pictures/lsq-vs-mle.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import peac_bench as pb
from peac_bench import plots

THETA = 0.9 * np.pi
SIGMAS = [0.015, 0.03, 0.063, 0.15]


def baseline_noise(grid):
    figure, (curves, peac, ellipse) = plt.subplots(
        1, 3, figsize=(11, 4), width_ratios=(6, 5, 5), layout="constrained"
    )
    lsq = grid.sel(estimator="peac-lsq")
    key = plots.lines(lsq.sel(sigma=SIGMAS), "rmse", curves).get_legend()
    plots.heatmap(lsq, "rmse", peac, colours_from=grid)
    plots.heatmap(grid.sel(estimator="ellipse-geometric"), "rmse", ellipse, colours_from=grid)
    peac.collections[0].colorbar.remove()  # The two maps have the same scale.
    curves.set_title("PEAC's error at four noise levels")
    peac.set(title="PEAC (least squares)", ylabel="baseline noise σ")
    ellipse.set(title="Geometric ellipse fit", ylabel="", yticklabels=[])
    ellipse.text(
        0.925, 0.118, "a lucky dip, where  \nthe bias crosses zero → ", ha="right", va="bottom"
    )

    handles = [*key.legend_handles, *peac.get_legend_handles_labels()[0]]
    labels = [text.get_text() for each in (key, peac.get_legend()) for text in each.texts]
    key.remove()
    peac.get_legend().remove()
    figure.legend(handles, labels, loc="outside lower center", ncols=7, frameon=False, fontsize=9.5)
    return figure


def lsq_vs_mle(grid):
    grid = grid.sel(theta=slice(0.7 * np.pi, np.pi + 1e-9))
    figure, (shots, bias, rmse) = plt.subplots(
        1, 3, figsize=(11, 3.9), width_ratios=(3, 4, 4), layout="constrained"
    )
    [plus], [minus] = pb.simulate(theta=THETA, replications=1)
    shots.plot(minus, plus, ".", color="0.3", markersize=3)
    shots.text(0.95, 0.9, f"θ = {THETA / np.pi:g}π", ha="right", transform=shots.transAxes)
    shots.set(title="Two signals hide a phase θ", xlabel="minus", ylabel="plus")
    shots.locator_params(nbins=5)

    plots.lines(grid, "bias", bias).set_title("How far off is each estimator?")
    plots.lines(grid, "rmse", rmse).set_title("Which is best, and at which θ?")
    # Only a biased estimator can pass the bound.
    ellipse = grid.rmse.sel(estimator="ellipse-geometric").squeeze()
    dip = ellipse.idxmin().item() / np.pi, ellipse.min().item()
    rmse.annotate(
        "only where its bias crosses 0 →  ", dip, ha="right", va="bottom", fontsize="small"
    )
    for ax in (bias, rmse):
        ax.get_legend().remove()
    entries = rmse.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=5, frameon=False)
    return figure


study, source, picture = sys.argv[1:]
draw = {"baseline-noise": baseline_noise, "lsq-vs-mle": lsq_vs_mle}[study]
draw(pb.load(source)).savefig(picture, dpi=150)
