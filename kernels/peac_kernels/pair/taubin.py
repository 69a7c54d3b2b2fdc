"""Taubin's conic (IEEE PAMI 13, 1991): least squares, with a mean squared gradient of 1.

The gradient is by the standardised signals x and y. The best conic belongs to the least λ at which
mean(value² − λ gradient²) is singular as a form in the coefficients. Its linear terms separate
along the diagonals x ± y, whose variances are 2 (1 ± ρ). Eliminating them leaves

    S(λ) = scatter − λ N − Σ± k± k±ᵀ λ / (1 ± ρ − λ)

for (a, b, c). N is the mean squared gradient of the quadratic terms, and k± holds their means times
that diagonal, scaled to unit variance.
"""

import math

from ..compiler.jit import MATRIX, Array, Records, inlined, kernel
from ..sample import Pair
from ..status import Outcome
from .conic import (
    MAX_ROOT_STEPS,
    Moments,
    Scatter,
    Triple,
    add_square,
    adjugate_of,
    dot,
    find_moments,
    gradient_form,
    null_vector,
    read_theta,
)
from .ellipse import estimate_each

_SETTLED = 1e-12  # Of a step in λ, relative to λ. The next step would be lost in rounding.


@inlined
def _with_diagonal(moments: Moments, sign: float) -> tuple[float, Triple]:
    """Return 1 ± ρ and k±."""
    pole, u, v = 1.0 + sign * moments.rho, moments.with_u, moments.with_v
    of_u, of_v = math.sqrt(0.5 * pole), sign * math.sqrt(1.0 - 0.5 * pole)
    return pole, (of_u * u[0] + of_v * v[0], of_u * u[1] + of_v * v[1], of_u * u[2] + of_v * v[2])


@inlined
def _subtract(m: Scatter, factor: float, n: Scatter) -> Scatter:
    first = m.aa - factor * n.aa, m.ab - factor * n.ab, m.ac - factor * n.ac
    return Scatter(*first, m.bb - factor * n.bb, m.bc - factor * n.bc, m.cc - factor * n.cc)


@inlined
def _trace_of_product(m: Scatter, n: Scatter) -> float:
    diagonal = dot((m.aa, m.bb, m.cc), (n.aa, n.bb, n.cc))
    return diagonal + 2.0 * dot((m.ab, m.ac, m.bc), (n.ab, n.ac, n.bc))


@inlined
def _fit(x: Array, y: Array, pair: Pair) -> Outcome:
    moments = find_moments(x, y, pair)
    gradients = gradient_form(moments)
    diagonals = _with_diagonal(moments, 1.0), _with_diagonal(moments, -1.0)
    # det S × Π (1 ± ρ − λ) is a polynomial whose roots are real and not negative, so Newton's
    # method climbs from 0 to the least of them.
    eigenvalue, adjugate = 0.0, gradients
    for _ in range(MAX_ROOT_STEPS):
        form, descent, of_poles = _subtract(moments.scatter, eigenvalue, gradients), gradients, 0.0
        for pole, k in diagonals:
            nearness = 1.0 / (pole - eigenvalue)
            form = add_square(form, -eigenvalue * nearness, k)
            descent = add_square(descent, pole * nearness * nearness, k)  # −dS/dλ
            of_poles += nearness
        adjugate, determinant = adjugate_of(form)
        step = determinant / (_trace_of_product(adjugate, descent) + determinant * of_poles)
        if not step > _SETTLED * eigenvalue:
            break
        eigenvalue += step
    return read_theta(null_vector(adjugate, moments.scatter), moments)


@kernel(MATRIX, MATRIX)
def estimate(plus: Array, minus: Array) -> Records:
    """θ of each row from Taubin's conic."""
    return estimate_each(_fit, plus, minus)
