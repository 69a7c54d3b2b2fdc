"""Elementary functions of lanes. The C library's are scalar calls.

Each reduces its argument and evaluates a Chebyshev fit from ``mpmath.chebyfit``.
"""

import math

from ..compiler.jit import inlined
from .lanes import Lanes, binary_exponent, least_exponent, maximum, polynomial, power_of_two, rint

LOG2_E = 1 / math.log(2)

# fmt: off
# 2ˣ for |x| ≤ 1/2, to rounding and to 1e-7.
EXP2_EXACT = (
    1.0, 0.69314718055995, 0.24022650695910097, 0.05550410866444772, 0.009618129107606888,
    0.0013333558230164974, 0.0001540353044173605, 1.5252657260200837e-05, 1.321544258792169e-06,
    1.0208690299958306e-07, 7.072585949269223e-09,
)
EXP2_QUICK = (
    1.0000000754548972, 0.6931471880262288, 0.2402210748530834, 0.05550357114219078,
    0.009676031918322054, 0.0013390863364671234,
)
# sin(x) / x and cos x in x², for |x| ≤ π/2.
_SINC = (
    1.0, -0.16666666666666666, 0.008333333333333186, -0.00019841269841208676,
    2.7557319211229606e-06, -2.505210689056952e-08, 1.605894087848656e-10, -7.643026557971632e-13,
    2.7215749422983443e-15,
)
_COS = (
    1.0, -0.4999999999999997, 0.04166666666666388, -0.001388888888877299, 2.4801587277414926e-05,
    -2.755731639102575e-07, 2.0876561839933163e-09, -1.1462901901757276e-11, 4.608977003001797e-14,
)
# 2 artanh(x) / x in x², for |x| ≤ 3 − √8.
_ARTANH = (
    2.0, 0.6666666666666765, 0.3999999999930234, 0.2857142876064168, 0.22222197056726048,
    0.18183631680229329, 0.1531252814836419, 0.14809710360655276,
)
# arctan(x) / x in x², for |x| ≤ 1, to 4e-5.
_ARCTAN = (
    0.9999647984014695, -0.3315446193087245, 0.18446355750908083, -0.09075201792469148,
    0.02328600773299502,
)
# fmt: on
_SHORT_COS, _SHORT_SINC = _COS[1:7], _SINC[:6]


@inlined
def exp2(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """2ˣ, unless that overflows. It never falls below 2 to the `least_exponent`."""
    x = maximum(x, least_exponent(x))
    whole = rint(x)
    return polynomial(x - whole, coefficients) * power_of_two(whole)


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm of a positive normal number."""
    exponent = binary_exponent(x * math.sqrt(2.0))
    mantissa = x * power_of_two(-exponent)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * math.log(2.0) + ratio * polynomial(ratio * ratio, _ARTANH)


@inlined
def cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Cosine and sine, for angles of a few turns at most."""
    half_turns = rint(angle * (1.0 / math.pi))
    rest = angle - half_turns * math.pi
    sign = 1.0 - 2.0 * abs(half_turns - 2.0 * rint(0.5 * half_turns))
    return sign * polynomial(rest * rest, _COS), sign * rest * polynomial(rest * rest, _SINC)


@inlined
def versine_sine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """1 − cosine and sine, to rounding for angles up to 0.3 and to 1e-10 up to π/4."""
    square = angle * angle
    return -square * polynomial(square, _SHORT_COS), angle * polynomial(square, _SHORT_SINC)


@inlined
def rough_arctan(x: Lanes) -> Lanes:
    """The arctangent for |x| ≤ 1, to four digits."""
    return x * polynomial(x * x, _ARCTAN)
