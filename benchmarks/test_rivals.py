"""The same fits in other libraries, in draws. Each must give our answer for its time to count."""

import math

import numba
import numpy as np
import pytest

import peac_bench as pb

SHOTS = np.concatenate([pb.simulate(t * np.pi, replications=1) for t in (0.6, 0.75, 0.9)], axis=1)


def compare(draws, rival, estimator, repeats=1, rounds=1):
    """The rival maps one replication to θ, or to θ of the sum and the difference."""
    found = []

    def fit_all():
        for _ in range(repeats):
            found[:] = [rival(plus, minus) for plus, minus in zip(*SHOTS, strict=True)]

    draws(fit_all, repeats * SHOTS.shape[1], rounds)
    theta = np.reshape(found, (len(found), -1))[:, 0]
    assert theta == pytest.approx(pb.estimate(*SHOTS, estimator).theta, abs=0.01)


def test_opencv(draws):
    cv2 = pytest.importorskip("cv2")

    def direct(plus, minus):
        _, (a, b), degrees = cv2.fitEllipseDirect(np.stack((plus, minus), 1, dtype=np.float32))
        return math.atan2(2 * a * b, (a * a - b * b) * math.sin(2 * math.radians(degrees)))

    compare(draws, direct, "ellipse-algebraic", repeats=1000, rounds=3)


@numba.njit(fastmath=True)
def negative_log_likelihood(shots, amplitude, sigma, mean):
    """The midpoint rule with all its nodes, as one would first write it."""
    nodes = int(min(2.9 * amplitude / sigma + 8, 1000))
    centres = mean + amplitude * np.cos((np.arange(nodes) + 0.5) * np.pi / nodes)
    result = 0.0
    for shot in shots:
        total = 1e-300
        for centre in centres:
            total += math.exp(-0.5 * ((shot - centre) / sigma) ** 2)
        result -= math.log(total / (nodes * sigma))
    return result


def test_numba_density_under_iminuit(draws):
    iminuit = pytest.importorskip("iminuit")

    def amplitude(shots):
        start = math.sqrt(2) * shots.std(), 0.1, shots.mean()
        minuit = iminuit.Minuit(lambda x: negative_log_likelihood(shots, *x), start)
        minuit.errordef, minuit.limits = 0.5, [(0, None), (1e-3, None), (None, None)]
        return minuit.migrad().values[0]

    def peac(plus, minus):
        signals = plus, minus, (plus + minus) / math.sqrt(2), (plus - minus) / math.sqrt(2)
        first, second, *projections = map(amplitude, signals)
        cosines = ((2 * np.array(projections) / (first + second)) ** 2 - 1) * [1, -1]
        return np.arccos(np.clip(cosines, -1, 1))

    compare(draws, peac, "peac-mle", repeats=5, rounds=3)
