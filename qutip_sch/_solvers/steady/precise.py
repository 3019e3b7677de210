"""The rate of change of a density matrix in twice the precision of doubles, rounded at the end.

Both factors of a product are cut into slices of 22 bits on a common grid. Products of the leading
slices and their sums are then exact, even in SciPy's own routines (the scheme of Ozaki and others).
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ..._base import Complexes, DoubleDouble, Reals

_BITS = 22


def _slices(values: Complexes, largest: Reals | float) -> tuple[Complexes, Complexes, Complexes]:
    """Return the first bits below ``largest``, the next, and the rest."""
    offset = np.ldexp(1.5, np.frexp(largest)[1] + 52 - _BITS) * (1 + 1j)
    first = (values + offset) - offset
    rest, offset = values - first, offset / 2**_BITS
    second = (rest + offset) - offset
    return first, second, rest - second


def _pair(head: Complexes, rest: Complexes | None = None) -> DoubleDouble:
    """Return complex numbers as their interleaved parts."""
    parts = (head,) if rest is None else (head, rest)
    return DoubleDouble(*(np.ascontiguousarray(part).view(np.float64) for part in parts))


def _complex(number: DoubleDouble) -> tuple[Complexes, Complexes]:
    return np.asarray(number.head).view(np.complex128), np.asarray(number.rest).view(np.complex128)


def _product(op: scipy.sparse.csr_matrix, head: Complexes, rest: Complexes) -> DoubleDouble:
    """Return op (head + rest)."""
    first, second, third = (
        scipy.sparse.csr_matrix((values, op.indices, op.indptr), op.shape)
        for values in _slices(op.data, float(np.abs(op.data).max(initial=0)))
    )
    high, middle, low = _slices(head, np.abs(head).max(axis=0))
    small = first @ (low + rest) + second @ (middle + low + rest) + third @ head
    return _pair(first @ high) + _pair(first @ middle + second @ high, small)


def precise_rate(
    drift: scipy.sparse.csr_matrix, jumps: Sequence[scipy.sparse.csr_matrix], rho: Complexes
) -> Complexes:
    """Return K rho + rho K† + sum(L rho L†), with K's decay worked out afresh from the jumps."""
    nothing = np.zeros_like(rho)
    twice = _product((drift - drift.conj().T).tocsr(), rho, nothing)
    for jump in jumps:
        head, rest = _complex(_product(jump, rho, nothing))
        twice += _product(jump, head.conj().T, rest.conj().T)
        twice -= _product(jump.conj().T.tocsr(), head, rest)
    head, rest = _complex(twice)
    return np.asarray((head + head.conj().T) + (rest + rest.conj().T)) / 2
