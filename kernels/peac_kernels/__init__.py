"""Numba kernels of peac-bench: arrays in, arrays out.

This package is internal. It checks no input; use :mod:`peac_bench`.
"""

from .compiler.errors import importing_internals

with importing_internals():
    from .compiler import jit  # noqa: F401
    from .simd import lanes  # noqa: F401
