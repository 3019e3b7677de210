"""Phases that need the right branch of a determinant's root."""

import numpy as np

from ..._base import Complexes, Reals
from ..._ladder import GaussianMap


def eliminate(matrix: Complexes) -> tuple[Complexes, Complexes]:
    """Return the inverse and the pivots of matrices at [row, column, time].

    If the Hermitian part is positive no row needs a swap, and the arguments of the pivots add up
    to that of the determinant on the branch that starts from 0.
    """
    work, pivots = matrix.astype(np.complex128), []
    for k in range(len(work)):
        pivots.append(work[k, k].copy())
        column = work[:, k].copy()
        work[:, k], work[k, k], column[k] = 0, 1, 0
        work[k] /= pivots[-1]
        work -= column[:, None] * work[k]
    return work, np.array(pivots)


def vacuum_phase(unitary: GaussianMap, before_shift: Reals) -> Reals:
    """Return the argument of <0|U|0>, given the one that it would have without its displacement."""
    mu, nu, alpha = (np.moveaxis(part, -1, 0) for part in unitary[:3])
    if not (alpha.any() and nu.any()):
        return before_shift
    pairs = nu @ np.linalg.solve(mu.conj(), alpha.conj()[:, :, None])
    return np.asarray(before_shift + (alpha.conj() * pairs[:, :, 0]).sum(axis=1).imag / 2)
