"""The experiment that `joint-robust` finds behind two signals, in the terms of a scan."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from peac_kernels.pair import robust

from .._base.checks import Array
from .._experiment.settings import IMPERFECTIONS, Model
from .._experiment.shots import ShotSource, blocks
from .._scan.scan import Scan

NO_SCAN = "The shots do not fix an ellipse, so no scan matches them."

# Fixed, so that a program which runs such a scan can resume its file in any later version.
_PLANNED = "peac-lsq,peac-mle,ellipse-algebraic,ellipse-geometric,joint-mle,joint-robust"
_COUNTS = ("shots", "atoms", "phase_steps")
_DIGITS = {"theta": 7}
_NATURAL = ((0.0, 1.0), (0.5, 0.5))  # Centre and unit of signals in [−1, 1], and of fractions
_OFF_CENTRE = 0.25  # In that unit, as is the next
_LEAST_AMPLITUDE = 0.1
_MOST_AMPLITUDE = 0.998  # Rounding may not take it past 1.
_CURVE_PARAMETERS = 5  # They take that many shots' worth from the scatter.
_CLEAR_SWING = 5.0  # Over √shots: 2.5 standard errors of the share t of projection noise
_LEAST_BASELINE = 0.01  # Of the variance. A σ of 0 would leave sigma_ratio without meaning.
_CLEAR_HARMONIC = 7.0  # Rayleigh's statistic, which chance exceeds once in a thousand times


class Experiment(NamedTuple):
    """The measured signals are mean + unit × the model's."""

    model: Model
    mean: Array
    unit: float

    @classmethod
    def of(cls, fit: robust.Fit, shots: int) -> Self:
        """With a uniform phase and no outliers. Projection noise counts only where it is clear."""
        unit = _unit(fit)
        amplitude = fit.amplitude / unit
        variance = (fit.sigma / unit) ** 2 * shots / (shots - _CURVE_PARAMETERS)
        # The shots fix each signal's noise at its edges, but only the mean of 1/N of the two.
        inverse = np.mean(2 * fit.swing * variance / amplitude**2)
        variance = variance * (1 - fit.swing) + inverse * amplitude**2 / 2
        values: dict[str, Any] = {}
        if inverse / np.mean(2 * variance / amplitude**2) > _CLEAR_SWING / math.sqrt(shots):
            per_atom = 1 - amplitude**2 / 2  # The mean of 1 − s²
            fewest = per_atom / ((1 - _LEAST_BASELINE) * variance)
            atoms = np.ceil(np.maximum(1 / inverse, fewest))
            values |= _with_ratio("atoms", atoms)
            variance = variance - per_atom / atoms
        values |= _with_ratio("amplitude", amplitude) | _with_ratio("sigma", np.sqrt(variance))
        return cls(Model(theta=fit.theta, shots=shots, **values), fit.mean, unit)

    def settings(self) -> dict[str, Any]:
        """Arguments of `Scan`, to more digits than the fit knows."""
        values = self.model.values()
        shown = {name: values[name] for name in values if name not in IMPERFECTIONS}
        shown |= self.model.imperfections()
        return {
            name: int(value) if name in _COUNTS else float(f"{value:.{_DIGITS.get(name, 4)}g}")
            for name, value in shown.items()
        }

    def scan(self, **overrides: Any) -> Scan:
        return Scan(**{**self.settings(), "estimators": _PLANNED, **overrides})

    def with_settings(self, **settings: Any) -> Self:
        return self._replace(model=dataclasses.replace(self.model, **settings))

    def with_noise(self, factor: float) -> Self:
        """Multiply both kinds of noise."""
        sigma, atoms = self.model.sigma * factor, self.model.atoms / factor**2
        return self.with_settings(sigma=sigma, atoms=atoms)

    def with_phases(self, phi: Array) -> Self:
        """Match the stronger of the first two harmonics of these shared phases, if it is clear."""
        moments = {steps: np.exp(1j * steps * phi).mean() for steps in (1, 2)}
        steps, moment = max(moments.items(), key=lambda item: abs(item[1]))
        if len(phi) * abs(moment) ** 2 < _CLEAR_HARMONIC:
            return self
        noise = math.sqrt(max(-2 * math.log(abs(moment)), 0)) / steps
        centre = float(np.angle(moment)) / steps
        return self.with_settings(phase_noise=noise, phase_steps=steps, phase_centre=centre)

    def simulate(self, replications: int, seed: int) -> Iterator[tuple[Array, Array]]:
        """Yield blocks of shots in the signals' units, from the same random numbers at any θ."""
        for plus, minus in blocks(self.model, ShotSource(seed, common=True), 0, replications):
            yield self.mean[0] + self.unit * plus, self.mean[1] + self.unit * minus

    def noise_errors(self, replications: int, seed: int) -> Array:
        """By how much the fit of each of those data sets misjudges the noise, as a logarithm."""
        fits = (
            robust.fit(*signals)
            for block in self.simulate(replications, seed)
            for signals in zip(*block, strict=True)
        )
        logs = np.log([math.hypot(*(fit.sigma / fit.amplitude)) for fit in fits])
        known = np.isfinite(logs)
        return np.where(known, logs - np.median(logs[known]) if known.any() else 0, 0)


def _unit(fit: robust.Fit) -> float:
    """The one that the signals seem to have, or else half the range of the larger."""
    for centre, unit in _NATURAL:
        centred = np.abs(fit.mean - centre).max() < _OFF_CENTRE * unit
        if centred and _LEAST_AMPLITUDE * unit < fit.amplitude.max() < _MOST_AMPLITUDE * unit:
            return unit
    return float(np.max(fit.amplitude / _MOST_AMPLITUDE + 2 * fit.sigma))


def _with_ratio(name: str, pair: Array) -> dict[str, float]:
    return {name: float(pair[0]), f"{name}_ratio": float(pair[1] / pair[0])}
