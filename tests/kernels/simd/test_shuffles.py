"""The machine code of a table's look-up, for each processor. LLVM can emit it on any machine."""

import collections
import inspect
import re

import numpy as np
import pytest
from llvmlite import binding, ir

from peac_kernels.simd import table
from peac_kernels.simd.vector_type import SINGLES


def instructions_of_look_up(triple, processor):
    look_up = table.tabulate(lambda x, y: np.array([np.exp(x * y)]), 1)
    interpolate = inspect.getclosurevars(look_up.function).nonlocals["interpolate"]
    module = ir.Module()
    module.triple = triple
    function = ir.Function(module, ir.FunctionType(SINGLES.llvm, [SINGLES.llvm] * 4), "look_up")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(*interpolate(builder, *function.args))

    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    try:
        target = binding.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip(f"this build of LLVM cannot compile for {triple}")
    machine = target.create_target_machine(cpu=processor, opt=3)
    assembly = machine.emit_assembly(binding.parse_assembly(str(module)))
    return collections.Counter(re.findall(r"(?m)^\t([a-z]\w*)", assembly))


@pytest.mark.parametrize(
    ("triple", "processor", "cells", "terms", "shuffle", "registers"),
    [
        ("arm64-apple-darwin", "apple-m1", 8, 9, "tbl", 4),
        ("aarch64-unknown-linux-gnu", "neoverse-n1", 8, 9, "tbl", 4),
        ("x86_64-unknown-linux-gnu", "haswell", 8, 9, "vpermps", 2),
        ("x86_64-unknown-linux-gnu", "skylake-avx512", 16, 6, "vpermps", 1),
    ],
)
def test_a_term_takes_one_shuffle_for_each_register(
    monkeypatch, triple, processor, cells, terms, shuffle, registers
):
    monkeypatch.setattr(table, "CELLS", cells)
    monkeypatch.setattr(table, "_X_TERMS", terms)
    found = instructions_of_look_up(triple, processor)
    assert found[shuffle] == terms * registers
    # Single lanes would take at least a load and an insertion each.
    assert found.total() < 2 * SINGLES.width * terms
