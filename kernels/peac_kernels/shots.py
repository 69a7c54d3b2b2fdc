"""Shots from uniform random numbers. Every array has one row per replication."""

import math

from .elementary import cos_sin, log
from .jit import MATRIX, OUTPUT_MATRIX, REAL, Array, kernel
from .lanes import WIDTH, broadcast, load, sqrt, store


@kernel(MATRIX, MATRIX, REAL, REAL, REAL, OUTPUT_MATRIX, OUTPUT_MATRIX)
def write_fringes(
    turns: Array,
    jitter: Array,
    theta: float,
    amplitude_plus: float,
    amplitude_minus: float,
    plus: Array,
    minus: Array,
) -> None:
    """S± = A± cos(φ ± (θ + jitter)/2) with φ = 2π turns. `jitter` may be empty."""
    for row in range(len(turns)):
        for start in range(0, turns.shape[1], WIDTH):
            phi = 2.0 * math.pi * load(turns[row], start)
            half = broadcast(0.5 * theta)
            if jitter.size:
                half += 0.5 * load(jitter[row], start)
            store(plus[row], start, amplitude_plus * cos_sin(phi + half)[0])
            store(minus[row], start, amplitude_minus * cos_sin(phi - half)[0])


@kernel(MATRIX, REAL, REAL, OUTPUT_MATRIX, OUTPUT_MATRIX)
def add_baseline_noise(
    uniform: Array, sigma_plus: float, sigma_minus: float, plus: Array, minus: Array
) -> None:
    """Add normal noise by the Box–Muller transform. `uniform` has two rows per replication."""
    for row in range(len(plus)):
        for start in range(0, plus.shape[1], WIDTH):
            radius = sqrt(-2.0 * log(1.0 - load(uniform[2 * row], start)))
            cos, sin = cos_sin(2.0 * math.pi * load(uniform[2 * row + 1], start))
            store(plus[row], start, load(plus[row], start) + sigma_plus * radius * cos)
            store(minus[row], start, load(minus[row], start) + sigma_minus * radius * sin)
