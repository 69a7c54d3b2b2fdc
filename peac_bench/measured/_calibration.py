"""What measured shots say of the experiment, under the names that `Scan` uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.estimate import fit_signal
from .._estimators.registry import BUILT_IN
from .._scan.scan import Scan
from ._groups import Group, gathered_warnings, split
from ._verdict import Finding, examine, warn_of_fault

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


def matching_scan(plus: ArrayLike, minus: ArrayLike, **overrides: Any) -> Scan:
    """Return a scan of the experiment that these shots come from, with all built-in estimators.

    Its values come from the fit of `joint-robust`, with the signals scaled to [−1, 1]. Projection
    noise, outliers and an uneven phase are among them where the shots show them clearly.

    Parameters
    ----------
    plus, minus
        The two signals, in any unit.
    **overrides
        Arguments of `Scan` that replace the fitted ones, such as ``shots=[300, 1000]``.

    Examples
    --------
    >>> from peac_bench import simulate
    >>> (plus,), (minus,) = simulate(theta=2.5, shots=3000, replications=1)
    >>> round(matching_scan(plus, minus).amplitude, 2)
    0.82
    """
    [group] = split(None, plus=plus, minus=minus)
    with gathered_warnings(1) as note:
        warn_of_fault(finding := examine(group.signals), group, note)
    return Scan(**scan_settings(finding) | overrides)


def scan_settings(finding: Finding) -> dict[str, Any]:
    if finding.experiment is None:
        raise ValueError("The shots do not fix an ellipse, so no scan matches them.")
    return finding.experiment.settings() | {"estimators": list(BUILT_IN)}


def calibrate(
    plus: ArrayLike, minus: ArrayLike | None = None, *, by: ArrayLike | None = None
) -> list[Calibration]:
    """Fit each signal alone by maximum likelihood. With a single signal, both ratios are 1.

    One signal shows its noise only at the fringe's edges, where projection noise is least. To plan
    an experiment with two signals, use `matching_scan`.
    """
    signals = {"plus": plus} if minus is None else {"plus": plus, "minus": minus}
    return calibrate_groups(split(by, **signals))


def calibrate_groups(groups: list[Group]) -> list[Calibration]:
    calibrations = []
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
