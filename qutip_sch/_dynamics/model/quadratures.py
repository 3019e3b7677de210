"""Quadratic operators as six coefficients: of 1, x, p, x²/2, p²/2 and (xp + px)/2.

In this basis an operator is Hermitian if its coefficients are real, and a free particle or a
squeeze along an axis has exact zeros, which no growth can amplify.
"""

import math

import numpy as np

from ..._base import EPSILON, Complexes, Reals
from ..._ladder import Quadratic

NAMES = ("1", "x", "p", "x²/2", "p²/2", "(xp + px)/2")

_HALF = math.sqrt(0.5)
_FROM_LADDER = np.array(
    [
        [1, 0, 0, 0, 0, -0.5],
        [0, _HALF, _HALF, 0, 0, 0],
        [0, 1j * _HALF, -1j * _HALF, 0, 0, 0],
        [0, 0, 0, 1, 1, 1],
        [0, 0, 0, -1, -1, 1],
        [0, 0, 0, 1j, -1j, 0],
    ]
)
_SAME_DEGREE = np.equal.outer([0, 1, 1, 2, 2, 2], [0, 1, 1, 2, 2, 2]).astype(np.float64)


def from_ladder(form: Quadratic) -> Complexes:
    """Change basis. What cancels to within rounding, as p² does in the matrix of x², is zero."""
    ladder = np.array(form, np.complex128)
    coefficients: Complexes = _FROM_LADDER @ ladder
    rounding = 8 * EPSILON * (np.abs(_FROM_LADDER) @ np.abs(ladder))
    for part in (coefficients.real, coefficients.imag):
        part[np.abs(part) <= rounding] = 0
    return coefficients


def to_ladder(coefficients: Complexes) -> Quadratic:
    """Undo `from_ladder`."""
    one, x, p, xx, pp, xp = coefficients.tolist()
    a, a_dag = _HALF * (x - 1j * p), _HALF * (x + 1j * p)
    number, squeeze = (xx + pp) / 2, (xx - pp) / 4
    return Quadratic(one + number / 2, a, a_dag, squeeze - 0.5j * xp, squeeze + 0.5j * xp, number)


def by_degree(sizes: Reals) -> Reals:
    """Give each coefficient the total size of its degree, on which its rounding error depends."""
    return sizes @ _SAME_DEGREE


def rounding(sizes: Reals) -> Reals:
    """Return the error of coefficients of these sizes that were read off a matrix."""
    return np.asarray(EPSILON * (64 * by_degree(sizes) + 4 * sizes.sum(axis=-1, keepdims=True)))
