"""The experiment that `joint-robust` finds behind two signals, in the terms of a scan."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from peac_kernels.pair import robust
from peac_kernels.status import Status

from .._base.checks import Array
from .._experiment.settings import IMPERFECTIONS, Model
from .._experiment.shots import ShotSource, blocks
from .._scan.scan import Scan

# Fixed, so that a program which runs such a scan can resume its file in any later version.
_PLANNED = "peac-lsq,peac-mle,ellipse-algebraic,ellipse-geometric,joint-mle,joint-robust"
_COUNTS = ("shots", "atoms", "phase_steps")
_DIGITS = {"theta": 7}
_NATURAL = ((0.0, 1.0), (0.5, 0.5))  # Centre and unit of signals in [−1, 1], and of fractions
_OFF_CENTRE = 0.25  # In that unit, as is the next
_LEAST_AMPLITUDE = 0.1
_MOST_AMPLITUDE = 0.998  # Rounding may not take it past 1.
_CURVE_PARAMETERS = 5  # They take that many shots' worth from the scatter.
_CLEAR = 2.5  # Standard errors by which a kind of noise must show, to enter the experiment
_SWING_ERROR = 2.0  # Over √shots: the standard error of the share t of projection noise
_LEAST_BASELINE = 0.01  # Of the variance. A σ of 0 would leave sigma_ratio without meaning.
_CLEAR_HARMONIC = 7.0  # Rayleigh's statistic, which chance exceeds once in a thousand times
_NOISIER, _CORRELATION_STEP = 1.1, 0.2  # Large beside rounding, and small enough to be linear
_NODES = 64  # For a mean over the shared phase


class Experiment(NamedTuple):
    """The measured signals are mean + unit × the model's."""

    model: Model
    mean: Array
    unit: float
    # How clearly each of these shows, in standard errors
    common_noise: float
    projection_noise: float

    @classmethod
    def of(cls, fit: robust.Fit, shots: int) -> Self:
        """With a uniform phase and no outliers. Projection noise counts only where it is clear."""
        unit = _unit(fit)
        amplitude = fit.amplitude / unit
        variance = (fit.sigma / unit) ** 2 * shots / (shots - _CURVE_PARAMETERS)
        at_edges = variance * (1 - fit.swing)
        covariance = fit.correlation * math.sqrt(at_edges.prod())
        # Each signal's swing gives its 1/N, but the shots fix only the mean of the two.
        inverse_atoms = np.mean(2 * fit.swing * variance / amplitude**2)
        variance = at_edges + inverse_atoms * amplitude**2 / 2
        values: dict[str, Any] = {}
        swing = inverse_atoms / np.mean(2 * variance / amplitude**2)
        if (projection := float(swing) * math.sqrt(shots) / _SWING_ERROR) > _CLEAR:
            # The baseline noise must be left large enough to carry the covariance.
            baseline = abs(covariance) / math.sqrt(variance.prod())
            baseline = np.clip(baseline, _LEAST_BASELINE, 1 - _LEAST_BASELINE)
            per_atom = 1 - amplitude**2 / 2  # The mean of 1 − s²
            atoms = np.ceil(np.maximum(1 / inverse_atoms, per_atom / ((1 - baseline) * variance)))
            values |= _with_ratio("atoms", atoms)
            variance = variance - per_atom / atoms
        values |= _with_ratio("amplitude", amplitude) | _with_ratio("sigma", np.sqrt(variance))
        values["sigma_correlation"] = float(np.clip(covariance / math.sqrt(variance.prod()), -1, 1))
        common = abs(fit.correlation) / fit.correlation_error if fit.correlation_error else 0.0
        return cls(
            Model(theta=fit.theta, shots=shots, **values), fit.mean, unit, common, projection
        )

    @property
    def has_common_noise(self) -> bool:
        return self.common_noise > _CLEAR

    @property
    def amplitudes(self) -> Array:
        return self.model.amplitude * np.array([1, self.model.amplitude_ratio])

    def settings(self) -> dict[str, Any]:
        """Arguments of `Scan`, to more digits than the fit knows."""
        model = (self if self.has_common_noise else self._uncorrelated()).model
        shown = {name: value for name, value in model.values().items() if name not in IMPERFECTIONS}
        return {
            name: round(value) if name in _COUNTS else float(f"{value:.{_DIGITS.get(name, 4)}g}")
            for name, value in (shown | model.imperfections()).items()
        }

    def undetermined(self) -> set[str]:
        """The settings whose values only serve to give the right noise in all."""
        baseline = self.model.sigma**2 * np.array([1, self.model.sigma_ratio**2])
        share = np.min(baseline / self._variances())
        is_hidden = share < min(_CLEAR * _SWING_ERROR / math.sqrt(self.model.shots), 0.5)
        return {"atoms_ratio", *(("sigma", "sigma_ratio") if is_hidden else ())}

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

    def noise_parameters(self) -> Array:
        """The two that biases depend on: the log of the noise over A, and its correlation."""
        variances, model = self._variances(), self.model
        covariance = model.sigma_correlation * model.sigma**2 * model.sigma_ratio
        size = np.sum(variances / self.amplitudes**2)
        return np.array([math.log(size) / 2, covariance / math.sqrt(variances.prod())])

    def nudged(self) -> list[Self]:
        """Two experiments, each of which differs from this in one of the `noise_parameters`."""
        rho = self.model.sigma_correlation
        other = rho - math.copysign(_CORRELATION_STEP, rho)
        return [self.with_noise(_NOISIER), self.with_settings(sigma_correlation=other)]

    def noise_errors(self, replications: int, seed: int) -> Array:
        """By how much the fit of each of those data sets misjudges the `noise_parameters`."""
        values = np.full((replications, 2), np.nan)
        data_sets = (zip(*block, strict=True) for block in self.simulate(replications, seed))
        for row, signals in zip(values, itertools.chain.from_iterable(data_sets), strict=True):
            if (fit := robust.fit(*signals)).status == Status.OK:
                row[:] = Experiment.of(fit, self.model.shots).noise_parameters()
        known = values[np.isfinite(values).all(axis=1)]
        return np.nan_to_num(values - (np.median(known, axis=0) if len(known) else 0))

    def _variances(self) -> Array:
        """Of each signal's noise, on average over the fringe."""
        per_atom = 1 / (self.model.atoms * np.array([1, self.model.atoms_ratio]))
        return self.model.noise() ** 2 - per_atom * self.amplitudes**2 / 2

    def _uncorrelated(self) -> Self:
        """The same noise across the ellipse, which is all that the shots show, without ρ."""
        phi = np.linspace(0, math.pi, _NODES, endpoint=False) + math.pi / (2 * _NODES)
        angles = phi + np.array([[0.5], [-0.5]]) * self.model.theta
        x, y = (self.amplitudes / np.sqrt(self._variances()))[:, None] * np.sin(angles)  # Tangent
        across = 1 - self.noise_parameters()[1] * np.mean(2 * x * y / (x * x + y * y))
        return self.with_noise(math.sqrt(across)).with_settings(sigma_correlation=0.0)


def _unit(fit: robust.Fit) -> float:
    """The one that the signals seem to have, or else half the range of the larger."""
    for centre, unit in _NATURAL:
        centred = np.abs(fit.mean - centre).max() < _OFF_CENTRE * unit
        if centred and _LEAST_AMPLITUDE * unit < fit.amplitude.max() < _MOST_AMPLITUDE * unit:
            return unit
    return float(np.max(fit.amplitude / _MOST_AMPLITUDE + 2 * fit.sigma))


def _with_ratio(name: str, pair: Array) -> dict[str, float]:
    return {name: float(pair[0]), f"{name}_ratio": float(pair[1] / pair[0])}
