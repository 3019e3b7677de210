"""The compiler settings that every kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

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
