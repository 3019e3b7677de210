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
from .polynomial import Layout, Polynomial, Powers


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


def monomial_matrix(powers: Powers, matrix: Complexes, levels: Sequence[int]) -> Sparse:
    """Return one monomial, times its matrix on the finite subsystems."""
    row, column = matrix.nonzero()
    total, size = Sparse(row, column, matrix[row, column]), len(matrix)
    for mode in reversed(range(len(levels))):
        raised, lowered, N = powers[2 * mode], powers[2 * mode + 1], levels[mode]
        n = np.arange(lowered, min(N, N + lowered - raised))
        factor = Sparse(
            n + raised - lowered, n, ladder_factors(raised, lowered, N)[n].astype(np.complex128)
        )
        total, size = kron(factor, total, size), size * N
    return total


def matrix_on(polynomial: Polynomial, levels: Sequence[int]) -> Sparse:
    """Return the corner of the infinite matrix."""
    return joined([monomial_matrix(*term, levels) for term in polynomial.terms.items()])


def build(polynomial: Polynomial, layout: Layout, target: type = data.CSR) -> qutip.Qobj:
    """Return that corner on the layout's own dims, in the data layer ``target``."""
    size, sparse = math.prod(layout.dims), matrix_on(polynomial, layout.levels)
    place = layout.places()
    matrix = Sparse(place[sparse.row], place[sparse.column], sparse.value).to_csr(size)
    matrix.eliminate_zeros()
    return to_qobj(matrix, target, dims=[list(layout.dims)] * 2)
