"""Quadratic operators of one mode as six coefficients: of 1, x, p, x²/2, p²/2 and (xp + px)/2.

In this basis an operator is Hermitian if its coefficients are real, and a free particle or a
squeeze along an axis has exact zeros, which no growth can amplify.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._base import EPSILON, Complexes, Reals
from ..._ladder import Polynomial

COUNT = 6

_HALF = math.sqrt(0.5)
# By the powers of a† and a.
_FORMS = {
    (0, 0): (1, 0, 0, 0, 0, 0),
    (0, 1): (0, _HALF, 1j * _HALF, 0, 0, 0),
    (1, 0): (0, _HALF, -1j * _HALF, 0, 0, 0),
    (0, 2): (0, 0, 0, 1, -1, 1j),
    (2, 0): (0, 0, 0, 1, -1, -1j),
    (1, 1): (-0.5, 0, 0, 1, 1, 0),
}
_FROM_LADDER = np.array(list(_FORMS.values()))
_SAME_DEGREE = np.equal.outer([0, 1, 1, 2, 2, 2], [0, 1, 1, 2, 2, 2]).astype(np.float64)


def from_ladder(polynomials: Sequence[Polynomial]) -> Complexes:
    """Return a row for each. What cancels to rounding, as p² does in the matrix of x², is zero."""
    numbers = (polynomial.numbers for polynomial in polynomials)
    ladder = np.array([[found.get(powers, 0) for powers in _FORMS] for found in numbers], complex)
    coefficients: Complexes = ladder.reshape(-1, COUNT) @ _FROM_LADDER
    rounding = 8 * EPSILON * (np.abs(ladder).reshape(-1, COUNT) @ np.abs(_FROM_LADDER))
    for part in (coefficients.real, coefficients.imag):
        part[np.abs(part) <= rounding] = 0
    return coefficients


def by_degree(sizes: Reals) -> Reals:
    """Give each coefficient the total size of its degree, on which its rounding error depends."""
    return sizes @ _SAME_DEGREE
