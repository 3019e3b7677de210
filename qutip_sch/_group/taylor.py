"""The Fock elements that a Gaussian generating function holds, in 16 digits or in 32.

The elements are the Taylor coefficients t of exp(b.v + v.Q.v/2), each times a constant c and
the root of its factorials. Differentiating by v_i gives

    n_i t[n] = b_i t[n - e_i] + sum over j of Q_ij t[n - e_i - e_j],

where e_i is one quantum in variable i. The terms may cancel. The same recurrence on the moduli of
b and Q gives the size of what has cancelled, and so bounds the rounding error.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._base import DoubleDouble, Reals, RealsOrComplexes

# Each term is a factor and an array of coefficients, whose last axis runs over their n.
_Terms: TypeAlias = Iterator[tuple[Any, Any]]
# Adds up the terms, and divides by the level n_i.
_Sum: TypeAlias = Callable[[_Terms, int], Any]


def _terms(linear: Any, quadratic: Any, shape: Sequence[int], below: list[Any]) -> _Terms:
    """Yield the terms for one level of the first variable, given t on the levels ``below`` it."""
    yield linear[0], below[-1]
    if len(below) > 1:
        yield quadratic[0, 0], below[-2]
    lowered = np.empty(below[-1].shape, below[-1].dtype)
    for other in range(1, len(shape)):
        stride = math.prod(shape[other + 1 :])
        # One long copy is far quicker than a short one for each value of the variables before.
        lowered[..., stride:] = below[-1][..., :-stride]
        lowered.reshape(-1, shape[other] * stride)[:, :stride] = 0
        yield quadratic[0, other], lowered


def _fill(t: Any, linear: Any, quadratic: Any, shape: Sequence[int], divided_sum: _Sum) -> None:
    """Fill the last axis of t from its first entry, in the arithmetic of ``divided_sum``."""
    if not shape:
        return
    size = math.prod(shape[1:])
    slabs = [t[..., level * size : (level + 1) * size] for level in range(shape[0])]
    _fill(slabs[0], linear[1:], quadratic[1:, 1:], shape[1:], divided_sum)
    for level in range(1, shape[0]):
        slabs[level][:] = divided_sum(_terms(linear, quadratic, shape, slabs[:level]), level)


def _sum_in_doubles(terms: _Terms, level: int) -> Any:
    factor, array = next(terms)
    total = factor / level * array
    for factor, array in terms:
        total += factor / level * array
    return total


def _sum_in_pairs(terms: _Terms, level: int) -> Reals:
    """Each array is indexed [head or rest, real or imaginary part, n]; a real one has one part."""
    total = DoubleDouble(0.0)
    for factor, array in terms:
        total += DoubleDouble(*factor.real) * DoubleDouble(*array)
        if factor.imag.any():
            times_i = np.stack([-array[:, 1], array[:, 0]], axis=1)
            total += DoubleDouble(*factor.imag) * DoubleDouble(*times_i)
    shortfall = DoubleDouble(1.0) - DoubleDouble(1 / level) * DoubleDouble(float(level))
    total *= DoubleDouble(1 / level, shortfall.head / level)
    return np.stack([total.head, total.rest])


def _as_elements(t: Any, first: float, shape: Sequence[int]) -> RealsOrComplexes:
    """Multiply t by ``first`` and by the roots of its factorials, in place."""
    roots = [np.sqrt([float(math.factorial(n)) for n in range(N)]) for N in shape]
    # Two short factors serve for one as long as t, whose fresh memory would cost more.
    rows, columns = (
        functools.reduce(np.multiply.outer, half, np.ones(())).ravel()
        for half in (roots[: len(roots) // 2], roots[len(roots) // 2 :])
    )
    table = t.reshape(len(rows), len(columns))
    table *= columns
    table *= first * rows[:, None]
    return np.ravel(table)


def fock_elements(
    first: float, linear: Any, quadratic: Any, shape: Sequence[int]
) -> RealsOrComplexes:
    """Return the elements of c, b and Q as a flat array, for variables of two or more levels."""
    t = np.empty(math.prod(shape), linear.dtype)
    t[0] = 1
    _fill(t, linear, quadratic, shape, _sum_in_doubles)
    return _as_elements(t, first, shape)


def precise_fock_elements(
    first: float, linear: Any, quadratic: Any, shape: Sequence[int]
) -> RealsOrComplexes:
    """Return the Fock elements from a recurrence that carries 32 digits.

    The last axis of b and Q holds the nearest double and what it leaves over.
    """
    is_complex = np.iscomplexobj(linear)
    t = np.zeros((2, 1 + is_complex, math.prod(shape)))
    t[0, 0, 0] = 1
    _fill(t, linear, quadratic, shape, _sum_in_pairs)
    return _as_elements(t[0, 0] + 1j * t[0, 1] if is_complex else t[0, 0], first, shape)
