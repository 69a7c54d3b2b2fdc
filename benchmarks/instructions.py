"""Print how many instructions each PEAC objective has on a processor, whatever this machine is.

Usage: python instructions.py TRIPLE PROCESSOR
"""

import json
import re
import sys

import numba
import numpy as np
from llvmlite import binding

from peac_kernels.signal import lsq, mle
from peac_kernels.simd import table


def count_instructions(objective, data, triple, processor):
    vector = np.ones(3)
    signature = tuple(map(numba.typeof, (vector, data, vector, np.ones((3, 3)))))
    dispatcher = objective.dispatcher()
    dispatcher.compile(signature)  # A part of a kernel stays LLVM's intermediate code.
    result = dispatcher.overloads[signature]
    code = str(result.library._get_module_for_linking())
    # Counting references is not the objective's own work, and Numba prunes it from a kernel.
    module = binding.parse_assembly(
        re.sub(r"(?m)^ *(tail )?call void @NRT_(in|de)cref.*", "", code)
    )
    module.get_function(result.fndesc.mangled_name).linkage = "external"

    machine = binding.Target.from_triple(triple).create_target_machine(cpu=processor, opt=3)
    module.triple, module.data_layout = triple, str(machine.target_data)
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(3))
    passes.getModulePassManager().run(module, passes)
    return len(re.findall(r"(?m)^\t[a-z]", machine.emit_assembly(module)))


if __name__ == "__main__":
    target = sys.argv[1:]
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    table._is_arm64 = lambda builder: target[0].startswith("arm64")
    bins = lsq.Histogram(np.ones(1), np.ones(1))
    finish = (bins, True) if hasattr(lsq, "Finish") else bins  # Version 0.4.0 takes the bins alone.
    objectives = {
        "Gauss–Newton": (lsq.gauss_newton_objective, bins),
        "Newton": (lsq.newton_objective, finish),
        "likelihood": (mle.negative_log_likelihood, mle.Sample(*bins)),
    }
    counts = {name: count_instructions(*each, *target) for name, each in objectives.items()}
    print(json.dumps(counts))
