import os
import shutil
from pathlib import Path

import pytest

import peac_kernels
from peac_kernels.compiler import cache
from tests.support import python

PROGRAM = """
import peac_bench as pb
print(pb.estimate(*pb.simulate(1.5, replications=1), "ellipse-algebraic").theta[0].round(1))
"""


@pytest.fixture
def kernels(tmp_path):
    """A copy of the kernels that has never been compiled."""
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(
        Path(peac_kernels.__file__).parent, tmp_path / "peac_kernels", ignore=ignore
    )


def start(kernels, **variables):
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    return python("-c", PROGRAM, cwd=kernels.parent, env=inherited | variables)


def compiles(process):
    out, err = process.communicate()
    assert out == "1.5\n", err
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
