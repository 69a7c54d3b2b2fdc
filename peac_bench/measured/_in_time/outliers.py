"""θ of each shot in a record with outliers, which should be that of the record without them."""

import numpy as np
from numpy.typing import NDArray

from peac_kernels.pair import robust

from ..._base.checks import Array
from .bulk import off_the_bulk

_SURE = 0.99  # The probability of being an outlier
_CELLS = 10  # Along each signal's range
# A heap has this many times the outliers that the fit expects in a cell, and this many more.
_HEAP = 5


def misleading(signals: Array, fit: robust.Fit) -> NDArray[np.bool_]:
    """The outliers that lie close together, as lost shots do at (0, 0), or beyond all good shots.

    The fit takes outliers to be spread evenly. After a heap it expects as many next to the ellipse,
    and so discounts good shots. Without the heap it does not. Outliers that are spread evenly must
    stay in the fit, since they tell how many more are hidden among the good shots.
    """
    is_sure = off_the_bulk(signals, fit)
    if is_sure is None:
        is_sure = fit.outlier_probability > _SURE
    if not is_sure.any() or is_sure.all():
        return np.zeros_like(is_sure)
    cells, many = _cells(signals, signals[:, ~is_sure]), _HEAP * (is_sure.sum() / _CELLS**2 + 1)
    found = is_sure & (np.bincount(cells, is_sure)[cells] > many)
    # A signal that fails alone repeats one value, also where that happens to lie on the ellipse.
    for signal in signals:
        _, index, counts = np.unique(signal, return_inverse=True, return_counts=True)
        is_stuck = (np.bincount(index, is_sure) > many) & (counts > _HEAP * np.median(counts))
        is_stuck[[0, -1]] = False  # Good shots that are clipped repeat these.
        found |= is_stuck[index]
    return found


def _cells(signals: Array, good: Array) -> NDArray[np.intp]:
    """The number of each shot's cell in a grid over the `good` shots. All beyond it share one."""
    low, high = good.min(axis=1), good.max(axis=1)
    x, y = map(np.digitize, signals, np.linspace(low, high, _CELLS + 1)[1:-1].T)
    is_inside = np.all(signals.T.clip(low, high) == signals.T, axis=1)
    return np.where(is_inside, _CELLS * x + y, _CELLS**2)


def influence_among(kept: NDArray[np.bool_], fit: robust.Fit) -> Array:
    """The influence of these shots, scaled so that their own mean follows θ in full.

    The fit's influence does that in a mean over all shots, outliers included. Each shot adds to the
    response in proportion to its squared influence, which is not quite 0 for a doubtful outlier.
    """
    own = fit.influence[kept]
    return own * (np.mean(fit.influence**2) / np.mean(own**2))
