"""Functions that are only parts of kernels get no machine code of their own.

Numba would optimise and translate each one, and again inside every caller up to the kernel. Here
they stay LLVM's intermediate code until the kernel links them, so that work is done once.

This rests on private parts of Numba, so only `shortcuts` imports it.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


def require(owner: Any, *names: str) -> None:
    """Fail if Numba has dropped a name. Overriding or setting it would silently do nothing."""
    for name in names:
        getattr(owner, name)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        require(self, "_finalized")
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Join this part and all that it calls, for a kernel."""
        whole = self._final_module.clone()
        for callee in reversed(_callees(self, {})):
            is_part = isinstance(callee, _Library)
            module = callee._final_module if is_part else callee._get_module_for_linking()
            whole.link_in(module, preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr  # Other parts may bring it too.
        return whole

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba would write the address of Python's globals into the machine code."""
        return SimpleNamespace(set_env=lambda name, environment: None)


def _callees(part: _Library, found: dict[Any, None]) -> dict[Any, None]:
    """Each comes before its callers. The linker drops what nothing has called for yet."""
    for callee in part._linking_libraries:
        if callee not in found:
            if isinstance(callee, _Library):
                _callees(callee, found)
            found[callee] = None
    return found


class PartCompiler(Compiler):  # type: ignore[misc]
    """Numba's pipeline, ending in such a library."""

    def compile_extra(self, function: Any) -> Any:
        require(self.state, "library")
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


require(JITCodeLibrary, *(name for name in vars(_Library) if not name.startswith("__")))
require(Compiler, "compile_extra")
