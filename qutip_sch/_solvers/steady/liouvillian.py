"""The Liouvillian of a constant model on one space, and its sparse factors."""

import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray

from ..._adaptive import Generator, State
from ..._base import EPSILON, Complexes
from ..._kernels.evolution import spread_labels
from .precise import precise_rate

Mask = NDArray[np.bool_]  # of some entries of a matrix

_PIVOTING = 1e-6  # more of it fills the factors of a weakly damped model, and refining is cheaper
_WEAK, _FEW = 1e-5, 4  # a diagonal element, relative to its column, that is a poor pivot
_SHIFT = 16 * EPSILON  # of the fastest decay: just enough to make the matrix regular


def may_fill(generator: Generator, start: Mask) -> Mask:
    """Return entries beyond which a matrix never spreads, if it starts with these."""
    size, pattern = generator.space.size, (start | start.T)[None].astype(np.complex128)
    ends = generator.row_ends(State(generator.space, (), pattern, True))
    upper = np.triu(np.arange(size) < ends[:, None])
    return np.asarray(upper | upper.T)


class Liouvillian:
    """A Liouvillian that keeps the trace: its edge reflects what the ``generator`` would lose."""

    def __init__(self, generator: Generator) -> None:
        self.generator, self.size = generator.reflecting(), generator.space.size
        of_drift = self.generator.elements.only(self.generator.element_operators == 0)
        sizes, is_diagonal = np.abs(of_drift.value), of_drift.row == of_drift.column
        self.rounding = EPSILON * float(sizes.max(initial=0))  # of the rates of a unit matrix
        decay = float(np.abs(of_drift.value.real[is_diagonal]).max(initial=0))
        self.least_shift = _SHIFT * decay or self.rounding or 1.0

    @functools.cached_property
    def operators(self) -> list[scipy.sparse.csr_matrix]:
        """K and each L."""
        return self.generator.matrices()

    def rate(self, rho: Complexes, is_precise: bool = False) -> Complexes:
        """Return the rate of change of a Hermitian matrix.

        Rounding moves weight between the branches of a bistable model, as if it were a process of
        its own. A precise rate has Lindblad's form to some 28 digits, and so next to none of that.
        """
        drift, *jumps = self.operators
        if is_precise:
            return precise_rate(drift, jumps, rho)
        half = drift @ rho
        for jump in jumps:
            half += jump @ (jump @ rho).conj().T / 2
        return np.asarray(half + half.conj().T)

    def matrix_on(self, entries: Mask, start: Mask) -> tuple[scipy.sparse.csc_matrix, Mask]:
        """Return the sparse matrix on those ``entries`` that ``start`` leads to, and them."""
        rows, columns = entries.nonzero()
        numbers = np.full(entries.shape, -1)
        numbers[rows, columns] = np.arange(len(rows))
        target, source_rows, source_columns, values = self.generator.superoperator(rows, columns)
        source = numbers[source_rows, source_columns]
        is_unreached = np.append(~start[rows, columns], True).astype(np.int64)
        spread_labels(is_unreached, source % len(is_unreached), target)
        is_kept = is_unreached == 0
        kept, numbers, count = is_kept[source], is_kept.cumsum() - 1, int(is_kept.sum())
        where = numbers[target[kept]], numbers[source[kept]]
        reached = np.zeros(entries.shape, bool)
        reached[rows, columns] = is_kept[:-1]
        return scipy.sparse.csc_matrix((values[kept], where), (count, count)), reached


def _factors(matrix: scipy.sparse.csc_matrix) -> scipy.sparse.linalg.SuperLU:
    """Take the ordering for a symmetric pattern, unless many undamped entries have no pivot.

    Exchanging their rows can make that ordering fifty times slower.
    """
    largest = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
    if np.count_nonzero(np.abs(matrix.diagonal()) < _WEAK * largest) > _FEW:
        return scipy.sparse.linalg.splu(matrix, "COLAMD", _WEAK)
    return scipy.sparse.linalg.splu(
        matrix, "MMD_AT_PLUS_A", _PIVOTING, options={"SymmetricMode": True}
    )


def resolvent(matrix: scipy.sparse.csc_matrix, shift: complex) -> Callable[[Complexes], Complexes]:
    """Return the function that applies the inverse of shift - matrix."""
    one = scipy.sparse.identity(matrix.shape[0], np.complex128, "csc")
    try:
        factors = _factors(shift * one - matrix)
    except RuntimeError:  # rounding has cancelled a tiny shift exactly
        factors = _factors((shift + 2 * shift.real) * one - matrix)
    return lambda source: np.asarray(factors.solve(source))


def resolvent_on(
    matrix: scipy.sparse.csc_matrix, entries: Mask, shift: float
) -> Callable[[Complexes], Complexes]:
    """Return the `resolvent` for whole Hermitian matrices, of which it takes these entries."""
    solve = resolvent(matrix, shift)

    def solved(source: Complexes) -> Complexes:
        whole = np.zeros(source.shape, np.complex128)
        whole[entries] = solve(source[entries])
        return whole

    return solved
