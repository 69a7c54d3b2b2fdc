"""The estimators against the authors' results, SciPy and the Cramér–Rao bound."""

import numpy as np
import pytest
from scipy import optimize

import peac_bench as pb
from peac_bench._bench import scipy_twins
from tests.support import ESTIMATORS, REFERENCE, read_csv

PI = np.pi


@pytest.mark.slow
@pytest.mark.parametrize(
    "row", read_csv(REFERENCE / "ensembles.csv"), ids=lambda row: "-".join(map(str, row.item()[:4]))
)
def test_ensembles(row):
    alpha = 0.25 if np.isnan(row["alpha_over_pi"]) else row["alpha_over_pi"]
    scan = pb.Scan(
        theta=row["theta_over_pi"] * PI,
        sigma=row["sigma"],
        alpha=alpha * PI,
        estimators=row["estimator"],
        # LSQ has rare outliers, one of which would decide a smaller ensemble.
        replications=10_000 if row["estimator"] == "peac-lsq" else 3000,
    )
    cell = pb.run(scan, workers=1).squeeze()
    error = np.hypot(cell.bias_error, row["uncertainty"] / np.sqrt(row["replications"]))
    assert abs(cell.bias - row["bias"]) <= 4 * error + row["uncertainty"] / 10
    assert float(cell.uncertainty) == pytest.approx(row["uncertainty"], rel=0.15)


def test_a_rare_collapse_of_lsq_is_scipys_answer_too():
    (plus,), (minus,) = pb.simulate(0.85 * PI, start=638, replications=1)
    assert pb.estimate(plus, minus, "peac-lsq").theta == PI
    from_the_truth = [0.27, 0.063, 0]
    bins = scipy_twins.histogram((plus + minus) * np.sqrt(0.5))
    found, _ = optimize.curve_fit(pb.density, *bins, from_the_truth, bounds=([0, 1e-6, -1], 1))
    assert found[0] < 0.02


def test_the_authors_single_fits():
    fits = np.load(REFERENCE / "single_fits.npz")
    shots = fits["plus"], fits["minus"]
    theta = pb.estimate(*shots, "peac-lsq", [PI / 4, 3 * PI / 4]).theta
    assert np.mean(abs(theta[:, 0] - fits["theta_sum"]) < 1e-3) >= 0.9
    assert np.mean(abs(theta[:, 1] - fits["theta_diff"]) < 1e-3) >= 0.9
    algebraic = pb.estimate(*shots, "ellipse-algebraic").theta
    assert algebraic == pytest.approx(fits["theta_algebraic"], abs=1e-8)


@pytest.mark.parametrize(
    ("estimator", "column", "least"),
    [
        ("peac-lsq", "theta_lsq_sum", 18),
        ("peac-mle", "theta_mle_sum", 18),
        ("ellipse-algebraic", "theta_algebraic", 21),
        ("ellipse-geometric", "theta_geometric", 21),
        ("joint-mle", "theta_joint", 21),
    ],
)
def test_the_papers_data(shared, magnetometry_data, estimator, column, least):
    shots = np.sort(magnetometry_data, order="T_ms", kind="stable").reshape(21, 300)
    expected = read_csv(shared / "reference/magnetometry_fits.csv")[column]
    theta = pb.estimate(shots["plus"], shots["minus"], estimator).theta
    assert np.sum(abs(theta - expected) < 0.01) >= least


def test_lsq_matches_its_twin_with_adaptive_quadrature():
    (plus,), (minus,) = pb.simulate(2.5, replications=1)
    alphas = [0.2 * PI, 0.7 * PI]
    expected = scipy_twins.TWINS["peac-lsq"](plus, minus, alphas)
    assert pb.estimate(plus, minus, "peac-lsq", alphas).theta == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("theta", [0.6 * PI, 0.9 * PI])
def test_mle_matches_its_twin(theta):
    plus, minus = pb.simulate(theta, replications=5)
    expected = [
        scipy_twins.peac(*s, [PI / 4], "mle", pb.density)[0] for s in zip(plus, minus, strict=True)
    ]
    assert pb.estimate(plus, minus, "peac-mle").theta == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("theta", [0.3, PI / 2, 0.9 * PI, 0.98 * PI])
@pytest.mark.parametrize(
    ("estimator", "within"),
    [("ellipse-algebraic", 1e-9), ("ellipse-geometric", 1e-3), ("joint-mle", 1e-3)],
)
def test_fits_of_pairs_match_their_twins(theta, estimator, within):
    (plus,), (minus,) = pb.simulate(theta, replications=1)
    expected = scipy_twins.TWINS[estimator](plus, minus, None)
    assert pb.estimate(plus, minus, estimator).theta == pytest.approx(expected, abs=within)


def excess_over_scipy(shots, start):
    """How much lower SciPy gets the negative log-likelihood."""

    def cost(x):
        return -pb.log_density(shots, *x).sum()

    bounds = [(0, None), (1e-6, None), (None, None)]
    best = optimize.minimize(cost, start, method="Nelder-Mead", bounds=bounds)
    fit = pb.fit_signal(shots, "mle")
    return cost([fit.amplitude, fit.sigma, fit.mean]) - best.fun


@pytest.mark.parametrize("sigma", [0.005, 0.02, 0.063, 0.3])
@pytest.mark.parametrize("theta", [0.2 * PI, 0.8 * PI, 0.96 * PI, PI])
def test_no_likelihood_is_worse_than_scipys(theta, sigma):
    plus, minus = pb.simulate(theta, sigma, replications=6)
    amplitude = max(0.824 * np.sqrt(1 + np.cos(theta)), sigma)
    for shots in (plus + minus) / np.sqrt(2):
        assert excess_over_scipy(shots, [amplitude, sigma, 0.001]) < 0.01


@pytest.mark.parametrize("outlier", [1.3, 3.0, 30.0])
def test_an_outlier_does_not_mislead_the_condensed_likelihood(outlier):
    shots = np.append(pb.simulate(1.0, 0.03, shots=3000, replications=1)[0], outlier)
    assert excess_over_scipy(shots, [0.824, 0.05, 0.001]) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("sigma_ratio", "last"), [(1, 0.95), (2, 0.9)])
def test_joint_mle_reaches_the_bound(sigma_ratio, last):
    theta = np.linspace(0.5, last, 4) * PI
    grid = pb.run(
        pb.Scan(theta=theta, sigma_ratio=sigma_ratio, estimators="joint-mle", replications=3000)
    )
    np.testing.assert_allclose(grid.rmse / grid.cramer_rao, 1, atol=0.1)


@pytest.mark.slow
def test_fewer_than_one_fit_in_ten_thousand_fails():
    scan = pb.Scan(
        theta="0:3pi:25",
        sigma=[0.002, 0.01, 0.03, 0.1, 0.3],
        alpha="pi/8,pi/4,0.4pi,3pi/4",
        estimators=ESTIMATORS,
        replications=100,
    )
    totals = pb.run(scan).sum(["theta", "sigma", "alpha"])
    assert (totals.failed < totals.replications / 10_000).all()
