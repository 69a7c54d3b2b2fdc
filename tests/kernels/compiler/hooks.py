"""Every private part of Numba that the kernels use, and how to take one away.

Numba needs them itself, so they are hidden from the kernels alone, as if they had been renamed.
"""

import inspect
import pkgutil
import sys
from types import ModuleType

import numba

_ATTRIBUTES = {
    "numba.core.codegen": "JITCodeLibrary",
    "numba.core.codegen:JITCodeLibrary": """
        _codegen _final_module _finalized _get_module_for_linking _linking_libraries
        _optimize_functions codegen enable_object_caching finalize get_pointer_to_function
        has_dynamic_globals
    """,
    "numba.core.codegen:JITCPUCodegen": "_data_layout",
    "numba.core.compiler": "Compiler CompileResult",
    "numba.core.compiler:Compiler": "compile_extra state",
    "numba.core.compiler:CompileResult": "_rebuild _reduce library",
    "numba.core.compiler:StateDict": "library targetctx",
    "numba.core.cpu:CPUContext": "codegen refresh",
    "numba.core.registry:CPUDispatcher": "_cache compile disable_compile",
    "numba.core.serialize": "dumps",
}
_OPTIONS = ["no_cfunc_wrapper", "no_cpython_wrapper", "pipeline_class"]
# Numba calls these on our objects, and would not find them under another name.
_CALLBACKS = [
    "peac_kernels.compiler.shortcuts:_FileAsCache.load_overload",
    "peac_kernels.compiler.shortcuts:_FileAsCache.save_overload",
    "peac_kernels.compiler.parts:_Library.codegen",
]
HOOKS = [
    *_CALLBACKS,
    *(f"{owner}.{name}" for owner, names in _ATTRIBUTES.items() for name in names.split()),
    *_OPTIONS,
]


def take_away(hook, monkeypatch):
    if hook in _OPTIONS:
        monkeypatch.setattr(numba, "njit", _refusing(hook, numba.njit))
        return
    place, _, name = hook.rpartition(".")
    owner = pkgutil.resolve_name(place)
    if hook in _CALLBACKS:
        # An object that has no methods stands for both a method and a holder of `set_env`.
        monkeypatch.setattr(owner, name, object())
    elif isinstance(owner, ModuleType):
        hiding = type("Module", (type(owner),), {name: _Hidden(name, None)})
        monkeypatch.setattr(owner, "__class__", hiding)
    else:
        hidden = _Hidden(name, inspect.getattr_static(owner, name, None))
        monkeypatch.setattr(owner, name, hidden, raising=False)


def _refusing(option, njit):
    def without_option(*arguments, **options):
        if option in options:
            raise KeyError(f"Unrecognized options: {option}")
        return njit(*arguments, **options)

    return without_option


class _Hidden:
    def __init__(self, name, inherited):
        self.name, self.inherited = name, inherited

    def __get__(self, instance, owner):
        if sys._getframe(1).f_globals["__name__"].startswith("peac_kernels"):
            raise RuntimeError(f"{self.name} is gone")
        if self.name in getattr(instance, "__dict__", ()):
            return vars(instance)[self.name]
        if self.inherited is None:
            raise AttributeError(self.name)
        bind = getattr(self.inherited, "__get__", None)
        return bind(instance, owner) if bind else self.inherited

    def __set__(self, instance, value):
        vars(instance)[self.name] = value
