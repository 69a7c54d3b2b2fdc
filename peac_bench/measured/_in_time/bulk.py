"""The ellipse of most shots, also where so many have failed alike that they mislead `joint-robust`.

Failed shots lie in a heap, on a line of one signal, or far out. So the fit is tried without the
third of the shots that each of these would make suspect, and the closest ellipse wins.
"""

import numpy as np
from numpy.typing import NDArray

from peac_kernels.pair import robust
from peac_kernels.status import Status

from ..._base.checks import Array
from .._residuals import Residuals

Mask = NDArray[np.bool_]

_FITTED, _COMPARED = 3000, 200  # The most shots in a trial fit, and in the search for a heap
_FEWEST = 60  # With fewer shots, a part of them can lie on a closer ellipse by chance.
_SUSPECT = 1 / 3
_NEIGHBOURS = 0.1  # A heap is where this share of the shots lies closest together.
_NEAR = 4.0  # In σ
_CLOSER = 0.6  # The median distance at which another ellipse wins, over that from the first
# Of a signal's median deviation. A part of quiet shots fits better if they are only distorted.
_SLIGHT = 0.05


def off_the_bulk(signals: Array, first: robust.Fit) -> Mask | None:
    """The shots far from the ellipse of most, or None if the `first` fit has found that ellipse."""
    sample = signals[:, np.random.default_rng(0).permutation(signals.shape[1])[:_FITTED]]
    centred = sample - np.median(sample, axis=1, keepdims=True)
    scales = np.median(abs(centred), axis=1)
    if signals.shape[1] < _FEWEST or not scales.all():
        return None
    scaled = centred / scales[:, None]
    subsets = [_outside_heap(each) for each in (scaled, scaled[:1], scaled[1:])]
    subsets.append(_trusted(-np.hypot(*scaled)))

    def miss(fit: robust.Fit) -> float:
        """A heap is left out, or an ellipse would gain by passing through it."""
        if fit.status != Status.OK:
            return np.inf
        distances = Residuals.of(sample[:, subsets[0]], fit._replace(sigma=scales)).distance
        return float(np.median(abs(distances)))

    if miss(first) < _SLIGHT:
        return None
    best = min((robust.fit(*sample[:, each]) for each in subsets), key=miss)
    if miss(best) >= _CLOSER * miss(first):
        return None
    whole = robust.fit(*sample[:, ~_is_far(sample, best)])  # With the good shots that were suspect
    return _is_far(signals, whole if whole.status == Status.OK else best)


def _outside_heap(points: Array) -> Mask:
    few = points[:, :_COMPARED]
    gaps = np.sum((few[:, :, None] - few[:, None]) ** 2, axis=0)
    densest = np.sort(gaps)[:, round(_NEIGHBOURS * len(gaps))].argmin()
    return _trusted(np.linalg.norm(points - few[:, [densest]], axis=0))


def _trusted(trust: Array) -> Mask:
    return np.asarray(trust.argsort().argsort() >= _SUSPECT * len(trust))


def _is_far(signals: Array, fit: robust.Fit) -> Mask:
    return np.asarray(abs(Residuals.of(signals, fit).distance) > _NEAR)
