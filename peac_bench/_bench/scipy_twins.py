"""The paper's recipe in plain SciPy: the slow twin of the kernels.

It is the oracle for the tests and the baseline for the benchmarks, so it shares no code with them.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, linalg, optimize, special

from .._base.checks import Array

Density = Callable[..., Array]

_LEAST_SIGMA = 1e-6
_MOST_EVALUATIONS = 100_000  # With its default, curve_fit gives up where σ is below the bin width.
_PHASES = 2 * np.pi * np.arange(256) / 256


def density(s: Array, amplitude: float, sigma: float, mean: float) -> Array:
    """Adaptive quadrature for every point, as in the paper."""

    def normal(t: float, offset: float) -> float:
        return math.exp(-0.5 * ((offset - amplitude * math.cos(t)) / sigma) ** 2)

    integrals = [integrate.quad(normal, 0, math.pi, args=(each - mean,))[0] for each in s]
    return np.array(integrals) / (math.pi * math.sqrt(2 * math.pi) * sigma)


def histogram(shots: Array) -> tuple[Array, Array]:
    """Return the bins' centres and densities."""
    middle, span = (shots.max() + shots.min()) / 2, np.ptp(shots)
    bins = 2 * math.ceil(math.sqrt(len(shots)))
    heights, edges = np.histogram(shots, bins, (middle - span, middle + span), density=True)
    return (edges[:-1] + edges[1:]) / 2, heights


def fit_signal(
    shots: Array,
    method: str,
    limit: float = math.inf,
    sigma: float | None = None,
    model: Density = density,
) -> Array:
    """Return amplitude, σ and mean. `sigma` is a start value, and `model` any form of `density`."""
    centres, heights = histogram(shots)
    peak, mean = int(np.argmax(heights)), shots.mean()
    outward = slice(peak, None, 1 if centres[peak] > mean else -1)
    foot = centres[outward][np.argmax(heights[outward] <= heights[peak] / 4)]
    width = abs(foot - centres[peak]) / math.sqrt(2 * math.log(4))
    start = [min(abs(centres[peak] - mean) + width, limit), sigma or width, mean]
    lower, upper = [0, _LEAST_SIGMA, -math.inf], [limit, math.inf, math.inf]
    if method == "lsq":
        options = {"bounds": (lower, upper), "max_nfev": _MOST_EVALUATIONS}
        return optimize.curve_fit(model, centres, heights, start, **options)[0]

    def cost(x: Array) -> float:
        return -np.log(model(shots, *x) + np.finfo(float).tiny).sum()

    return optimize.minimize(cost, start, method="SLSQP", bounds=optimize.Bounds(lower, upper)).x


def peac(plus: Array, minus: Array, alphas: Any, method: str, model: Density = density) -> Array:
    """Return θ for each α."""
    reference, sigma, _ = np.mean([fit_signal(s, method, model=model) for s in (plus, minus)], 0)
    resolved = all(sigma >= np.diff(histogram(signal)[0])[0] for signal in (plus, minus))
    cosines = []
    for alpha in alphas:
        contrast = math.sin(2 * alpha)
        limit = reference * math.sqrt(1 + abs(contrast))
        projection = minus * math.cos(alpha) + plus * math.sin(alpha)
        amplitude = fit_signal(projection, method, limit, sigma if resolved else None, model)[0]
        cosines.append(((amplitude / reference) ** 2 - 1) / contrast)
    return np.arccos(np.clip(cosines, -1, 1))


def conic(x: Array, y: Array) -> Array:
    """Halíř and Flusser's coefficients of x², xy, y², x, y and 1, with the first positive."""
    quadratic, linear = np.c_[x * x, x * y, y * y], np.c_[x, y, np.ones_like(x)]
    eliminate = -np.linalg.lstsq(linear, quadratic)[0]
    reduced = quadratic.T @ (quadratic + linear @ eliminate)
    vectors = np.linalg.eig([reduced[2] / 2, -reduced[1], reduced[0] / 2])[1].real
    best = vectors[:, np.argmax(4 * vectors[0] * vectors[2] - vectors[1] ** 2)]
    return np.r_[best, eliminate @ best] * np.sign(best[0])


def algebraic(plus: Array, minus: Array) -> float:
    a, b, c = conic(plus, minus)[:3]
    return math.acos(-b / (2 * math.sqrt(a * c)))


def _standardised(*signals: Array) -> list[Array]:
    return [(signal - signal.mean()) / signal.std() for signal in signals]


def _theta_of_conic(a: float, b: float, c: float) -> float:
    if a * c <= 0:
        return math.nan
    return math.acos(np.clip(-b * np.sign(a) / (2 * math.sqrt(a * c)), -1, 1))


def trace(plus: Array, minus: Array) -> float:
    """The conic with a + c = 1."""
    x, y = _standardised(plus, minus)
    a, b = np.linalg.lstsq(np.c_[x * x - y * y, x * y, x, y, np.ones_like(x)], -y * y)[0][:2]
    return _theta_of_conic(a, b, 1 - a)


def taubin(plus: Array, minus: Array) -> float:
    """The conic with a mean squared gradient of 1."""
    x, y = _standardised(plus, minus)
    zero, one = np.zeros_like(x), np.ones_like(x)
    gradients = np.r_[np.c_[2 * x, y, zero, one, zero], np.c_[zero, x, 2 * y, zero, one]]
    vectors = linalg.eigh(np.cov([x * x, x * y, y * y, x, y]), gradients.T @ gradients)[1]
    return _theta_of_conic(*vectors[:3, 0])


def geometric(plus: Array, minus: Array) -> float:
    """For normalised signals. The nearest points come from a search along the curve."""
    a, b, c, d, e, f = conic(plus, minus)
    form = np.array([[a, b / 2], [b / 2, c]])
    centre = np.linalg.solve(form, [-d / 2, -e / 2])
    values, vectors = np.linalg.eigh(form / (centre @ form @ centre - f))
    start = [*np.minimum(values**-0.5, math.sqrt(2)), math.atan2(*vectors[::-1, 0]), *centre]

    def distances(ellipse: Array) -> Array:
        major, minor, direction, x0, y0 = ellipse
        z = (plus - x0 + 1j * (minus - y0)) * np.exp(-1j * direction)
        t, offsets = np.zeros(len(z)), _PHASES - np.pi
        for _ in range(3):
            trial = t[:, None] + offsets
            gaps = np.abs(z[:, None] - major * np.cos(trial) - 1j * minor * np.sin(trial))
            t = t + offsets[gaps.argmin(axis=1)]
            offsets = np.linspace(-1, 1, 33) * (offsets[1] - offsets[0])
        normal = minor * np.cos(t) + 1j * major * np.sin(t)
        return ((z - major * np.cos(t) - 1j * minor * np.sin(t)) * abs(normal) / normal).real

    bounds = [0, 0, -math.inf, -1, -1], [math.sqrt(2), math.sqrt(2), math.inf, 1, 1]
    major, minor, direction = optimize.least_squares(distances, start, bounds=bounds).x[:3]
    return math.atan2(2 * major * minor, (major**2 - minor**2) * math.sin(2 * direction))


def log_pair_density(plus: Array, minus: Array, parameters: Any, phases: Array = _PHASES) -> Array:
    """The parameters are θ, then amplitude, σ and mean of each signal."""
    theta, amplitude_p, sigma_p, mean_p, amplitude_m, sigma_m, mean_m = parameters
    u = (plus[:, None] - mean_p - amplitude_p * np.cos(phases + theta / 2)) / sigma_p
    v = (minus[:, None] - mean_m - amplitude_m * np.cos(phases - theta / 2)) / sigma_m
    scale = 2 * np.pi * abs(sigma_p * sigma_m) * len(phases)
    return special.logsumexp(-0.5 * (u * u + v * v), axis=1) - math.log(scale)


def joint(plus: Array, minus: Array) -> float:
    """For A/σ up to about 40, which the fixed nodes resolve."""
    start = [algebraic(plus, minus)]
    for signal in (plus, minus):
        start += [math.sqrt(2) * signal.std(), 0.2 * signal.std(), signal.mean()]
    found = optimize.minimize(lambda x: -log_pair_density(plus, minus, x).mean(), start)
    return math.acos(math.cos(found.x[0]))


def log_robust_density(
    plus: Array, minus: Array, parameters: Any, phases: Array = _PHASES
) -> tuple[Array, Array]:
    """Return the logs of its two parts: that of regular shots, and that of outliers.

    The parameters are θ, then amplitude, σ, mean and t of each signal, a₁, b₁, a₂, b₂, ε and ρ.
    """
    theta, coefficients, (share, rho) = parameters[0], parameters[9:13], parameters[13:]
    harmonics = np.cos(phases), np.sin(phases), np.cos(2 * phases), np.sin(2 * phases)
    misses, variances, covariance = [], [], rho
    for signal, angles, (amplitude, sigma, mean, swing) in (
        (plus, phases + theta / 2, parameters[1:5]),
        (minus, phases - theta / 2, parameters[5:9]),
    ):
        misses.append(signal[:, None] - mean - amplitude * np.cos(angles))
        variances.append(sigma**2 * (1 - swing * np.cos(2 * angles)))
        covariance = covariance * sigma * math.sqrt(1 - swing)
    # The density of S₊, times that of S₋ given S₊
    slope = covariance / variances[0]
    misses[1], variances[1] = misses[1] - slope * misses[0], variances[1] - slope * covariance
    logs = special.log_softmax(np.dot(coefficients, harmonics))
    for miss, variance in zip(misses, variances, strict=True):
        logs = logs - miss**2 / (2 * variance) - np.log(2 * np.pi * variance) / 2
    regular = math.log1p(-share) + special.logsumexp(logs, axis=1)
    return regular, np.full_like(regular, math.log(share / np.ptp(plus) / np.ptp(minus)))


def robust_penalty(parameters: Array) -> float:
    """Minus the log of the priors on t, w, the ratio of the two σ/A, and ρ."""
    of_swings = np.sum(np.arctanh(parameters[[4, 8]]) ** 2) / 2
    of_phase = 1.5 * math.log1p(4 * np.sum(parameters[9:13] ** 2))
    of_ratio = (math.log(parameters[2] / parameters[1] * parameters[5] / parameters[6]) / 0.75) ** 2
    return of_swings + of_phase + of_ratio / 2 + (math.atanh(parameters[14]) / 0.5) ** 2 / 2


def robust_cost(plus: Array, minus: Array, parameters: Array, phases: Array = _PHASES) -> float:
    """The negative log-likelihood, with the priors."""
    parts = log_robust_density(plus, minus, parameters, phases)
    return robust_penalty(parameters) - np.logaddexp(*parts).sum()


def robust(plus: Array, minus: Array) -> float:
    """From quantiles, and for A/σ up to about 40. It knows nothing of stuck readouts."""
    low, high = np.quantile([plus, minus], [0.03, 0.97], axis=1, keepdims=True)
    x, y = (2 * np.array([plus, minus]) - low - high) / (high - low)
    theta = 2 * math.atan2(np.median(abs(x - y)), np.median(abs(x + y)))
    free, signal = (-math.inf, math.inf), [(0.1, 10), (0.01, 1), (-10, 10), (0, 0.99)]
    bounds = [free, *signal, *signal, *[free] * 4, (0.05 / len(x), 0.5), (-0.99, 0.99)]
    start = [theta, *[1, 0.1, 0, 0.1] * 2, 0, 0, 0, 0, 0.02, 0]
    found = optimize.minimize(
        lambda p: robust_cost(x, y, p) / len(x), start, method="SLSQP", bounds=bounds, tol=1e-8
    )
    return math.acos(math.cos(found.x[0]))


TWINS: dict[str, Callable[[Array, Array, Any], Any]] = {
    "peac-lsq": lambda plus, minus, alphas: peac(plus, minus, alphas, "lsq"),
    "peac-mle": lambda plus, minus, alphas: peac(plus, minus, alphas, "mle"),
    "ellipse-algebraic": lambda plus, minus, alphas: algebraic(plus, minus),
    "ellipse-geometric": lambda plus, minus, alphas: geometric(plus, minus),
    "joint-mle": lambda plus, minus, alphas: joint(plus, minus),
    "joint-robust": lambda plus, minus, alphas: robust(plus, minus),
    "ellipse-trace": lambda plus, minus, alphas: trace(plus, minus),
    "ellipse-taubin": lambda plus, minus, alphas: taubin(plus, minus),
}
