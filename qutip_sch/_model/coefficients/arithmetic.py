"""Recognising coefficient functions that are plain arithmetic.

A function is a black box, which must be called thousands of times to find its pulses. But if its
code has no branch, and reaches only numbers and elementary functions, then it has no side effect
and acts on an array as on each of its entries; and if it never reads the time, it is constant.
Anything that is not recognised stays a black box.
"""

import dis
import functools
import numbers
import types
from collections.abc import Mapping
from typing import Any, NamedTuple

_ELEMENTARY = frozenset(
    """sin cos tan sinh cosh tanh exp expm1 log log1p sqrt arctan atan abs fabs conj conjugate real
    imag sinc square pi e tau""".split()  # noqa: SIM905
)
_LIBRARIES = ("numpy", "math", "cmath")
# The beginnings of the names of instructions, which differ a little between versions of Python.
_HARMLESS = (
    "LOAD_FAST",
    "LOAD_CONST",
    "LOAD_SMALL_INT",
    "LOAD_GLOBAL",
    "LOAD_DEREF",
    "LOAD_ATTR",
    "LOAD_METHOD",
    "STORE_FAST",
    "BINARY_OP",
    "BINARY_SUBSCR",
    "UNARY_NEGATIVE",
    "CALL",
    "PRECALL",
    "PUSH_NULL",
    "RESUME",
    "RETURN_VALUE",
    "RETURN_CONST",
    "COPY_FREE_VARS",
    "NOP",
)


class _Code(NamedTuple):
    names: list[str]  # of the globals that it reads
    reads_time: bool


@functools.lru_cache(maxsize=256)
def _straight(code: types.CodeType) -> _Code | None:
    """Describe code that only computes, in one straight line."""
    names, reads_time = [], False
    if not code.co_argcount or code.co_exceptiontable:
        return None
    for step in dis.get_instructions(code):
        is_in_place = step.opname == "BINARY_OP" and step.argrepr.endswith("=")
        is_foreign = step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval not in _ELEMENTARY
        if is_in_place or is_foreign or not step.opname.startswith(_HARMLESS):
            return None
        if step.opname == "LOAD_GLOBAL":
            names.append(step.argval)
        elif "FAST" in step.opname:
            used = step.argval if isinstance(step.argval, tuple) else (step.argval,)
            reads_time |= code.co_varnames[0] in used
    return _Code(names, reads_time)


def _is_inert(value: Any) -> bool:
    if isinstance(value, types.ModuleType):
        return value.__name__ in _LIBRARIES
    if type(value) is dict:
        return all(isinstance(item, numbers.Number) for item in value.values())
    is_elementary = getattr(value, "__name__", None) in _ELEMENTARY
    is_compiled = isinstance(value, types.BuiltinFunctionType) or type(value).__name__ == "ufunc"
    return isinstance(value, numbers.Number) or (is_elementary and is_compiled)


def reads_time(function: Any, args: Mapping[str, Any]) -> bool | None:
    """Say whether plain arithmetic uses its first argument; None for any other function."""
    if type(function) is not types.FunctionType or not (code := _straight(function.__code__)):
        return None
    scope = function.__globals__
    reached = [scope.get(name, abs if name == "abs" else None) for name in code.names]
    reached += [cell.cell_contents for cell in function.__closure__ or ()]
    reached += [*(function.__defaults__ or ()), function.__kwdefaults__ or {}, dict(args)]
    return code.reads_time if all(map(_is_inert, reached)) else None
