"""The ellipse with the least squared orthogonal distances, from the algebraic one.

Near degeneracy the major axis grows as far as it may. For normalised signals the paper stops it at
√2, and its curves depend on that. Signals in other units are limited only so that the fit ends.
"""

import math

from ..compiler.jit import MATRIX, Array, Records, compiled, inlined, kernel
from ..sample import Pair, standardise
from ..simd.lane_tuples import add_outer, add_scaled, broadcast_each, totals
from ..simd.lanes import BATCH, load, load_batch, present, to_batch, to_singles, total, zero_singles
from ..solver import Box, Tolerance, fill, fill_upper, minimise
from ..stack import local_vector
from ..status import Outcome, Status, failure
from .algebraic import fit_curve
from .conic import find_moments
from .ellipse import (
    Curve,
    Points,
    estimate_each,
    foot_at,
    precise_distance,
    principal_axes,
    rescale,
    scatter_about,
)
from .feet import Feet, guess_feet, no_feet, settle_feet

_TOLERANCE = Tolerance(1e-24, 1e-6)  # Rounding, and a hundredth of a standard error at 300 shots
_NORMALISED_AXIS = math.sqrt(2.0)
_STANDARD_ERRORS = 4.0  # By which the amplitude of a normalised signal may seem to exceed 1
_LONGEST_AXIS = 100.0  # In the shots' spread. Beyond it the ellipse is two lines or a parabola.
_SHORTEST_AXIS = 1e-9
_STRIDE = 2.0


@inlined
def _along_axes(points: Points, start: int, ellipse: Array, cos: float, sin: float) -> Points:
    """A batch of shots in the frame of the ellipse, given cos and sin of its direction."""
    x, y = load_batch(points.x, start) - ellipse[3], load_batch(points.y, start) - ellipse[4]
    return Points(cos * x + sin * y, cos * y - sin * x)


@compiled
def squared_distances(
    ellipse: Array, shots: tuple[Points, Feet], gradient: Array, hessian: Array
) -> float:
    """Return half the sum, for an ellipse (a, b, direction of a, x₀, y₀), with derivatives."""
    a, b, cos, sin = ellipse[0], ellipse[1], math.cos(ellipse[2]), math.sin(ellipse[2])
    (points, feet), zero = shots, zero_singles()
    for start in range(0, len(points.x), BATCH):
        x, y = _along_axes(points, start, ellipse, cos, sin)
        guess_feet(feet, start, to_singles(x), to_singles(y), a, b)
    settle_feet(feet, a, b)

    squares = to_batch(zero)  # The solver compares sums to more digits than `Singles` have.
    slopes, bends = broadcast_each((0.0,) * 5, zero), broadcast_each((0.0,) * 15, zero)
    for start in range(0, len(points.x), BATCH):
        x, y = _along_axes(points, start, ellipse, cos, sin)
        place = load(feet.cos, start, zero), load(feet.sin, start, zero)
        foot = foot_at(*place, to_singles(x), to_singles(y), a, b)
        distance = precise_distance(foot, x, y, a, b)
        # How far each parameter pushes the curve outward at the foot
        push = (
            foot.normal_x * foot.cos,
            foot.normal_y * foot.sin,
            foot.normal_y * a * foot.cos - foot.normal_x * b * foot.sin,
            foot.normal_x * cos - foot.normal_y * sin,
            foot.normal_x * sin + foot.normal_y * cos,
        )
        counted = present(points.x, start, zero)
        squares += to_batch(counted * distance * distance)
        slopes = add_scaled(slopes, counted * distance, push)
        bends = add_outer(bends, counted, push)
    fill(gradient, totals(slopes), -1.0)
    fill_upper(hessian, totals(bends), 1.0)
    return 0.5 * total(squares)


@inlined
def _looks_normalised(curve: Curve, points: Points, pair: Pair, unit: float) -> bool:
    """Whether the centre is in [−1, 1]², and neither amplitude exceeds 1 by two estimates of it.

    The algebraic ellipse's is precise but falls short near degeneracy. The variance's does not.
    """
    if max(abs(pair.x.mean + curve.x0 * unit), abs(pair.y.mean + curve.y0 * unit)) > 1.0:
        return False
    by_ellipse = max(curve.amplitude, math.hypot(curve.in_phase, curve.quadrature))
    if max(by_ellipse, math.sqrt(2.0)) * unit <= 1.0:
        return True
    sigma, allowance = scatter_about(curve, points), _STANDARD_ERRORS / math.sqrt(len(points.x))
    by_ellipse -= allowance * math.sqrt(3.0) * sigma
    by_variance = math.sqrt(2.0 * max(1.0 - sigma**2, 0.0)) * (1.0 - allowance / math.sqrt(8.0))
    return max(by_ellipse, by_variance) * unit <= 1.0


@compiled
def _limits(curve: Curve, points: Points, pair: Pair, unit: float) -> Box:
    longest, reach = _LONGEST_AXIS, math.inf
    if _looks_normalised(curve, points, pair, unit):
        longest, reach = min(longest, _NORMALISED_AXIS / unit), 1.0 / unit
    x0, y0 = -pair.x.mean / unit, -pair.y.mean / unit  # The signals' own origin
    return Box(
        (_SHORTEST_AXIS, _SHORTEST_AXIS, -math.inf, x0 - reach, y0 - reach),
        (longest, longest, math.inf, x0 + reach, y0 + reach),
        (_STRIDE, _STRIDE, 0.0, 0.0, 0.0),
    )


@inlined
def _fit(x: Array, y: Array, pair: Pair) -> Outcome:
    unit = max(pair.x.spread, pair.y.spread)  # One for both, or distances would be distorted
    start = fit_curve(find_moments(x, y, pair))
    start = rescale(start, pair.x.spread / unit, pair.y.spread / unit)
    if math.isnan(start.amplitude):
        return failure(Status.DEGENERATE)
    points = Points(standardise(x, pair.x.mean, unit), standardise(y, pair.y.mean, unit))
    axes = principal_axes(start)
    ellipse = local_vector((axes.major, axes.minor, axes.direction, start.x0, start.y0))
    box = _limits(start, points, pair, unit)
    if math.isnan(minimise(squared_distances, (points, no_feet(len(x))), ellipse, box, _TOLERANCE)):
        return failure(Status.NOT_CONVERGED)

    at_bound = False
    for index in range(len(ellipse)):
        at_bound |= not box.lower[index] < ellipse[index] < box.upper[index]
    a, b, direction = ellipse[0], ellipse[1], ellipse[2]
    theta = math.atan2(a * b, 0.5 * (a * a - b * b) * math.sin(2.0 * direction))
    return Outcome(theta, Status.OK, at_bound, math.nan)


@kernel(MATRIX, MATRIX)
def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row from the geometric ellipse."""
    return estimate_each(_fit, plus, minus)
