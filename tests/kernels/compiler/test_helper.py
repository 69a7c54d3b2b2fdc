import os

import pytest

from tests.support import python

TINY = """
import sys
from peac_kernels.compiler.jit import REAL, kernel

if sys.flags.safe_path and {helper_fails}:
    sys.exit(1)

@kernel(REAL)
def double(x):
    return 2 * x

@kernel(REAL)
def triple(x):
    return 3 * x
"""
PROGRAM = """
from peac_kernels.compiler.helper import prepare_side_by_side
from tiny import double, triple

prepare_side_by_side([triple, double])
print(double(1.0), triple(1.0), [bool(k.prepare().stats.cache_hits) for k in (double, triple)])
"""


def start(folder):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    with python("-c", PROGRAM, cwd=folder, env=variables) as process:
        return process.communicate()


@pytest.mark.parametrize("helper_fails", [False, True])
def test_the_caller_compiles_only_what_the_helper_does_not(tmp_path, helper_fails):
    (tmp_path / "tiny.py").write_text(TINY.format(helper_fails=helper_fails))
    out, err = start(tmp_path)
    assert out == f"2.0 3.0 {[False, not helper_fails]}\n"
    assert err.startswith("Compiling the kernels")
    assert err.splitlines()[1:] == ["  tiny: triple", "  tiny: double"]
    assert start(tmp_path) == ("2.0 3.0 [True, True]\n", "")
