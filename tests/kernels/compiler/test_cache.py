import os
import shutil
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest

import peac_kernels
from peac_kernels.compiler import cache
from tests.support import python

TINY = """
from peac_kernels.compiler.jit import VECTOR, kernel

@kernel(VECTOR)
def second(values):
    return values[1]
"""
# The view ends before the element that is read, which only a check of bounds notices.
PROGRAM = """
import numpy, tiny
try:
    print(tiny.second(numpy.array([0.5, 1.5])[:1]))
except IndexError:
    print("checked")
"""


@pytest.fixture
def kernels(tmp_path):
    """A copy of the kernels that has never been compiled, beside a tiny one."""
    (tmp_path / "tiny.py").write_text(TINY)
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(
        Path(peac_kernels.__file__).parent, tmp_path / "peac_kernels", ignore=ignore
    )


def start(kernels, **variables):
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    return python("-c", PROGRAM, cwd=kernels.parent, env=inherited | variables)


def compiles(process, expected="1.5"):
    out, err = process.communicate()
    assert out.strip() == expected, err
    return "Compiling" in err


@pytest.mark.slow
def test_two_first_runs_at_once_leave_a_cache_that_an_edit_outdates(kernels):
    with start(kernels) as first, start(kernels) as second:
        assert any([compiles(first), compiles(second)])
    with start(kernels) as third:
        assert not compiles(third)
    with (kernels / "simd/lanes.py").open("a") as callee:
        callee.write("# edited\n")
    with start(kernels) as fourth:
        assert compiles(fourth)


def test_an_edit_in_any_folder_renames_the_cache(kernels, monkeypatch):
    monkeypatch.setattr(cache, "_SOURCES", kernels)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    sources, names = list(kernels.rglob("*.py")), set()
    for source in sources:
        source.write_bytes(source.read_bytes() + b"# edited\n")
        names.add(cache.cache_folder.__wrapped__())
    assert len({source.parent for source in sources}) >= 5
    assert len(names) == len(sources)


@pytest.mark.slow
def test_runs_when_neither_the_install_nor_the_home_can_be_written(kernels, tmp_path):
    # A file where a folder should be stops even the superuser.
    (blocked := kernels / "__pycache__").touch()
    for expected in (True, False):
        with start(kernels, HOME=str(blocked), TMPDIR=str(tmp_path)) as process:
            assert compiles(process) == expected


@pytest.mark.slow
def test_different_processors_that_compile_at_once_share_no_file(kernels):
    other = {"NUMBA_CPU_NAME": "generic"}
    with start(kernels) as first, start(kernels, **other) as second:
        assert all([compiles(first), compiles(second)])
    one, another = kernels.glob("__pycache__/kernels-*/*")
    assert one.parent != another.parent
    with start(kernels) as first, start(kernels, **other) as second:
        assert not any([compiles(first), compiles(second)])


@pytest.mark.slow
def test_a_check_of_bounds_does_not_load_the_unchecked_kernel(kernels):
    with start(kernels) as unchecked:
        assert compiles(unchecked)
    with start(kernels, NUMBA_BOUNDSCHECK="1") as checked:
        assert compiles(checked, "checked")


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (numba, "__version__", "0.1"),
        (llvmlite, "__version__", "0.1"),
        (np, "__version__", "0.1"),
        (numba.config, "CPU_NAME", "another"),
        (numba.config, "BOUNDSCHECK", 2),
        (numba.config, "OPT", 0),
    ],
)
def test_what_changes_the_code_renames_the_cache(owner, name, value, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    usual = cache.cache_folder.__wrapped__()
    assert cache.cache_folder.__wrapped__() == usual
    monkeypatch.setattr(owner, name, value)
    assert cache.cache_folder.__wrapped__() != usual


def test_numba_knows_every_setting_that_names_the_cache():
    assert [name for name in cache._SETTINGS if not hasattr(numba.config, name)] == []
