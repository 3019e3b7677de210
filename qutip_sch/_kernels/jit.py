"""The compiler settings and primitives that the kernels share."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from .cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-adds are the only liberty taken: reordering sums would undo compensated steps.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": True}


def _compile(function: _Function, **options: Any) -> _Function:
    if numba.config.DISABLE_JIT:  # plain Python, as silent about overflow as the compiled code

        @functools.wraps(function)
        def interpreted(*arguments: Any) -> Any:
            with np.errstate(all="ignore"):
                return function(*arguments)

        return cast(_Function, function if options.get("forceinline") else interpreted)
    dispatcher = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # there is no directory to write to
        dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return _compile(function, **_OPTIONS)


def reducing_kernel(function: _Function) -> _Function:
    """Like `kernel`, but free to reorder sums, so that a reduction can use SIMD."""
    return _compile(function, **{**_OPTIONS, "fastmath": {"contract", "reassoc"}})


def inlined(function: _Function) -> _Function:
    """Like `kernel`, for a piece of an inner loop, which must not cost a call.

    Nor does it count references to its arrays, so it cannot allocate or return one.
    """
    return _compile(function, forceinline=True, **{**_OPTIONS, "_nrt": False})


@inlined
def scaled(x: float, value: complex) -> complex:
    """Return ``x * value``, for which numba would promote x and multiply by its zero part."""
    return complex(x * value.real, x * value.imag)


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(builder.gep(start, [arguments[1]]), pointer)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(function, [address, flag(0), flag(2), flag(1)])  # data, to the second level

    return numba.void(array, index), generate


# prefetch(array, index) hints that an entry will be written soon. It never faults, at any index.
prefetch = (lambda array, index: None) if numba.config.DISABLE_JIT else _prefetch
# An unsigned index spares the test for a negative one, which would keep a loop from using SIMD.
unsigned = int if numba.config.DISABLE_JIT else numba.uint64
