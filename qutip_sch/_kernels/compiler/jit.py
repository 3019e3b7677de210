"""The compiler settings and primitives that the kernels share.

A fresh environment waits for each kernel on its first call. So a kernel is small, compiles only
what that call needs, and builds on `inlined` pieces, which cost the compiler least.
"""

import contextlib
import functools
import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler
from numba.extending import overload

from .cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Piece(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised and translated only as a part of the kernels that inline it.

    Should numba rename these two steps, that only costs time.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if b"alwaysinline" in b" ".join(function.attributes):
                function.linkage = "available_externally"


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        if self.state.flags.forceinline:
            self.state.library = _Piece(self.state.targetctx.codegen(), function.__qualname__)
        was_collecting = gc.isenabled()
        gc.disable()  # each pass over all that QuTiP has imported takes a quarter of a second
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


_OPTIONS = {
    "pipeline_class": _Compiler,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    # Fused multiply-adds are the only liberty taken: reordering sums would undo compensated steps.
    "fastmath": {"contract"},
}


def _compile(function: _Function, **options: Any) -> _Function:
    if numba.config.DISABLE_JIT:  # plain Python, as silent about overflow as the compiled code

        @functools.wraps(function)
        def interpreted(*arguments: Any) -> Any:
            with np.errstate(all="ignore"):
                return function(*arguments)

        return cast(_Function, interpreted)
    dispatcher = numba.njit(nogil=True, _nrt=True, **options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # there is no directory to write to
        dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return _compile(function, **_OPTIONS)


def reducing_kernel(function: _Function) -> _Function:
    """Like `kernel`, but free to reorder sums, so that a reduction can use SIMD."""
    return _compile(function, **{**_OPTIONS, "fastmath": {"contract", "reassoc"}})


def inlined_as(name: Callable[..., Any], function: Callable[..., Any]) -> None:
    """Have the kernels inline ``function`` wherever they call ``name``."""
    options = {"forceinline": True, "_nrt": False, **_OPTIONS}
    overload(name, jit_options=options, strict=False)(lambda *arguments, **keywords: function)


def inlined(function: _Function) -> _Function:
    """Compile a piece into each kernel that calls it. Called from Python, it stays plain Python.

    It does not count references to its arrays, so it cannot allocate or return one.
    """
    inlined_as(function, function)
    return function


@inlined
def scaled(x: float, value: complex) -> complex:
    """Return ``x * value``, for which numba would promote x and multiply by its zero part."""
    return complex(x * value.real, x * value.imag)


@inlined
def times(x: complex, y: complex) -> complex:
    """Return ``x * y``. numba's product minds infinities, and takes half a second to compile."""
    return complex(x.real * y.real - x.imag * y.imag, x.real * y.imag + x.imag * y.real)


# An unsigned index spares the test for a negative one, which would keep a loop from using SIMD.
unsigned = int if numba.config.DISABLE_JIT else numba.uint64
