"""Draw the README's picture.

peac-bench run lsq-vs-mle --theta 0.7pi:pi:91 -o readme.h5 \\
    --estimators peac-lsq,peac-mle,ellipse-geometric,ellipse-trace,joint-mle
python docs/draw_readme.py readme.h5 docs/lsq-vs-mle.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import peac_bench as pb
from peac_bench import plots

THETA = 0.9 * np.pi
ESTIMATORS = ["peac-lsq", "peac-mle", "ellipse-geometric", "ellipse-trace", "joint-mle"]

source, picture = sys.argv[1:]
grid = pb.load(source).sel(estimator=ESTIMATORS, theta=slice(0.7 * np.pi, np.pi + 1e-9))
figure, (shots, bias, rmse) = plt.subplots(
    1, 3, figsize=(11, 3.6), width_ratios=(3, 4, 4), layout="constrained"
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
rmse.annotate("only where its bias crosses 0 →  ", dip, ha="right", va="bottom", fontsize="small")
bias.legend(loc="lower left", fontsize="small")
rmse.legend(handles=rmse.lines[-1:], loc="upper left", fontsize="small")
figure.savefig(picture, dpi=130)
