"""Compare a compiled objective with a slow twin."""

import numba
import numpy as np
import pytest


def callable_from_python(objective):
    @numba.njit
    def evaluate(x, data):
        gradient, hessian = np.zeros(len(x)), np.zeros((len(x), len(x)))
        return objective(x, data, gradient, hessian), gradient, hessian

    return evaluate


def assert_matches(found, twin, x, steps, newton=True):
    """Derivatives are compared in units of the Hessian's diagonal, where all are of order one."""
    value, gradient, hessian = found
    moves, scale = np.diag(steps), np.sqrt(abs(np.diag(hessian)))

    def slopes(at):
        return np.array([twin(at + move) - twin(at - move) for move in moves]) / (2 * steps)

    assert value == pytest.approx(twin(x), rel=1e-5, abs=2e-3 if abs(value) > 5 else 0)
    np.testing.assert_allclose(gradient / scale, slopes(x) / scale, rtol=1e-3, atol=2e-3)
    if newton:
        bends = np.array([slopes(x + move) - slopes(x - move) for move in moves]) / (
            2 * steps[:, None]
        )
        error = (hessian - np.triu(bends)) / np.outer(scale, scale)
        assert abs(error).max() < 0.01
