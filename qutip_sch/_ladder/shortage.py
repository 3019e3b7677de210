"""Oscillators that were written on too few levels to be read, and how many they would need.

This only decides what warnings say, so it may guess where the reading itself must be sure. A
*strand* is one diagonal of a subsystem, with all other indices fixed. Element [n, n + k] of a†^j
a^(j + k) is sqrt((n + k)!/n!) times a polynomial of order j in n, so each strand shows the degree
of its terms.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import qutip
import scipy.special

from .._base import Complexes
from .entries import nonzero
from .fitting import HIGHEST_DEGREE
from .resemblance import looks_like_oscillator
from .wave_reading import AMPLE_LEVELS

_TOLERANCE = 1e-9  # relative to the largest element of a strand
_ROUNDING = 1e-14  # relative to the largest element of a matrix
_SPARE_LEVELS = 3  # a term of degree d is read on d + 3 levels
_KERR_DEGREE = 4


def _strands(
    op: qutip.Qobj, dims: Sequence[int], subsystem: int
) -> Iterator[tuple[int, Complexes]]:
    """Yield each k, with a row for each strand of that offset, divided by the square root."""
    indices, values = nonzero(op)
    is_real = np.abs(values) > _ROUNDING * np.abs(values).max(initial=0)
    indices, values = indices[is_real], values[is_real]
    N, stride, size = dims[subsystem], math.prod(dims[subsystem + 1 :]), op.shape[0]
    rows, columns = (index // stride % N for index in np.divmod(indices, size))
    levels, offsets = np.minimum(rows, columns), np.abs(rows - columns)
    for k in np.unique(offsets).tolist():
        own = offsets == k
        _, strand = np.unique(indices[own] - levels[own] * stride * (size + 1), return_inverse=True)
        table = np.zeros((strand.max() + 1, N - k), np.complex128)
        table[strand, levels[own]] = values[own]
        yield k, table / np.sqrt(scipy.special.poch(np.arange(1, N - k + 1), k))


def _is_polynomial(table: Complexes, order: int) -> bool:
    """Say whether every row is a polynomial of this order, with an element to spare as proof."""
    if table.shape[1] < order + 2:
        return False
    differences = np.abs(np.diff(table, order + 1)).max(axis=1)
    return bool((differences <= _TOLERANCE * np.abs(table).max(axis=1)).all())


def _degree(k: int, table: Complexes) -> float:
    """Return the lowest degree that explains these strands; infinity if there is none."""
    if k > _KERR_DEGREE:  # cos x on N levels is a polynomial too, of degree N - 2 or N - 1
        return math.inf
    length = table.shape[1]
    for order in range((HIGHEST_DEGREE - k) // 2 + 1):
        # A product of cut matrices spoils as many last elements as its order.
        if _is_polynomial(table, order) or _is_polynomial(table[:, : length - order], order):
            return k + 2 * order
        # On so few levels nothing can be proved, but the terms up to x⁴ are the common ones.
        if length == 1 or (k + 2 * order >= _KERR_DEGREE - 1 and length <= 2 * order + 1):
            return k + 2 * order if k + 2 * order <= _KERR_DEGREE else math.inf
    return math.inf


def levels_to_read(ops: Sequence[qutip.Qobj], dims: Sequence[int], subsystem: int) -> int | None:
    """Return the levels on which a subsystem would read as a mode; None if more would not help."""
    N = dims[subsystem]
    if not 3 <= N < AMPLE_LEVELS:
        return None
    found = [pair for op in ops for pair in _strands(op, dims, subsystem)]
    degree = max((_degree(k, table) for k, table in found), default=math.inf)
    if degree > HIGHEST_DEGREE:  # it may be a cosine, if it reaches from one end to the other
        is_dense = max((k for k, _ in found), default=0) >= min(N - 2, _KERR_DEGREE + 1)
        return AMPLE_LEVELS if is_dense and looks_like_oscillator(ops, dims, subsystem) else None
    # Four levels are enough for a†a and for a, but not for a².
    is_plain = degree <= 2 and all(k < 2 for k, _ in found)
    needed = 4 if is_plain else int(degree) + _SPARE_LEVELS
    return needed if needed > N else None


def may_hold_cut_product(op: qutip.Qobj, dims: Sequence[int], subsystem: int) -> bool:
    """Say whether the last level may be wrong, as it is in a a† or x² made of cut matrices."""
    for _, table in _strands(op, dims, subsystem):
        length = table.shape[1]
        if length == 1 or _is_polynomial(table, length - 2):
            continue
        if not length == dims[subsystem] == 3:
            return True
        # Three levels leave no element to spare for a Kerr term. But a cut product comes with a
        # constant, and takes from the last element three times its own share of a†a.
        number, share = table[:, 1] - table[:, 0], -np.diff(table, 2)[:, 0] / 3
        misses = np.minimum(abs(share - number), abs(share - number / 2))
        is_like_cut = misses < _TOLERANCE * abs(share)
        if is_like_cut.any() or abs(op[0, 0]) > _TOLERANCE * np.abs(table).max():
            return True
    return False
