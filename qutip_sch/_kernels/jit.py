"""The compiler settings and primitives that the kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-adds are the only liberty taken: reordering sums would undo compensated steps.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def _compile(function: _Function, **options: Any) -> _Function:
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no directory that it may write to
        return cast(_Function, numba.njit(**options)(function))


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return _compile(function, **_OPTIONS)


def reducing_kernel(function: _Function) -> _Function:
    """Like `kernel`, but free to reorder sums, so that a reduction can use SIMD."""
    return _compile(function, **{**_OPTIONS, "fastmath": {"contract", "reassoc"}})


def inlined(function: _Function) -> _Function:
    """Like `kernel`, for a piece of an inner loop, which must not cost a call."""
    return _compile(function, forceinline=True, **_OPTIONS)


@inlined
def scaled(x: float, value: complex) -> complex:
    """Return ``x * value``, for which numba would promote x and multiply by its zero part."""
    return complex(x * value.real, x * value.imag)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Hint that ``array[index]`` will be written soon. It never faults, whatever the index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(builder.gep(start, [arguments[1]]), pointer)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(function, [address, flag(0), flag(2), flag(1)])  # data, to the second level

    return numba.void(array, index), generate
