"""Numba kernels of peac-bench: arrays in, arrays out.

This package is internal. It checks no input; use :mod:`peac_bench`.
"""

from .compiler.errors import blaming_untested_numba

with blaming_untested_numba():
    from . import stack  # noqa: F401
    from .compiler import jit  # noqa: F401
    from .simd import lanes  # noqa: F401
