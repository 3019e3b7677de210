"""A Liouvillian taken back apart into a Hamiltonian and collapse operators.

With the indices of its two sides exchanged, rho -> A rho B† is the outer product of A and B. Take
the identity out of both, and what is left is the sum of the collapse operators' outer products,
which Cholesky's method separates. The parts beside the identity then hold the Hamiltonian.
"""

import math

import numpy as np
import qutip
import scipy.sparse

from .._base import EPSILON, Complexes, to_qobj
from .._ladder import nonzero

_MOST_JUMPS = 64
_ROUNDING = 64 * EPSILON  # relative to the largest entry
_MISFIT = 1e-12  # likewise, of the Liouvillian that is built again


def _exchanged(liouvillian: qutip.Qobj, size: int) -> scipy.sparse.csc_matrix:
    indices, values = nonzero(liouvillian)
    right_row, left_row, right_column, left_column = np.unravel_index(indices, (size,) * 4)
    where = left_row * size + left_column, right_row * size + right_column
    return scipy.sparse.csc_matrix((values, where), shape=(size**2,) * 2)


def _jumps(outer: scipy.sparse.csc_matrix, size: int, noise: float) -> list[Complexes] | None:
    """Return collapse operators, each less its first element times the identity."""
    identity = np.eye(size).ravel()
    first_row, first_column = outer[[0]].toarray()[0], outer[:, [0]].toarray()[:, 0]
    corner = first_column[0]
    rates = (outer.diagonal() - identity * (first_row + first_column - corner)).real
    jumps: list[Complexes] = []
    while rates[pivot := int(rates.argmax())] > noise:
        if len(jumps) == _MOST_JUMPS:
            return None
        column = outer[:, [pivot]].toarray()[:, 0] - identity[pivot] * first_column
        column -= identity * column[0]
        for jump in jumps:
            column -= jump * jump[pivot].conj()
        column[np.abs(column) <= noise * identity + _ROUNDING * np.abs(column).max()] = 0
        jumps.append(column / math.sqrt(rates[pivot]))
        rates -= np.abs(jumps[-1]) ** 2
        rates[pivot] = 0
    return jumps


def separate(liouvillian: qutip.Qobj) -> tuple[qutip.Qobj, list[qutip.Qobj]] | None:
    """Return H and the collapse operators, or None if it is not of Lindblad's form."""
    dims, size = liouvillian.dims[0], math.isqrt(liouvillian.shape[0])
    if liouvillian.superrep != "super" or liouvillian.dims != [dims, dims] or dims[0] != dims[1]:
        return None
    outer = _exchanged(liouvillian, size)
    if not np.isfinite(outer.data).all():
        return None
    largest = float(np.abs(outer.data).max(initial=0))
    found = _jumps(outer, size, _ROUNDING * largest)
    if found is None:
        return None
    # The jumps add nothing to this column, which is -iH - sum(L† L)/2 but for a constant.
    drift = outer[:, [0]].toarray().reshape(size, size)
    H = 0.5j * (drift - drift.conj().T)
    H[np.abs(H) <= _ROUNDING * np.abs(drift)] = 0
    H, *c_ops = (to_qobj(m.reshape(size, size), qutip.data.CSR, dims=dims) for m in (H, *found))
    misfit = nonzero(qutip.liouvillian(H, c_ops) - liouvillian)[1]
    return (H, c_ops) if np.abs(misfit).max(initial=0) <= _MISFIT * largest else None
