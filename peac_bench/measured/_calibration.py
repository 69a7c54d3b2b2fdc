"""Amplitude and σ from each signal alone, under the names that `Scan` uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.estimate import fit_signal
from .._groups import gathered_warnings, split

_UNRESOLVED = 1e-5  # σ/A of a likelihood fit that has run into the singularity at σ = 0


@dataclass(frozen=True)
class Calibration:
    """What the two signals' densities say of the experiment, in the signals' own unit."""

    group: Any
    shots: int
    amplitude: float
    sigma: float
    amplitude_ratio: float
    sigma_ratio: float


def calibrate(
    plus: ArrayLike, minus: ArrayLike | None = None, *, by: ArrayLike | None = None
) -> list[Calibration]:
    """Fit each signal alone by maximum likelihood. With a single signal, both ratios are 1.

    One signal shows its noise only at the fringe's edges, where projection noise is least. To plan
    an experiment with two signals, use `matching_scan`.
    """
    signals = {"plus": plus} if minus is None else {"plus": plus, "minus": minus}
    groups, calibrations = split(by, **signals), []
    with gathered_warnings(len(groups)) as note:
        for group in groups:
            found = fit_signal(group.signals, "mle")
            if found.sigma.min() < _UNRESOLVED * found.amplitude[0]:
                message = (
                    f"Too few shots lie at a signal's edges{group.where} to tell its sigma from 0."
                )
                note("unresolved", group, message)
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = found.amplitude[-1] / found.amplitude[0], found.sigma[-1] / found.sigma[0]
            values = map(float, (found.amplitude[0], found.sigma[0], *ratios))
            calibrations.append(Calibration(group.label, group.signals.shape[1], *values))
    return calibrations
