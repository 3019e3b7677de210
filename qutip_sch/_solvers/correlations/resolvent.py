"""Solving (i w - G) x = b for many frequencies at once."""

import numpy as np
import scipy.linalg
import scipy.sparse

from ..._adaptive import factorised
from ..._base import EPSILON, Complexes, Reals

_VECTORS_PER_SHIFT = 12  # as a further solve costs far less than factorising
_MOST_VECTORS = 600
_MOST_PROBES = 256  # frequencies that steer the basis, until it serves them


def resolved(matrix: Complexes, source: Complexes, frequencies: Reals) -> Complexes:
    """Return a column for each frequency. Schur's form, unlike eigenvectors, is never singular."""
    triangle, basis = scipy.linalg.schur(matrix, output="complex")
    source, x = basis.conj().T @ source, np.zeros((len(matrix), len(frequencies)), np.complex128)
    for k in reversed(range(len(matrix))):
        x[k] = (source[k] + triangle[k, k + 1 :] @ x[k + 1 :]) / (1j * frequencies - triangle[k, k])
    return np.asarray(basis @ x)


def _extended(basis: Complexes, vector: Complexes) -> Complexes:
    """Add a row to an orthonormal basis, unless it lies within that already."""
    length = np.linalg.norm(vector)
    for _ in range(2):
        vector = vector - (basis @ vector.conj()).conj() @ basis
    left = np.linalg.norm(vector)
    return np.vstack([basis, vector / left]) if left > 100 * EPSILON * length else basis


def projected(
    matrix: scipy.sparse.csc_matrix,
    source: Complexes,
    probe: Complexes,
    frequencies: Reals,
    tolerance: float,
) -> tuple[Complexes, float]:
    """Return probe.x at each frequency for a large sparse G, and the largest relative residual.

    The solutions span a small space. So G is projected on a basis, which grows by exact solves at
    whichever frequency it serves worst.
    """
    length, identity = np.linalg.norm(source), scipy.sparse.identity(len(source), format="csc")
    basis, rounding = source[None] / length, 100 * EPSILON * np.abs(matrix.data).max()
    watched = frequencies[:: len(frequencies) // _MOST_PROBES + 1]
    while True:
        images = matrix @ basis.T
        small = basis.conj() @ images
        outside = np.linalg.qr(images - basis.T @ small, mode="r")
        with np.errstate(all="ignore"):  # a poor basis may put a pole on the axis
            x = resolved(small, np.eye(len(basis), dtype=np.complex128)[0], watched)
            misses = np.linalg.norm(outside @ x, axis=0) - rounding * np.linalg.norm(x, axis=0)
        worst, count = int(np.nan_to_num(misses, nan=np.inf).argmax()), len(basis)
        if not misses[worst] <= tolerance and count < _MOST_VECTORS:
            solve = factorised(1j * watched[worst] * identity - matrix).solve
            basis = _extended(basis, solve(source))
            for _ in range(_VECTORS_PER_SHIFT):
                basis = _extended(basis, solve(basis[-1]))
        if len(basis) == count:
            if len(watched) == len(frequencies):
                return length * (basis @ probe) @ x, float(misses[worst])
            watched = frequencies
