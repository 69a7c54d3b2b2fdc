import os

import pytest
from numba.core import cgutils

from peac_kernels.compiler import kernel_file
from peac_kernels.compiler.errors import UnsuitableNumbaError
from peac_kernels.compiler.jit import REAL, Kernel
from peac_kernels.simd import lanes
from tests.support import python

WITHOUT_AN_INTERNAL = """
import numba.core.typing.templates as templates, runpy
del templates.AbstractTemplate
runpy.run_module("peac_bench", run_name="__main__")
"""


def only_line(*arguments, **options):
    with python(*arguments, **options) as process:
        (line,) = process.communicate()[1].splitlines()
        assert process.returncode == 1
    return line


def test_disabled_compilation_is_one_line_and_leaves_no_file(tmp_path):
    command = "-m peac_bench run --theta 1 --replications 2 -o grid.h5"
    line = only_line(*command.split(), cwd=tmp_path, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "Unset NUMBA_DISABLE_JIT" in line
    assert list(tmp_path.iterdir()) == []


def test_an_internal_that_is_missing_at_import_is_one_line():
    line = only_line("-c", WITHOUT_AN_INTERNAL, "--version")
    assert line.startswith("Error: The kernels cannot be built with Numba")
    assert "AbstractTemplate" in line
    assert "pip install" in line


def test_an_internal_that_is_missing_at_compilation_is_one_line(monkeypatch):
    def root(x):
        return lanes.total(lanes.sqrt(lanes.broadcast(x)))

    monkeypatch.setattr(kernel_file, "cache_folder", lambda: None)
    assert Kernel(root, (REAL,))(4.0) == 2 * lanes.WIDTH
    monkeypatch.delattr(cgutils, "get_or_insert_function")
    with pytest.raises(UnsuitableNumbaError, match=r"\A[^\n]*pip install[^\n]*\Z"):
        Kernel(root, (REAL,))(4.0)
