import json
import pickle
import warnings

import numpy as np
import pytest
from scipy import constants, integrate

from peac_bench import measured
from peac_bench._experiment.physics import PULSE, WAVELENGTH, phase_per_acceleration

pytestmark = pytest.mark.filterwarnings("error")


def warnings_of(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as shown:
        measured.magnetometry(*arguments, **options)
    return " ".join(str(each.message) for each in shown)


@pytest.mark.parametrize("ratio", [1, 10, 30])
def test_the_pulse_correction_is_the_pulse_integral(ratio):
    t = np.linspace(0, 2 * ratio + 1, 2000 * (2 * ratio + 1) + 1)  # In pulse lengths

    def blackman(u):
        shape = 0.42 - 0.5 * np.cos(2 * np.pi * u) + 0.08 * np.cos(4 * np.pi * u)
        return np.where((u > 0) & (u < 1), shape, 0)

    rabi = np.pi / 2 / 0.42 * (blackman(t) + 2 * blackman(t - ratio) + blackman(t - 2 * ratio))
    moment = integrate.trapezoid(t * np.sin(integrate.cumulative_trapezoid(rabi, t, initial=0)), t)
    expected = (abs(moment) / ratio**2 - 1) * ratio
    assert measured.pulse_correction(ratio * 1e-4) == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_the_papers_magnetometry(magnetometry_data):
    data = magnetometry_data
    with pytest.warns(UserWarning, match="are correlated|misses its points: χ²"):
        curves = measured.magnetometry(
            data["T_ms"] / 1000, signal=data["all"], plus=data["plus"], minus=data["minus"]
        )
    # The printed value, its uncertainty plus rounding, and the authors' unrounded uncertainty
    for method, name, value, within, uncertainty in [
        ("mixture-envelope", "acceleration", 32.2e-3, 0.15e-3, 0.129e-3),
        ("mixture-envelope", "amplitude", 0.79, 0.015, 0.008),
        ("mixture-envelope", "lambda_0", 0.42, 0.015, 0.012),
        ("mixture-envelope", "delta_lambda", 0.18, 0.015, 0.012),
        ("sum-envelope", "acceleration", 32.2e-3, 0.15e-3, 0.090e-3),
        ("sum-envelope", "amplitude", 0.82, 0.015, 0.005),
        ("peac-lsq", "acceleration", 32.2e-3, 0.15e-3, 0.118e-3),
        ("ellipse-geometric", "acceleration", 32.12e-3, 0.1e-3, 0.02e-3),
    ]:
        found = curves[method].quantities[name]
        assert found.value == pytest.approx(value, abs=within), (method, name)
        assert 1 / 1.5 < found.uncertainty / uncertainty < 1.5, (method, name)


def test_the_papers_phases_miss_their_curve(magnetometry_data):
    data = magnetometry_data
    shots = {"time": data["T_ms"] / 1000, "plus": data["plus"], "minus": data["minus"]}
    with pytest.warns(UserWarning, match="are correlated|joint-mle misses its points: χ²"):
        curves = measured.magnetometry(**shots, estimators="joint-mle", bootstrap=300)
    curve = curves["joint-mle"]
    pulls = (curve.y - curve.model(curve.x)) / curve.y_uncertainty
    assert (curve.chi_square, curve.degrees_of_freedom) == (pytest.approx(pulls @ pulls), 20)
    assert curve.uncertainty_scale**2 == pytest.approx(14, rel=0.2)
    assert curves["sum-envelope"].degrees_of_freedom == 19


def test_a_constant_phase_removes_most_of_the_papers_misfit(magnetometry_data):
    data = magnetometry_data
    shots = {"time": data["T_ms"] / 1000, "plus": data["plus"], "minus": data["minus"]}
    with pytest.warns(UserWarning, match="are correlated|misses its points: χ²"):
        curve = measured.magnetometry(
            **shots, estimators="joint-mle", bootstrap=300, phase_offset=True
        )["joint-mle"]
    assert curve.chi_square / curve.degrees_of_freedom == pytest.approx(2.7, rel=0.25)
    assert curve.quantities["phase_offset"].value == pytest.approx(0.09, abs=0.015)
    assert curve.quantities["acceleration"].value == pytest.approx(31.6e-3, abs=0.1e-3)


def scan_with_offset(offset, acceleration=0.032):
    rng, time = np.random.default_rng(0), np.linspace(1e-3, 4e-3, 25).repeat(300)
    theta = acceleration * phase_per_acceleration(time, WAVELENGTH, PULSE) + offset
    states = 0.8 * np.cos(rng.uniform(0, 2 * np.pi, len(time)) + np.outer([0.5, 0, -0.5], theta))
    signal, plus, minus = rng.normal([[0.45, 0.3, 0.25] @ states, states[0], states[2]], 0.03)
    return {"time": time, "signal": signal, "plus": plus, "minus": minus}


@pytest.mark.slow
@pytest.mark.parametrize("offset", [-2.9, 1.3])
def test_a_constant_phase_needs_no_start_value(offset):
    with warnings.catch_warnings(action="ignore"):
        curves = measured.magnetometry(**scan_with_offset(offset), bootstrap=0, phase_offset=True)
    for method, curve in pickle.loads(pickle.dumps(curves)).items():
        *_, (name, last) = curve.quantities.items()
        assert (name, last.value) == ("phase_offset", pytest.approx(offset, abs=0.15)), method
        assert curve.quantities["acceleration"].value == pytest.approx(0.032, rel=0.02), method
        assert np.std(curve.y - curve.model(curve.x)) < 0.2 * np.std(curve.y), method


@pytest.mark.parametrize("offset", [0.2, np.pi])
def test_a_misfit_names_the_option_that_removes_it(cli, offset):
    warnings.simplefilter("default")
    np.savez("a.npz", **scan_with_offset(offset))
    command = "magnetometry a.npz --unit s --estimators joint-mle --bootstrap 30 --workers 1 --json"
    assert "use --phase-offset" in cli(command).err
    _, out, err = cli(command, "--phase-offset")
    last = json.loads(out)[-1]
    assert (last["quantity"], last["degrees_of_freedom"]) == ("phase_offset", 23)
    assert abs(abs(last["value"]) - offset) < 5 * last["uncertainty"] < 0.03
    assert "--phase-offset" not in err


def scales_of_clean_scans(count, bootstrap):
    scans = (
        measured.simulate_magnetometry(np.linspace(1e-3, 3e-3, 21), seed=seed) | {"signal": None}
        for seed in range(count)
    )
    with warnings.catch_warnings(action="ignore"):
        options = {"estimators": "joint-mle", "bootstrap": bootstrap, "workers": 1}
        curves = [measured.magnetometry(**each, **options)["joint-mle"] for each in scans]
    return np.array([each.uncertainty_scale for each in curves])


@pytest.mark.slow
def test_the_curve_of_a_clean_scan_is_seldom_said_to_miss():
    assert np.mean(scales_of_clean_scans(60, bootstrap=20) > 1) <= 1 / 20


@pytest.mark.slow
@pytest.mark.parametrize("acceleration", np.linspace(0.01, 0.06, 6))
def test_magnetometry_needs_no_start_value(acceleration):
    shots = measured.simulate_magnetometry(acceleration=acceleration)
    curves = measured.magnetometry(**shots, bootstrap=0)
    paper = measured.simulate_magnetometry(np.linspace(1e-3, 3e-3, 21), acceleration=acceleration)
    resolved = measured.magnetometry(**paper | {"signal": None}, bootstrap=0)
    for curve in [*curves.values(), *resolved.values()]:
        assert curve.quantities["acceleration"].value == pytest.approx(acceleration, rel=0.02)


def test_a_mixture_that_has_not_revived_is_flagged():
    shots = measured.simulate_magnetometry(np.linspace(1e-3, 3e-3, 21), acceleration=0.01)
    assert "hard to tell apart" in warnings_of(shots["time"], signal=shots["signal"], bootstrap=0)


def test_an_acceleration_beyond_the_search_is_flagged():
    shots = measured.simulate_magnetometry(np.linspace(10e-3, 60e-3, 11))
    assert "ellipse-geometric misses its points" in warnings_of(**shots, bootstrap=20)
    # The mixture has an exact alias at these times, so only its stated limit gives that away.
    [curve] = measured.magnetometry(shots["time"], signal=shots["signal"], bootstrap=0).values()
    assert curve.search_limit == pytest.approx(1.04e-3, rel=0.1)


def test_the_mixture_is_searched_over_its_longer_period():
    shots = measured.simulate_magnetometry(np.linspace(1e-3, 3e-3, 21), acceleration=0.6)
    curve = measured.magnetometry(shots["time"], signal=shots["signal"], bootstrap=0)
    assert curve["mixture-envelope"].quantities["acceleration"].value == pytest.approx(
        0.6, rel=0.01
    )


def test_unequal_gains_are_flagged():
    shots = measured.simulate_magnetometry()
    with pytest.warns(UserWarning, match="amplitudes differ"):
        measured.magnetometry(**shots | {"minus": 1.1 * shots["minus"]}, bootstrap=0)


def test_populations_with_the_same_envelope_are_both_named():
    shots = measured.simulate_magnetometry(weights=(0.18, 0.7, 0.12))
    with pytest.warns(UserWarning, match=r"lambda_0 = 0\.(69|70)"):
        curves = measured.magnetometry(shots["time"], signal=shots["signal"], bootstrap=0)
    assert curves["mixture-envelope"].quantities["lambda_0"].value == pytest.approx(0.3, abs=0.02)


def test_velocimetry_recovers_the_coherence_time():
    fits = [
        measured.velocimetry(**measured.simulate_velocimetry(seed=seed), bootstrap=0)["envelope"]
        for seed in range(30)
    ]
    values = {
        name: np.array([f.quantities[name].value for f in fits]) for name in fits[0].quantities
    }
    assert np.mean(abs(values["coherence_time"] / 54.4e-6 - 1)) < 0.03
    assert values["delay_offset"].mean() == pytest.approx(7.6e-6, abs=0.5e-6)
    # T_c = 54.4 µs means 0.097 ħk and 13.6 nK.
    scale, recoil = values["coherence_time"] / 54.4e-6, constants.hbar * 4 * np.pi / 780.226e-9
    assert values["momentum_width"] * scale / recoil == pytest.approx(0.097, abs=5e-4)
    assert values["temperature"] * scale**2 == pytest.approx(13.6e-9, abs=0.05e-9)


def test_delays_that_miss_the_collapse_are_flagged():
    shots = measured.simulate_velocimetry(np.linspace(-20e-6, 30e-6, 11), shots=1000)
    with pytest.warns(UserWarning, match="wider range"):
        measured.velocimetry(**shots, bootstrap=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"minus": None}, "both plus and minus"),
        ({"pulse": 100}, "unit"),
        ({"phase_offset": 0.3}, "phase_offset must be true or false"),
        ({"wavelength": 780}, "in metres"),
        (measured.simulate_magnetometry([1e-3, 2e-3]), "different times"),
        ({"time": np.ones(3)}, "one value per shot"),
    ],
)
def test_refuses_bad_scans(change, message):
    shots = measured.simulate_magnetometry(np.linspace(1e-3, 3e-3, 10), shots=20)
    with pytest.raises(ValueError, match=message):
        measured.magnetometry(**shots | change, bootstrap=0)
