"""The cost of a replication, in draws."""

import time
import timeit

import numpy as np
import pytest

import peac_bench as pb
from peac_bench._bench.draws import ALPHAS, draw_seconds

THETAS = np.linspace(np.pi / 2, np.pi, 21)
LIMITS = {"peac-lsq": 1.6, "peac-mle": 2, "joint-mle": 3.5, "ellipse-geometric": 1.4}
ALGEBRAIC_LIMIT = 0.1
CONDITIONS = [(sigma, at_pi) for sigma in (0.005, 0.02, 0.063, 0.3) for at_pi in (False, True)]


def through_run(draws, path, **settings):
    scan = pb.Scan(alpha=ALPHAS, **settings)
    count = len(scan.theta) * scan.replications
    return draws(lambda: pb.run(scan, path / "grid.h5", workers=1, overwrite=True), count, rounds=3)


@pytest.mark.parametrize("estimator", LIMITS)
def test_through_run(draws, tmp_path, estimator):
    assert through_run(draws, tmp_path, theta=THETAS, estimators=estimator) <= LIMITS[estimator]


@pytest.mark.parametrize("estimator", LIMITS)
@pytest.mark.parametrize(("sigma", "at_pi"), CONDITIONS)
def test_hard_cells(draws, tmp_path, estimator, sigma, at_pi):
    cells = (
        {"theta": np.pi, "replications": 4000} if at_pi else {"theta": THETAS, "replications": 200}
    )
    cost = through_run(draws, tmp_path, sigma=sigma, estimators=estimator, **cells)
    assert cost <= 4 * LIMITS[estimator]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"sigma": 0.005},
        {"sigma": 0.16},
        {"outliers": 0.05},
        {"phase_noise": 1, "phase_centre": 0.5},
        {"sigma": 0, "amplitude": 0.9, "atoms": 100},
    ],
    ids=str,
)
def test_robust_costs_at_most_five_joint_fits(report, settings):
    shots = np.concatenate([pb.simulate(theta, replications=30, **settings) for theta in THETAS], 1)

    def seconds(estimator):
        return timeit.timeit(
            lambda: pb.estimate(*shots, estimator), timer=time.process_time, number=1
        )

    factor = np.median([seconds("joint-robust") / seconds("joint-mle") for _ in range(5)])
    report(f"{factor:.2f} times joint-mle")
    assert factor <= 5


@pytest.mark.parametrize(("sigma", "at_pi"), CONDITIONS)
def test_algebraic(draws, sigma, at_pi):
    thetas = np.full(21, np.pi) if at_pi else THETAS
    shots = np.concatenate([pb.simulate(theta, sigma, replications=200) for theta in thetas], 1)
    cost = draws(lambda: pb.estimate(*shots, "ellipse-algebraic"), shots.shape[1])
    assert cost <= ALGEBRAIC_LIMIT * (1 if (sigma, at_pi) == (0.063, False) else 4)


def test_shots(draws):
    """Each result is let go before the next, as the draw's arrays are."""

    def simulate():
        for theta in THETAS:
            pb.simulate(theta)

    assert draws(simulate, 1000 * len(THETAS)) <= 0.35


@pytest.mark.parametrize(
    ("before", "setting"),
    [
        ({}, {"phase_noise": 0.05, "phase_steps": 20, "phase_centre": 1}),
        ({}, {"contrast_noise": 0.05}),
        ({}, {"offset_noise": 0.05}),
        ({}, {"outliers": 0.05}),
        ({}, {"saturation": 0.9}),
        ({"atoms": 3100}, {"atoms_ratio": 0.66}),
    ],
    ids=str,
)
def test_no_imperfection_triples_the_cost_of_shots(report, before, setting):
    def seconds(**settings):
        return timeit.timeit(
            lambda: pb.simulate(2.0, **settings), timer=time.process_time, number=5
        )

    factor = np.median([seconds(**before, **setting) / seconds(**before) for _ in range(9)])
    report(f"{factor:.2f} times the cost")
    assert factor <= 3


@pytest.mark.parametrize("sigma", [0.002, 0.063])
def test_the_bound_adds_little_to_a_scan(draws, report, sigma):
    per_cell = draws(lambda: pb.cramer_rao(THETAS, sigma), len(THETAS))
    grid = pb.run(pb.Scan(theta=THETAS, sigma=sigma, estimators="peac-lsq"), workers=1)
    share = per_cell * draw_seconds() / float(grid.seconds.mean())
    report(f"{share:.1%} of an LSQ cell")
    assert share < 0.1


@pytest.mark.parametrize("ratio", [1, 13, 1e3, 1e6])
def test_log_density_costs_the_same_at_any_ratio(draws, ratio):
    points = np.linspace(-ratio - 40, ratio + 40, 300_000)
    assert draws(lambda: pb.log_density(points, ratio, 1), len(points) / 300) < 5


def test_the_scorecard_takes_no_longer_than_a_study(report):
    def seconds(function, *arguments):
        began = time.perf_counter()
        function(*arguments)
        return time.perf_counter() - began

    pb.scorecard(replications=2)
    card, study = seconds(pb.scorecard), seconds(pb.run, pb.study("lsq-vs-mle"))
    report(f"{card:.1f} s, against {study:.1f} s for lsq-vs-mle")
    assert card <= study
