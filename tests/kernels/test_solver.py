import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from peac_kernels.solver import Box, Tolerance, minimise


@numba.njit
def quadratic(x, data, gradient, hessian):
    matrix, centre = data
    for i in range(len(x)):
        gradient[i] = np.sum(matrix[i] * (x - centre))
        for j in range(len(x)):
            hessian[i, j] = matrix[i, j]
    return 0.5 * np.sum(gradient * (x - centre))


@numba.njit
def solve(matrix, centre, box):
    x = np.zeros(len(centre))
    return minimise(quadratic, (matrix, centre), x, box, Tolerance(1e-14, 0.0)), x


@given(st.integers(0, 2**32), st.sampled_from([1, 3, 7]))
def test_finds_scipys_minimum_within_bounds(seed, size):
    rng = np.random.default_rng(seed)
    design, centre = rng.normal(size=(size + 3, size)), rng.normal(size=size)
    bounds = -rng.uniform(0.1, 1, size), rng.uniform(0.1, 1, size)
    _, x = solve(design.T @ design, centre, Box(*map(tuple, bounds), (0.0,) * size))
    np.testing.assert_allclose(x, lsq_linear(design, design @ centre, bounds, "bvls").x, atol=1e-6)


def test_reports_an_objective_without_a_minimum():
    free = Box((-np.inf,), (np.inf,), (0.0,))
    assert np.isnan(solve(-np.ones((1, 1)), np.ones(1), free)[0])
