"""Reading compiled code: what it does, which names it uses, and which variables it changes."""

import bisect
import contextlib
import dis
import functools
import importlib.util
import re
from collections import defaultdict
from collections.abc import Iterator
from types import CodeType
from typing import Any, Literal, NamedTuple

# These instructions come and go with the layout of the source.
_FILLERS = {"NOP", "NOT_TAKEN", "EXTENDED_ARG", "PUSH_NULL"}
_FIRST_LINE = "__firstlineno__"  # From Python 3.13, the body of a class stores its line number.
ANNOTATIONS = ("__annotate__", "__annotate_func__")  # From Python 3.14, they are functions.
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_CHANGING_METHODS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}
_CONSTRUCTORS = {"__init__", "__post_init__"}

Scope = Literal["global", "enclosed", "attribute", "local"]
_SCOPES: dict[str, Scope] = {
    "GLOBAL": "global",
    "NAME": "global",
    "DEREF": "enclosed",
    "ATTR": "attribute",
    "FAST": "local",
}


class Name(NamedTuple):
    scope: Scope
    text: str


def with_nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and classes that it defines."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType) and constant.co_name not in ANNOTATIONS:
            yield from with_nested(constant)


def behaviours(code: CodeType) -> list[Any]:
    """What the code does, and each function and class that it defines."""
    return list(map(_behaviour, with_nested(code)))


def _behaviour(code: CodeType) -> list[Any]:
    """Jumps and handlers of exceptions count instructions, not bytes."""
    steps = list(_steps(code))
    place = functools.partial(bisect.bisect_left, [each.offset for each in steps])

    def operand(each: dis.Instruction) -> Any:
        if each.opcode in _JUMPS:
            return place(each.argval)
        if each.opname == "KW_NAMES":  # Python 3.11 does not look these up.
            return code.co_consts[each.arg or 0]
        if isinstance(each.argval, frozenset):
            return sorted(map(repr, each.argval))
        return each.argval.co_name if isinstance(each.argval, CodeType) else each.argval

    bytecode: Any = dis.Bytecode(code)
    handlers = sorted({tuple(map(place, each[:3])) for each in bytecode.exception_entries})
    return [code.co_name, code.co_varnames, [(s.opname, operand(s)) for s in steps], handlers]


def loaded(code: CodeType) -> Iterator[Name]:
    """The names that the code reads. A string counts as an attribute, since `getattr` takes one."""
    for each in _steps(code):
        if name := _name(each, "LOAD"):
            yield name
        elif each.opname == "LOAD_CONST" and isinstance(each.argval, str):
            yield Name("attribute", each.argval)


def assigned(code: CodeType) -> Iterator[Name]:
    """The names outside the code that it gives another value, unless it only sets up an object."""
    for name in filter(None, (_name(each, "STORE") for each in _steps(code))):
        is_own = name.scope == "local" or name.text in code.co_cellvars
        if not is_own and not (name.scope == "attribute" and code.co_name in _CONSTRUCTORS):
            yield name


def filled(code: CodeType) -> Iterator[Name]:
    """The collections whose items the code changes, such as b in a.b[i] = 0 or a.b.append(0)."""
    names: dict[Any, list[Name]] = defaultdict(list)  # By where their expression starts
    for each in _steps(code):
        start = each.positions and (each.positions.lineno, each.positions.col_offset)
        is_method = each.opname == "LOAD_ATTR" and each.argval in _CHANGING_METHODS
        if is_method or each.opname in ("STORE_SUBSCR", "DELETE_SUBSCR"):
            yield from (names[start] or names[None])[-1:]
        elif name := _name(each, "LOAD"):
            names[start].append(name)


def imported(code: CodeType, package: str | None) -> Iterator[str]:
    """The modules that its import statements name. What follows `from … import` may be one too."""
    steps = list(_steps(code))
    for level, taken, statement in zip(steps, steps[1:], steps[2:], strict=False):
        if statement.opname == "IMPORT_NAME":
            with contextlib.suppress(ImportError):
                name = "." * level.argval + statement.argval
                yield (module := importlib.util.resolve_name(name, package))
                yield from (f"{module}.{each}" for each in taken.argval or ())


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    """The instructions, without the differences that the layout of the source makes."""
    found = list(dis.get_instructions(code))
    for each, following in zip(found, [*found[1:], found[0]], strict=True):
        if _FIRST_LINE in (each.argval, following.argval):
            continue
        # Python 3.13 fuses two instructions of one line, and keeps only the first one's position.
        if len(fused := re.findall(r"(?:LOAD|STORE)_FAST", each.opname)) == 2:
            yield each._replace(opname=fused[0], argval=each.argval[0])
            yield each._replace(opname=fused[1], argval=each.argval[1], positions=None)
        # Python 3.14 borrows a variable only where it can see that this is safe.
        elif each.opname == "LOAD_FAST_BORROW":
            yield each._replace(opname="LOAD_FAST")
        # Python 3.11 loads a module's function in either way, depending on where the import is.
        elif each.opname == "LOAD_METHOD":
            yield each._replace(opname="LOAD_ATTR")
        elif each.opname not in _FILLERS:
            yield each


def _name(step: dis.Instruction, action: str) -> Name | None:
    verb, place, *_ = [*step.opname.split("_"), ""]
    return Name(_SCOPES[place], step.argval) if verb == action and place in _SCOPES else None
