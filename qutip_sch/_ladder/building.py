"""The exact matrix of a polynomial on any levels.

Indices run over the modes in turn, and last over the finite subsystems together.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import qutip
import scipy.sparse
from qutip.core import data

from .._base import Complexes, Integers, Reals, to_qobj
from .exponentials import band_width, exponential_band
from .polynomial import Layout, Monomial, Polynomial

_COUNTLESS = 2**36  # levels that no memory holds


class Sparse(NamedTuple):
    """Entries of a square matrix, in any order. Those in one place add up."""

    row: Integers
    column: Integers
    value: Complexes

    def only(self, chosen: np.ndarray) -> "Sparse":
        """Return some of the entries."""
        return Sparse(self.row[chosen], self.column[chosen], self.value[chosen])

    def to_csr(self, size: int) -> scipy.sparse.csr_matrix:
        """Return the matrix."""
        order = np.argsort(self.row, kind="stable")  # quicker than SciPy's way through COO
        starts = np.searchsorted(self.row[order], np.arange(size + 1))
        parts = self.value[order], self.column[order], starts
        matrix = scipy.sparse.csr_matrix(parts, (size, size))
        matrix.sum_duplicates()
        return matrix


def joined(parts: Sequence[Sparse]) -> Sparse:
    """Return a sum of matrices."""
    if not parts:
        return Sparse(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.complex128))
    return Sparse(*map(np.concatenate, zip(*parts, strict=True)))


def kron(left: Sparse, right: Sparse, right_size: int) -> Sparse:
    """Return a tensor product."""
    return Sparse(
        np.add.outer(left.row * right_size, right.row).ravel(),
        np.add.outer(left.column * right_size, right.column).ravel(),
        np.multiply.outer(left.value, right.value).ravel(),
    )


@functools.lru_cache(maxsize=256)
def ladder_factors(raised: int, lowered: int, N: int) -> Reals:
    """Return what a†^raised a^lowered multiplies each of N levels by, wherever it takes them."""
    n = np.arange(N, dtype=np.float64)
    square, both = np.ones(N), np.ones(N)
    shared, lowest = min(raised, lowered), np.maximum(n - lowered, -1)
    for step in range(1, max(raised, lowered) + 1):
        (both if step <= shared else square)[:] *= lowest + step
    factors = both * np.sqrt(square)  # so that a†a has no rounding
    factors.flags.writeable = False
    return factors


def mode_band(monomial: Monomial, mode: int, N: int) -> tuple[Complexes, int]:
    """Return a monomial's factor on one mode, at [level, step], and the first of its steps.

    Each of the N levels is taken up by that many levels or more, wherever this may lead.
    """
    raised, lowered = monomial.powers[2 * mode : 2 * mode + 2]
    if not any(exponents := monomial.exponents_in(mode)):
        return ladder_factors(raised, lowered, N)[:, None].astype(np.complex128), raised - lowered
    band = exponential_band(*exponents, N)
    width = band.shape[1] // 2
    if lowered:
        band = np.roll(band, lowered, axis=0) * ladder_factors(0, lowered, N)[:, None]
    if raised:
        reached = np.add.outer(np.arange(N) - lowered, np.arange(-width, width + 1))
        band = band * ladder_factors(raised, 0, N + width).take(reached, mode="clip")
    return band, raised - lowered - width


def highest_rise(polynomial: Polynomial, mode: int, N: int) -> int:
    """Return a bound on the levels by which an operator raises any of a mode's first N."""
    sizes = (abs(each) for monomial in polynomial.monomials for each in monomial.exponents_in(mode))
    size = max(sizes, default=0)
    return polynomial.degree_in(mode) + (band_width(size, N) if size else 0)


def row_length(monomial: Monomial, levels: Sequence[int]) -> int:
    """Return a bound on a monomial's elements in the rows that have the same photons."""
    length = int(np.count_nonzero(monomial.matrix))
    for mode, N in enumerate(levels):
        if size := max(map(abs, monomial.exponents_in(mode))):
            length *= 2 * band_width(size, min(N, _COUNTLESS)) + 1
    return length


def monomial_matrix(monomial: Monomial, levels: Sequence[int]) -> Sparse:
    """Return one monomial, times its matrix on the finite subsystems."""
    row, column = monomial.matrix.nonzero()
    total, size = Sparse(row, column, monomial.matrix[row, column]), len(monomial.matrix)
    for mode, N in reversed(list(enumerate(levels))):
        band, first = mode_band(monomial, mode, N)
        reached = np.add.outer(np.arange(N), first + np.arange(band.shape[1]))
        level, _ = inside = np.nonzero((band != 0) & (reached < N))
        total, size = kron(Sparse(reached[inside], level, band[inside]), total, size), size * N
    return total


def matrix_on(polynomial: Polynomial, levels: Sequence[int]) -> Sparse:
    """Return the corner of the infinite matrix."""
    return joined([monomial_matrix(monomial, levels) for monomial in polynomial.monomials])


def build(polynomial: Polynomial, layout: Layout, target: type = data.CSR) -> qutip.Qobj:
    """Return a polynomial's true elements on the layout's dims, in the data layer ``target``."""
    size, sparse = math.prod(layout.dims), matrix_on(polynomial, layout.levels)
    place = layout.places()
    matrix = Sparse(place[sparse.row], place[sparse.column], sparse.value).to_csr(size)
    matrix.eliminate_zeros()
    return to_qobj(matrix, target, dims=[list(layout.dims)] * 2)
