import os
import shutil
import sys
import zipfile
from pathlib import Path

import llvmlite
import numba
import numpy as np
import pytest
from llvmlite import binding

import peac_kernels
from peac_kernels.compiler import cache
from tests.support import WINDOWS, python

TINY = """
from peac_kernels.compiler.jit import VECTOR, kernel

@kernel(VECTOR)
def second(values):
    return values[1]
"""
PART = """
from peac_kernels.compiler.jit import inlined

@inlined
def part(values):
    return values[{}]
"""
IMPORT_PART = "from peac_kernels.part import part\n"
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
    monkeypatch.setattr("importlib.resources.files", lambda package: kernels)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(kernels.parent))
    sources, names = list(kernels.rglob("*.py")), set()
    for source in sources:
        source.write_bytes(source.read_bytes() + b"# edited\n")
        monkeypatch.setattr(cache, "_EDITION", cache._edition())
        names.add(cache.cache_folder.__wrapped__())
    assert len({source.parent for source in sources}) >= 5
    assert len(names) == len(sources)


@pytest.mark.slow
@pytest.mark.parametrize("only_bytecode", [False, True])
def test_runs_from_a_zip_and_notices_an_edit_there(kernels, tmp_path, only_bytecode):
    """The tiny kernel stays the same, and only the part that it calls changes."""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    sources = kernels.rename(elsewhere / kernels.name)
    (tmp_path / "tiny.py").write_text(TINY.replace("values[1]", "part(values)") + IMPORT_PART)
    variables = {"PYTHONPATH": str(tmp_path / "all.zip"), "XDG_CACHE_HOME": str(elsewhere)}
    for index, expected, is_new in [("1", "1.5", True), ("1", "1.5", False), ("-1", "0.5", True)]:
        if is_new:
            (sources / "part.py").write_text(PART.format(index))
            if only_bytecode:
                with zipfile.PyZipFile(tmp_path / "all.zip", "w") as archive:
                    archive.writepy(sources)
            else:
                shutil.make_archive(tmp_path / "all", "zip", elsewhere, sources.name)
        with start(kernels, **variables) as process:
            assert compiles(process, expected) == is_new


@pytest.mark.slow
def test_an_edit_after_the_import_does_not_name_the_old_code(kernels):
    """Otherwise the next program would load the old code as if it were the new."""
    (kernels / "part.py").write_text(PART.format(1))
    edit = f"open({str(kernels / 'part.py')!r}, 'w').write({PART.format(-1)!r})\n"
    tiny = TINY.replace("values[1]", "part(values)") + IMPORT_PART + edit
    (kernels.parent / "tiny.py").write_text(tiny)
    for expected in ("1.5", "0.5"):
        with start(kernels) as process:
            assert compiles(process, expected)


def test_code_that_cannot_be_read_is_cached_only_under_a_frozen_programs_stamp(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("importlib.resources.files", lambda package: tmp_path / "absent")
    monkeypatch.setattr(cache, "_EDITION", cache._edition())
    assert cache.cache_folder.__wrapped__() is None
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "program"))
    editions = set()
    for content in ("one build", "another build"):
        (tmp_path / "program").write_text(content)
        editions.add(cache._edition())
    assert len(editions - {None}) == 2


def test_a_folder_that_exists_but_cannot_be_written_is_passed_over(tmp_path, monkeypatch, refusing):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    chosen = cache.cache_folder.__wrapped__()
    with refusing("chosen/*"):
        assert cache.cache_folder.__wrapped__() not in (chosen, None)


@pytest.mark.slow
def test_runs_when_neither_the_install_nor_the_home_can_be_written(kernels, tmp_path):
    # A file where a folder should be stops even the superuser.
    (blocked := kernels / "__pycache__").touch()
    home = dict.fromkeys(["HOME", "USERPROFILE"], str(blocked))
    for expected in (True, WINDOWS):  # There, no temporary folder is known to be private.
        with start(kernels, **home, TMPDIR=str(tmp_path)) as process:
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
        (numba.config, "CPU_FEATURES", "+another"),
        (numba.config, "ENABLE_AVX", 2),
        (binding, "get_host_cpu_name", lambda: "another"),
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


def test_a_setting_that_numba_has_moved_still_renames_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delattr(numba.config, "BOUNDSCHECK")
    usual = cache.cache_folder.__wrapped__()
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    assert cache.cache_folder.__wrapped__() != usual


def test_numba_knows_every_setting_that_names_the_cache():
    assert [name for name in cache._SETTINGS if not hasattr(numba.config, name)] == []
