import errno
import os
import subprocess
import sys

import joblib
import pytest

from peac_kernels import shots
from peac_kernels.compiler import cache, helper, kernel_file, locks
from peac_kernels.compiler.jit import REAL, Kernel
from peac_kernels.pair import algebraic, joint, robust_fit
from tests.support import not_on_windows, python

# Each compilation leaves a line in a log. The caller dawdles over its first until the helper has
# taken the other kernel, as it would with kernels of real size.
TINY = """
import os, pathlib, sys, time
from peac_kernels.compiler.jit import REAL, kernel
from peac_kernels.compiler.kernel_file import KernelFile

is_helper, log, write = sys.flags.safe_path, pathlib.Path("log"), KernelFile.write
if is_helper and {helper_fails}:
    sys.exit(1)

def write_and_log(file, code):
    with log.open("a") as lines:
        print(file.name, file=lines)
    deadline = time.monotonic() + 60
    while not {helper_fails} and log.read_text().count("tiny") < 2 and time.monotonic() < deadline:
        time.sleep(0.02)
    write(file, code)

KernelFile.write = write_and_log

@kernel(REAL)
def double(x):
    return 2 * x

@kernel(REAL)
def triple(x):
    return x + x + x
"""
PROGRAM = """
import joblib
from concurrent.futures import ThreadPoolExecutor
from peac_kernels.compiler.helper import prepare_side_by_side
from tiny import double, triple

joblib.cpu_count = lambda: 2
list(ThreadPoolExecutor().map(prepare_side_by_side, [[double, triple, double]] * {threads}))
print(double(1.0), triple(1.0), [bool(k.prepare().stats.cache_hits) for k in (triple, double)])
"""


def start(folder, threads=1):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return python("-c", PROGRAM.format(threads=threads), cwd=folder, env=variables)


@pytest.mark.parametrize("helper_fails", [False, True])
def test_the_caller_compiles_only_what_the_helper_does_not(tmp_path, helper_fails):
    (tmp_path / "tiny.py").write_text(TINY.format(helper_fails=helper_fails))
    with start(tmp_path) as first:
        out, err = first.communicate()
    assert out == f"2.0 3.0 {[False, not helper_fails]}\n"
    assert err.startswith("Compiling the kernels")
    assert err.splitlines()[1:] == ["  tiny: triple", "  tiny: double"]
    with start(tmp_path) as second:
        assert second.communicate() == ("2.0 3.0 [True, True]\n", "")


@pytest.mark.slow
def test_threads_and_processes_that_start_together_compile_each_kernel_once(tmp_path):
    (tmp_path / "tiny.py").write_text(TINY.format(helper_fails=False))
    with start(tmp_path, threads=3) as one, start(tmp_path, threads=3) as another:
        assert [each.communicate()[0][:7] for each in (one, another)] == ["2.0 3.0"] * 2
    compiled = (tmp_path / "log").read_text().splitlines()
    assert len(compiled) == len(set(compiled)) == 2


def scaling(factor):
    return lambda x: factor * x


@pytest.fixture
def uncompiled(tmp_path, monkeypatch):
    """Two kernels, an empty cache and two cores."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for module in (kernel_file, locks):
        monkeypatch.setattr(module, "cache_folder", cache.cache_folder.__wrapped__)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    return [Kernel(scaling(factor), (REAL,)) for factor in (2, 3)]


@pytest.fixture
def started(monkeypatch):
    """The processes that were asked for. The system refuses each."""
    commands = []

    def refuse(command, **_):
        commands.append(command)
        raise OSError("refused")

    monkeypatch.setattr(subprocess, "Popen", refuse)
    return commands


def test_a_helper_that_cannot_start_only_costs_time(uncompiled, started):
    for _ in range(2):
        helper.prepare_side_by_side(uncompiled)
        assert len(started) == 1
        assert all(each.is_compiled() for each in uncompiled)


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(sys, "frozen", True), (sys, "executable", ""), (joblib, "cpu_count", lambda: 1)],
    ids=["frozen", "embedded", "one core"],
)
def test_no_helper_starts_where_it_cannot_help(
    uncompiled, started, monkeypatch, owner, name, value
):
    monkeypatch.setattr(owner, name, value, raising=False)
    helper.prepare_side_by_side(uncompiled)
    assert started == []
    assert [each(1.0) for each in uncompiled] == [2, 3]


def test_a_cache_has_one_helper_at_a_time(uncompiled, started):
    with locks.claim("helper"):
        helper.prepare_side_by_side(uncompiled)
    assert started == []
    assert all(each.is_compiled() for each in uncompiled)


@not_on_windows("Windows has no flock")
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_dead_jobs_marker_holds_nobody_up(uncompiled, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    with locks.claim("job"):
        [marker] = locks.cache_folder().parent.glob("claims-*/job")
    marker.write_text("1\nanother-host\n")
    monkeypatch.setattr("fcntl.flock", flock)
    with locks.claim("job") as first, locks.claim("job") as second:
        assert (first, second) == (True, True)


def test_a_claim_that_cannot_be_written_holds_nobody_up(uncompiled, refusing):
    with refusing("claims-*"), locks.claim("job", seconds=5) as is_ours:
        assert is_ours


def test_a_claim_that_is_never_given_up_only_costs_time(uncompiled, monkeypatch):
    monkeypatch.setattr("peac_kernels.compiler.jit.PATIENCE_SECONDS", 0.1)
    kernel = uncompiled[0]
    with locks.claim(kernel_file.KernelFile(kernel.function, (REAL,)).name):
        kernel.compile_unless_claimed()
        assert not kernel.is_compiled()
        assert kernel(1.0) == 2


def test_the_length_of_a_kernel_includes_its_parts():
    by_time = [shots.write_fringes, algebraic.estimate, joint.estimate, robust_fit.fit_each]
    lengths = [helper._length(each.function, set()) for each in by_time]
    assert lengths == sorted(set(lengths))
