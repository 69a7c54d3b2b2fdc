import ast
import gc
import importlib
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numba.core.errors import TypingError

import peac_bench as pb
import peac_kernels
from peac_kernels import compiler
from peac_kernels.compiler import cache, errors, kernel_file, pipelines
from peac_kernels.compiler.jit import REAL, Kernel
from tests.kernels.compiler.hooks import HOOKS, take_away
from tests.support import ROOT, python

SLOWER = "The first run will be slower"
TINY = """
from peac_kernels.compiler.jit import REAL, inlined, kernel
from callee import shifted

@inlined
def applied(function, x):
    return function(x)

@kernel(REAL)
def double(x):
    return 2 * applied(shifted, x)

@kernel(REAL)
def halve(x):
    return x / 2
"""
CALLEE = """
from peac_kernels.compiler.jit import compiled

@compiled
def shifted(x):
    return x + {}
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import the tiny kernels as a new process would, with a cache that is empty at first."""
    (tmp_path / "tiny.py").write_text(TINY)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_file, "cache_folder", cache.cache_folder.__wrapped__)
    for name in ("parts", "shortcuts"):
        importlib.import_module(f"{compiler.__name__}.{name}")
    for name in ("parts", "shortcuts"):
        monkeypatch.delitem(sys.modules, f"{compiler.__name__}.{name}")
        monkeypatch.delattr(compiler, name)

    def forget():
        for name in ("tiny", "callee"):
            sys.modules.pop(name, None)

    def fresh():
        forget()
        monkeypatch.setattr(pipelines, "_shortcuts_failed", False)
        return importlib.import_module("tiny")

    yield fresh
    forget()


def is_loaded(kernel):
    return bool(kernel.prepare().stats.cache_hits)


def test_the_tested_numba_needs_no_fallback(start, caplog):
    assert [start().double(1.0), start().double(1.0)] == [4, 4]
    assert SLOWER not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("hook", HOOKS)
def test_without_a_hook_only_the_first_run_is_slower(start, hook, monkeypatch, caplog):
    take_away(hook, monkeypatch)
    # What fails only in loading shows at the second start.
    assert [start().double(1.0), start().double(1.0)] == [4, 4]
    assert caplog.text.count(SLOWER) == 1
    caplog.clear()
    tiny = start()
    assert tiny.double.is_compiled()
    assert tiny.double(1.0) == 4
    assert is_loaded(tiny.double)
    assert caplog.text == ""


def test_the_notice_comes_once_for_all_kernels(start, monkeypatch, caplog):
    take_away("no_cfunc_wrapper", monkeypatch)
    tiny = start()
    assert [tiny.double(1.0), tiny.halve(1.0)] == [4, 0.5]
    assert caplog.text.count(SLOWER) == 1


def test_numbas_own_cache_does_not_outlive_an_edit_to_a_callee(start, monkeypatch, tmp_path):
    take_away("no_cfunc_wrapper", monkeypatch)
    assert start().double(1.0) == 4
    (tmp_path / "callee.py").write_text(CALLEE.format(2))
    monkeypatch.setattr(cache, "_EDITION", "edited")
    assert start().double(1.0) == 6


def test_damage_to_numbas_own_cache_only_costs_time(start, monkeypatch, tmp_path):
    take_away("no_cfunc_wrapper", monkeypatch)
    assert start().halve(1.0) == 0.5
    (code,) = tmp_path.glob("kernels-*/*/*.nbc")
    code.write_bytes(b"damaged")
    assert start().halve(1.0) == 0.5


def test_a_fault_in_a_kernel_is_not_laid_on_the_shortcuts(start, monkeypatch, caplog):
    monkeypatch.setattr("numba.__version__", f"{errors._TESTED_NUMBA}.0")
    with pytest.raises(TypingError):
        Kernel(lambda x: x.missing, (REAL,))(1.0)
    assert SLOWER not in caplog.text
    assert not pipelines._shortcuts_failed
    assert gc.isenabled()


def test_what_the_host_program_has_frozen_stays_frozen(start):
    held = []
    gc.freeze()
    try:
        assert Kernel(lambda x: x + 1, (REAL,))(1.0) == 2
        assert not any(each is held for each in gc.get_objects())
    finally:
        gc.unfreeze()
    assert any(each is held for each in gc.get_objects())


def test_a_kernel_may_enclose_a_part(start):
    def calling(part):
        return Kernel(lambda x: part(x), (REAL,))

    part = start().shifted
    assert calling(part)(1.0) == 2
    assert is_loaded(calling(part))


def test_only_the_shortcuts_import_private_parts_of_numba():
    # Numba's guide to extensions builds its example on `create_struct_proxy`.
    public = {"numba", "numba.types", "numba.core.cgutils.create_struct_proxy"}
    users = set()
    for path in Path(peac_kernels.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in {prefix + each.name for each in node.names} - public:
                    if name.startswith("numba") and not name.startswith("numba.extending."):
                        users.add(path.stem)
    assert users == {"parts", "shortcuts"}


WITHOUT_HOOKS = """
import sys, pytest
from tests.kernels.compiler.hooks import HOOKS, take_away
for hook in HOOKS:
    if not hook.startswith("peac_kernels"):
        take_away(hook, pytest.MonkeyPatch())

import numpy, peac_bench as pb
pb.run(pb.{scan}, workers=1).to_netcdf(sys.argv[1] + "/grid.nc")
numpy.save(sys.argv[1] + "/shots.npy", pb.simulate(2.0, replications=3))
"""
# The geometric fit has both vector types, the solver and its arrays on the stack.
SCAN = "Scan(theta=[1.0, 2.8], estimators=['ellipse-geometric'], replications=20)"
# Products may be fused with other sums, and the fit's objective has only the digits of a float.
ROUNDING = 1e-7


@pytest.mark.slow
def test_without_any_hook_a_scan_gives_the_same_shots_and_estimates(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    program = WITHOUT_HOOKS.format(scan=SCAN)
    with python("-c", program, tmp_path, cwd=ROOT, env=variables) as process:
        said = process.communicate()[1]
        assert process.returncode == 0, said
    assert said.count(SLOWER) == 1
    np.testing.assert_array_equal(np.load(tmp_path / "shots.npy"), pb.simulate(2.0, replications=3))
    found, expected = xr.load_dataset(tmp_path / "grid.nc"), pb.run(eval(f"pb.{SCAN}"), workers=1)
    for name in ("bias", "uncertainty"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=ROUNDING)
