"""Shots from uniform random numbers.

`uniform` has three rows per replication: one for φ and two for the noise. Other arrays have one.
"""

import math

from .compiler.jit import MATRIX, OUTPUT_MATRIX, REAL, Array, kernel
from .simd.elementary import cos_sin, log
from .simd.lanes import WIDTH, broadcast, load, sqrt, store


@kernel(MATRIX, MATRIX, REAL, REAL, REAL, OUTPUT_MATRIX, OUTPUT_MATRIX)
def write_fringes(
    uniform: Array,
    jitter: Array,
    theta: float,
    amplitude_plus: float,
    amplitude_minus: float,
    plus: Array,
    minus: Array,
) -> None:
    """S± = A± cos(φ ± (θ + jitter)/2). `jitter` may be empty."""
    for row in range(len(plus)):
        for start in range(0, plus.shape[1], WIDTH):
            phi = 2.0 * math.pi * load(uniform[3 * row], start)
            half = broadcast(0.5 * theta)
            if jitter.size:
                half += 0.5 * load(jitter[row], start)
            store(plus[row], start, amplitude_plus * cos_sin(phi + half)[0])
            store(minus[row], start, amplitude_minus * cos_sin(phi - half)[0])


@kernel(MATRIX, REAL, REAL, OUTPUT_MATRIX, OUTPUT_MATRIX)
def add_baseline_noise(
    uniform: Array, sigma_plus: float, sigma_minus: float, plus: Array, minus: Array
) -> None:
    """Add normal noise by the Box–Muller transform."""
    for row in range(len(plus)):
        for start in range(0, plus.shape[1], WIDTH):
            radius = sqrt(-2.0 * log(1.0 - load(uniform[3 * row + 1], start)))
            cos, sin = cos_sin(2.0 * math.pi * load(uniform[3 * row + 2], start))
            store(plus[row], start, load(plus[row], start) + sigma_plus * radius * cos)
            store(minus[row], start, load(minus[row], start) + sigma_minus * radius * sin)
