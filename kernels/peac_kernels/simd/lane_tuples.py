"""Tuples of lanes as small vectors and matrices, with every loop over them unrolled.

A symmetric matrix is its upper triangle, row by row. An affine function is its constant followed by
its coefficients.
"""

import itertools
from typing import Any

from numba import types

from .lanes import total
from .vector_type import call_llvm, common, primitive


@primitive(lambda numbers, *like: types.UniTuple(common(*like), len(numbers)))
def broadcast_each(builder: Any, numbers: Any, like: Any = None) -> Any:
    """`broadcast` a tuple of numbers."""
    return numbers


@primitive(lambda sums, weight, terms: sums)
def add_scaled(builder: Any, sums: Any, weight: Any, terms: Any) -> Any:
    """sums + weight × terms."""
    pairs = zip(sums, terms, strict=True)
    return [call_llvm("fmuladd", builder, weight, term, value) for value, term in pairs]


@primitive(lambda sums, weight, terms: sums)
def add_outer(builder: Any, sums: Any, weight: Any, terms: Any) -> Any:
    """sums + weight × terms termsᵀ."""
    scaled = [builder.fmul(weight, term) for term in terms]
    factors = [(left, right) for row, left in enumerate(scaled) for right in terms[row:]]
    pairs = zip(sums, factors, strict=True)
    return [call_llvm("fmuladd", builder, *product, value) for value, product in pairs]


@primitive(lambda sums: types.UniTuple(types.float64, len(sums)))
def totals(builder: Any, sums: Any) -> Any:
    """The `total` of each item."""
    return [total(builder, value) for value in sums]


@primitive(lambda factor, terms: terms)
def scaled(builder: Any, factor: Any, terms: Any) -> Any:
    return [builder.fmul(factor, term) for term in terms]


@primitive(lambda functions, point: types.UniTuple(common(point), len(functions)))
def values_at(builder: Any, functions: Any, point: Any) -> Any:
    """Evaluate affine functions. At the mean of their argument, this gives their means."""
    return [builder.fadd(each[0], _dot(builder, each[1:], point)) for each in functions]


@primitive(lambda sums, weight, functions, covariance: sums)
def add_covariance(builder: Any, sums: Any, weight: Any, functions: Any, covariance: Any) -> Any:
    """sums + weight × the covariance of affine functions, given that of their argument."""
    slopes = [each[1:] for each in functions]
    indices = range(len(slopes[0]))
    upper = dict(zip(itertools.combinations_with_replacement(indices, 2), covariance, strict=True))
    rows = [[upper[min(i, j), max(i, j)] for j in indices] for i in indices]
    halves = [[_dot(builder, row, slope) for row in rows] for slope in slopes]
    terms = [_dot(builder, half, slope) for i, half in enumerate(halves) for slope in slopes[i:]]
    return add_scaled(builder, sums, weight, terms)


def _dot(builder: Any, left: Any, right: Any) -> Any:
    value = builder.fmul(left[0], right[0])
    for pair in zip(left[1:], right[1:], strict=True):
        value = call_llvm("fmuladd", builder, *pair, value)
    return value
