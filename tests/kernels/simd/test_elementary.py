import platform
import re

import numba
import numpy as np
import pytest

from peac_kernels.signal import density
from peac_kernels.simd import elementary
from peac_kernels.simd.lanes import (
    BATCH,
    WIDTH,
    load,
    load_batch,
    present,
    store,
    to_singles,
    total,
)


@numba.njit
def each_function(x):
    out = np.empty((8, len(x)))
    for start in range(0, len(x), WIDTH):
        lanes = load(x, start)
        store(out[0], start, elementary.exp2(lanes, elementary.EXP2_EXACT))
        store(out[1], start, elementary.exp2(lanes, elementary.EXP2_QUICK))
        store(out[2], start, elementary.log(abs(lanes)))
        store(out[3], start, elementary.cos_sin(lanes)[0])
        store(out[4], start, elementary.cos_sin(lanes)[1])
        store(out[5], start, elementary.rough_arctan(lanes / 20.0))
        store(out[6], start, elementary.versine_sine(lanes * 0.015)[0])
        store(out[7], start, elementary.versine_sine(lanes * 0.015)[1])
    return out


@numba.njit
def in_singles(x):
    out = np.empty((4, len(x)))
    for start in range(0, len(x), BATCH):
        singles = to_singles(load_batch(x, start))
        store(out[0], start, elementary.exp2(singles, elementary.EXP2_QUICK))
        store(out[1], start, elementary.log(abs(singles)))
        store(out[2], start, elementary.exp2(-1e4 * abs(singles) - 1e3, elementary.EXP2_QUICK))
        store(out[3], start, singles * total(present(x, start, singles)))
    return out


@numba.njit
def sum_and_double(x, out):
    result = 0.0
    for start in range(0, len(x), WIDTH):
        result += total(present(x, start) * load(x, start))
        store(out, start, 2.0 * load(x, start))
    return result


def test_functions_match_numpy():
    x = np.random.default_rng(0).uniform(-20, 20, 10_001)
    exact, quick, log, cos, sin, arctan, versine, sine = each_function(x)
    np.testing.assert_allclose(exact, np.exp2(x), rtol=1e-15)
    np.testing.assert_allclose(quick, np.exp2(x), rtol=1.2e-7)
    np.testing.assert_allclose(log, np.log(abs(x)), rtol=0, atol=1e-15)
    np.testing.assert_allclose([cos, sin], [np.cos(x), np.sin(x)], rtol=0, atol=4e-15)
    np.testing.assert_allclose(arctan, np.arctan(x / 20), rtol=0, atol=4e-5)
    np.testing.assert_allclose(versine, 2 * np.sin(0.0075 * x) ** 2, rtol=1e-14)
    np.testing.assert_allclose(sine, np.sin(0.015 * x), rtol=1e-14)


@pytest.mark.parametrize("spare", [0, 1, BATCH - 1])
def test_singles_have_seven_digits(spare):
    x = np.random.default_rng(0).uniform(-20, 20, 100 * BATCH - spare).astype("f4").astype("f8")
    power, log, floor, by_count = in_singles(x)
    np.testing.assert_allclose(power, np.exp2(x), rtol=3e-7)
    np.testing.assert_allclose(log, np.log(abs(x)), rtol=2e-7, atol=2e-7)
    assert (np.sqrt(np.finfo("f4").tiny) < floor).all()
    assert (floor < 1e-17).all()
    np.testing.assert_allclose(by_count[[0, -1]] / x[[0, -1]], [BATCH, BATCH - spare], rtol=1e-7)


@pytest.mark.parametrize("length", range(1, 2 * WIDTH + 2))
def test_a_short_last_group_stays_inside_its_array(length):
    source, target = np.arange(1.0, 30.0), np.zeros(30)
    assert sum_and_double(source[:length], target[:length]) == source[:length].sum()
    assert target.tolist() == [*(2 * source[:length]), *[0] * (30 - length)]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_the_quadrature_is_vector_instructions():
    @numba.njit
    def scale(x):
        fringe = density.Fringe(x[0], x[1], x[2])
        return total(density.evaluate_for_fit(load_batch(x, 0), fringe).scale)

    assert scale(np.ones(BATCH)) > 0
    assembly = scale.inspect_asm(scale.signatures[0])
    packed, scalar = (len(re.findall(rf"(?:mul|fmadd\d+){end}", assembly)) for end in ("ps", "ss"))
    assert packed > 10 * scalar
    assert not re.search(r"\b(exp|cos|sin)\b", assembly)
