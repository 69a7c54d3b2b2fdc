"""Intervals for the θ of a mixture, by the construction of `_interval.py`.

The band at each θ is that of the fitted amplitude, and each replication draws its own calibration.
The shots depend on θ and on the calibration only through the mixture's true amplitude. So a few
amplitudes near the measured one are simulated, and the fit's errors there serve for every θ.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Array
from .._estimators.estimate import fit_signal
from .._experiment.shots import block_size
from .._experiment.theory import log_density
from ._interval import PILOT, Construction, Interval
from ._states import Branch, States

_NODES = np.array([-3.5, -1.5, 0, 1.5, 3.5])  # In standard deviations of the fitted amplitude
_SIGMAS = (1e-5, 2.0)  # The range that is searched, in standard deviations of the signal
_ROUNDING = 1e-9  # Of the largest amplitude. Many fits end on exactly 0, and must stay there.
_EVEN_THETAS = 33  # On each branch
_OFFSETS = np.geomspace(1e-7, 1, 30)  # Radians from a solution, to resolve any width of interval
_STEPS = 100  # Between two of those θ
_IMPOSSIBLE = 5.0  # Standard deviations between the measured amplitude and the nearest median
# Pairs take the whole way to the median. A calibration's errors make the range of θ that this
# affects wide, and 84 % of its 68 % intervals would hold θ. With these two values, about 77 % do.
_INSIDE = 0.25  # Of the way from a band's edge to its median
_LARGER_TAIL = 1.4

Amplitudes = Callable[[Array], Array]
"""An estimator that returns the amplitude of each row of a matrix."""


class Fringe(NamedTuple):
    """One signal, in its own unit."""

    amplitude: float
    sigma: float
    shots: int

    @classmethod
    def matching(cls, signal: Array, mean: float, amplitude: float) -> Self:
        """With the σ that suits this amplitude. Where the peaks merge, each can mimic the other."""
        from scipy.optimize import minimize_scalar

        def cost(log_sigma: float) -> float:
            # With few shots the likelihood peaks at σ = 0, so it is weighted by σ.
            densities = log_density(signal, amplitude, math.exp(log_sigma), mean)
            return -float(densities.sum()) - log_sigma

        bounds = np.log(np.multiply(_SIGMAS, signal.std()))
        best = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 0.01})
        return cls(amplitude, math.exp(best.x), len(signal))

    def simulate(self, count: int, seed: int) -> Iterator[Array]:
        """Yield blocks of data sets, from the same random numbers at any amplitude."""
        rng, size = np.random.default_rng([seed, 1]), block_size(self.shots)
        for start in range(0, count, size):
            shape = min(size, count - start), self.shots
            fringe = np.cos(math.pi * rng.random(shape, np.float32))
            yield rng.normal(self.amplitude * fringe, self.sigma)


class FitErrors(NamedTuple):
    """Fitted less true amplitudes, in a sorted column for each of the `fringes`."""

    fringes: list[Fringe]
    errors: Array

    @classmethod
    def near(
        cls, measured: float, signal: Array, estimator: Amplitudes, count: int, seed: int
    ) -> Self | None:
        """None if the estimator fails on most of the `count` replications."""
        best = fit_signal(signal, "mle")
        mean = float(best.mean if np.isfinite(best.mean) else signal.mean())

        def errors_at(fringe: Fringe, count: int) -> Array:
            found = map(estimator, fringe.simulate(count, seed))
            return np.concatenate(list(found)) - fringe.amplitude

        pilot = errors_at(Fringe.matching(signal, mean, measured), PILOT)
        if len(pilot := pilot[np.isfinite(pilot)]) < PILOT / 2:
            return None
        nodes = np.unique(np.maximum(measured - np.median(pilot) + pilot.std() * _NODES, 0))
        fringes = [Fringe.matching(signal, mean, each) for each in nodes.tolist()]
        errors = np.transpose([errors_at(each, count) for each in fringes])
        errors = errors[np.isfinite(errors).all(axis=1)]
        # Interpolating between ranks keeps the scatter, which averaging two replications would not.
        return cls(fringes, np.sort(errors, axis=0)) if len(errors) >= count / 2 else None

    @property
    def spread(self) -> float:
        """The largest standard deviation of the fitted amplitude."""
        return float(self.errors.std(axis=0).max())

    def data_sets(self, count: int, seed: int) -> Iterator[Array]:
        """Simulated ones like the measured one, each as a matrix of one row."""
        for block in self.fringes[len(self.fringes) // 2].simulate(count, seed):
            yield from block[:, None]

    def widened(self, factor: float) -> Self:
        centre = np.median(self.errors, axis=0)
        return self._replace(errors=centre + (self.errors - centre) * factor)

    def estimates(self, amplitudes: Array) -> Array:
        """What each replication would fit, given a row of true amplitudes for each."""
        nodes = [each.amplitude for each in self.fringes]
        rows = zip(amplitudes, self.errors, strict=True)
        found = amplitudes + [np.interp(true, nodes, errors) for true, errors in rows]
        return np.where(found > _ROUNDING * amplitudes.max(), found, 0.0)


def intervals(
    measured: float, errors: FitErrors, states: States, construction: Construction, seed: int
) -> dict[Branch, Interval]:
    """One for each branch that allows the `measured` amplitude. None does if it is far off."""
    coarse = _thetas(measured, states)
    estimates = errors.estimates(states.amplitudes(coarse, len(errors.errors), seed))
    central = construction.band(estimates)
    misses = np.abs(central[1] - measured)
    is_beyond = not central[1].min() < measured < central[1].max()
    if is_beyond and misses.min() > _IMPOSSIBLE * estimates[:, misses.argmin()].std():
        return {}
    tail = min(_LARGER_TAIL * (1 - construction.confidence) / 2, 0.5)
    theta = np.r_[np.linspace(coarse[:-1], coarse[1:], _STEPS, False, axis=1).ravel(), coarse[-1]]
    central, inner = (
        np.array([np.interp(theta, coarse, edge) for edge in band])
        for band in (central, construction.band(estimates, tail))
    )
    allowed, miss = _allows(measured, central, inner), np.abs(central[1] - measured)

    found = {}
    for branch in states.branches():
        own = (branch.first <= theta) & (theta <= branch.last)
        if len(inside := theta[own & (allowed | (miss == miss.min()))]):
            nearest = theta[own & (miss == miss[own].min())]  # Several, where the band is flat
            corrected = np.clip((nearest[0] + nearest[-1]) / 2, inside[0], inside[-1])
            found[branch] = Interval(float(corrected), float(inside[0]), float(inside[-1]))
    return found


def _allows(measured: float, central: Array, inner: Array) -> NDArray[np.bool_]:
    """Whether each band holds the measured amplitude. The `inner` ones are a little narrower.

    Beyond the least or the greatest amplitude, the interval would shrink to nothing just where θ
    is known least. So a measured amplitude counts as lying some way inside the outermost band.
    Each band that thereby holds one whole tail gives up a little of the other.
    """
    low, median, high = central
    least, most = np.min(low + _INSIDE * (median - low)), np.max(high - _INSIDE * (high - median))
    at_least, at_most = low <= least, high >= most
    low = np.where(at_most & ~at_least, inner[0], low)
    high = np.where(at_least & ~at_most, inner[2], high)
    reached = np.clip(measured, least, most)
    return np.asarray((low <= reached) & (reached <= high))


def _thetas(measured: float, states: States) -> Array:
    """Those at which the band is computed. They include the ends of the branches."""
    parts = []
    for branch in states.branches():
        around = states.thetas(np.array(measured), branch) + np.r_[-_OFFSETS, _OFFSETS]
        parts += [np.linspace(*branch, _EVEN_THETAS), around.clip(*branch)]
    return np.unique(np.concatenate(parts))
