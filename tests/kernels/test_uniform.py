import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from peac_kernels.uniform import fill_uniform


@given(st.integers(0, 2**128), st.integers(0, 9), st.integers(1, 400))
def test_the_numbers_are_numpys_bit_for_bit(seed, rows, columns):
    generator, out = np.random.Generator(np.random.PCG64(seed)), np.empty((rows, columns))
    fill_uniform(generator, out)
    np.testing.assert_array_equal(out, generator.random((rows, columns)))
