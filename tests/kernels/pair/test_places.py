import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from peac_kernels.pair.places import locate


@given(st.floats(0.2, 5), st.floats(-3, 3), st.floats(0.05, 3))
def test_finds_the_nearest_of_many_points(amplitude, in_phase, quadrature):
    def curve(phi):
        return amplitude * np.cos(phi) + 1j * (in_phase * np.cos(phi) + quadrature * np.sin(phi))

    x, y = np.random.default_rng(0).normal(0, 2, (2, 11))
    (cos, sin, distance), axes = locate(x, y, amplitude, in_phase, quadrature)
    least = abs((x + 1j * y)[:, None] - curve(np.linspace(0, 2 * np.pi, 40_000))).min(axis=1)
    foot = curve(np.arctan2(sin, cos) + axes.phase)
    np.testing.assert_allclose([abs(distance), abs(x + 1j * y - foot)], [least] * 2, atol=1e-3)
    outside = np.hypot(x / amplitude, (y - in_phase * x / amplitude) / quadrature) > 1
    np.testing.assert_array_equal(distance > 0, outside)
