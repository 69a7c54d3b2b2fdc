"""Numba kernels of peac-bench: arrays in, arrays out.

This package is internal. It checks no input; use :mod:`peac_bench`.
"""
