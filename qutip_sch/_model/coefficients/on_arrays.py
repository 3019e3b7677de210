"""Calling a coefficient function on a whole array of times, where that is safe.

Finding a function's pulses takes thousands of values. One call gives them all if the function can
reach only numbers and elementary functions, so that it acts on an array as on each of its entries.
"""

import cmath
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base import Reals
from .sampled import captured

_ELEMENTARY = frozenset(
    """sin cos tan sinh cosh tanh exp expm1 log log1p sqrt arctan atan abs fabs conj conjugate real
    imag sinc square pi e tau""".split()  # noqa: SIM905
)
_HARMLESS = {*map(id, [None, np, math, cmath, *map(vars(np).get, _ELEMENTARY)])}
_NUMBERS = (bool, int, float, complex, np.int64, np.float64, np.complex128)


def inputs_of(function: types.FunctionType, args: dict[str, Any]) -> list[Any] | None:
    """Return all that a function can read, or None if that is more than elementary mathematics."""
    code, inputs = function.__code__, list[Any]()
    for value in [*captured(function), args]:
        is_dict = type(value) is dict
        inputs += value.values() if is_dict else value if type(value) is tuple else [value]
    is_plain = (
        all(name in _ELEMENTARY or name in function.__globals__ for name in code.co_names)
        and all(type(value) in _NUMBERS or id(value) in _HARMLESS for value in inputs)
        and types.CodeType not in map(type, code.co_consts)  # an inner function has other names
        and not code.co_exceptiontable  # a try block could catch the refusals of `_Times`
    )
    return inputs if is_plain else None


class _Times(np.ndarray[Any, Any]):
    """An array that acts as a number does. It refuses comparisons and objects, which would not."""

    # Python then takes x += y for x = x + y, which leaves other names for x alone.
    __iadd__ = __isub__ = __imul__ = __ipow__ = lambda *_: NotImplemented
    __itruediv__ = __ifloordiv__ = __imod__ = __iadd__

    def __array_finalize__(self, source: Any) -> None:
        if self.dtype.char not in "dD":
            raise TypeError(f"an array of {self.dtype} does not act as its entries do")

    def __array_function__(self, *call: Any) -> Any:  # np.sinc would return a plain array
        return super().__array_function__(*call).view(_Times)


def on_array(function: Callable[[Any], Any], times: Reals) -> Any:
    """Return the values at two or more times, or None if they cannot be trusted.

    If the function ignores the time, the result has no axis.
    """
    some = [0, len(times) // 2, -1]
    try:
        with np.errstate(all="raise", under="ignore"):  # for (-1.0) ** 0.5 is no NaN in Python
            values = np.asarray(function(times.view(_Times)), np.complex128)
        checked = values[some] if values.ndim else values
        misfit = np.abs(checked - [*map(function, times[some].tolist())]).max()
    except Exception:  # the calls on single times raise it again, if it is the user's own
        return None
    return values if misfit <= 1e-12 * np.abs(values).max() < math.inf else None
