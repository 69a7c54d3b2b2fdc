import os
import sys

import numba
import pytest

from peac_kernels.compiler import errors, kernel_file
from peac_kernels.compiler.errors import UnsuitableNumbaError, blaming_untested_numba
from peac_kernels.compiler.jit import REAL, Kernel
from peac_kernels.simd import lanes, vector_type
from tests.support import python

WITHOUT_AN_INTERFACE = """
import numba.extending, runpy
numba.__version__ = "9.0.0"
del numba.extending.type_callable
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


def test_a_public_interface_that_is_missing_at_import_is_one_line():
    line = only_line("-c", WITHOUT_AN_INTERFACE, "--version")
    assert line.startswith("Error: The kernels cannot be built with Numba")
    assert "type_callable" in line
    assert "pip install" in line


def test_a_public_interface_that_is_missing_at_compilation_is_one_line(monkeypatch):
    def root(x):
        return lanes.total(lanes.sqrt(lanes.broadcast(x)))

    monkeypatch.setattr(kernel_file, "cache_folder", lambda: None)
    assert Kernel(root, (REAL,))(4.0) == 2 * lanes.WIDTH
    monkeypatch.setattr(numba, "__version__", "9.0.0")
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.delattr(vector_type, "ir")
    with pytest.raises(UnsuitableNumbaError, match=r"\A[^\n]*pip install[^\n]*\Z"):
        Kernel(root, (REAL,))(4.0)


@pytest.mark.parametrize(
    ("version", "error"),
    [
        (f"{errors._TESTED_NUMBA}.1", AttributeError("a slip in a kernel")),
        ("9.0.0", NotADirectoryError()),
        ("9.0.0", MemoryError()),
        ("9.0.0", ModuleNotFoundError(name="filelock")),
    ],
)
def test_numba_is_not_blamed_where_another_version_would_not_help(monkeypatch, version, error):
    monkeypatch.setattr(numba, "__version__", version)
    with pytest.raises(type(error)) as raised, blaming_untested_numba():
        raise error
    assert raised.value is error
