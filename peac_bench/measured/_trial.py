"""The fits that one group of pairs needs: of its data, its resamples and its simulations."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._base.checks import Array
from .._estimators.registry import Estimator, PeacOptions
from ._bootstrap import Bootstrap, Scatter, Tick, Work
from ._fitted_experiment import Experiment
from ._groups import Group
from ._interval import PILOT, Construction, Interval

_NOISIER = 1.1
_NEGLIGIBLE = 0.25  # Of the estimates' scatter. Less changes a band's width by under 3 %.


@dataclass
class GroupFits:
    group: Group
    number: int
    experiment: Experiment | None
    methods: tuple[Estimator, ...]
    alpha: float
    bootstrap: Bootstrap
    construction: Construction
    errors: dict[str, str] = field(default_factory=dict)  # The first of each user's estimator

    @property
    def fits(self) -> int:
        """In all jobs. A resample counts once, whatever the number of estimators."""
        return self.bootstrap.count + len(self._simulated) * self.construction.typical_fits

    def jobs(self) -> Iterator[Work]:
        """The long ones come first, so that the short ones fill the gaps."""
        for method in reversed(self._simulated):
            yield Work(partial(self._interval, method), self.construction.typical_fits)
        yield from self.bootstrap.jobs(self.group, self.number, self._thetas)

    def collect(self, results: Iterator[Any]) -> list[tuple[str, float, Scatter, Interval]]:
        """Take the results of `jobs`, and return a row for each estimator."""
        intervals = {method.name: next(results) for method in reversed(self._simulated)}
        batch = next(results)
        thetas, scatters = batch[:, 0], [Scatter()] * len(self.methods)
        while True:
            scatters = list(
                map(Scatter.including, scatters, batch - np.nan_to_num(thetas)[:, None])
            )
            if scatters[0].failed + scatters[0].kept == self.bootstrap.count:
                break
            batch = next(results)
        return [
            (method.name, theta, scatter, intervals.get(method.name, Interval()))
            for method, theta, scatter in zip(self.methods, thetas.tolist(), scatters, strict=True)
        ]

    @property
    def _simulated(self) -> tuple[Estimator, ...]:
        return self.methods if self.experiment and self.bootstrap.count > 1 else ()

    @cached_property
    def _seed(self) -> int:
        """Every data set gets other simulations, so that their noise does not err the same way."""
        mixed = np.random.SeedSequence(
            [self.bootstrap.seed, zlib.crc32(self.group.signals.tobytes())]
        )
        return int(mixed.generate_state(1, np.uint64)[0])

    def _theta(self, method: Estimator, plus: Array, minus: Array) -> Array:
        outcomes, error = method.apply(plus, minus, PeacOptions(np.array([self.alpha]), drop=False))
        if error:
            self.errors.setdefault(method.name, error)
        return outcomes["theta"][:, 0]

    def _thetas(self, plus: Array, minus: Array) -> Array:
        return np.array([self._theta(method, plus, minus) for method in self.methods])

    def _interval(self, method: Estimator, tick: Tick) -> Interval:
        assert self.experiment
        experiment, fitted = self.experiment, self.experiment.model.theta

        def simulate(source: Experiment, replications: int) -> Array:
            found = []
            for shots in source.simulate(replications, self._seed):
                found.append(self._theta(method, *shots))
                tick(len(found[-1]))
            return np.concatenate(found)

        [measured] = self._theta(method, *np.ascontiguousarray(self.group.signals[:, None]))
        if math.isnan(measured):
            return Interval()
        pilot = simulate(experiment, PILOT)
        shifts = self._shifts(pilot, simulate(experiment.with_noise(_NOISIER), PILOT))

        def estimates(theta: float) -> Array:
            return simulate(experiment.with_settings(theta=theta), len(shifts)) - shifts

        return self.construction.interval(measured, fitted, pilot, estimates)

    def _shifts(self, pilot: Array, noisier: Array) -> Array:
        """How far each replication's own fit of the noise would move its correction.

        The data's correction rests on such a fit. Where the bias grows with the noise, the two
        errors partly cancel, and bands that ignored this would be too wide.
        """
        known = np.isfinite(noisier - pilot)
        slope = np.median((noisier - pilot)[known]) / math.log(_NOISIER) if known.any() else 0
        typical = abs(slope) / math.sqrt(2 * self.group.signals.shape[1])
        if not slope or typical < _NEGLIGIBLE * pilot[known].std():
            return np.zeros(self.construction.replications)
        return slope * self._noise_errors

    @cached_property
    def _noise_errors(self) -> Array:
        assert self.experiment
        return self.experiment.noise_errors(self.construction.replications, self._seed)
