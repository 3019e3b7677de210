"""Solving for a Hermitian matrix by iteration, where sparse factors would fill in.

The evolution between jumps is solved exactly, and serves as the preconditioner. What is left takes
about as many iterations as there are levels, however weak the damping is.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.linalg

from ..._base import Complexes, Reals, cost

Map: TypeAlias = Callable[[Complexes], Complexes]
Rate: TypeAlias = Callable[[Complexes, bool], Complexes]  # of a matrix, and whether precisely

FEWEST_DIRECTIONS, MOST_DIRECTIONS = 40, 320
_BLOCK = 32  # rows, below which LAPACK's unblocked routine is the quickest
_DARK_SHIFT = 0.01  # of the slowest decay, that is added so that a dark state decays too
_PROGRESS = 10  # by which a full set of directions must cut the residual, to earn another


def hermitian_part(matrix: Complexes) -> Complexes:
    """Return a Hermitian matrix without what rounding has added to it."""
    return np.asarray((matrix + matrix.conj().T) / 2)


def _solve_sylvester(A: Complexes, B: Complexes, C: Complexes) -> None:
    """Overwrite C with the X in A X + X B† = C, for upper triangular A and B."""
    rows, columns = C.shape
    if max(rows, columns) <= _BLOCK:
        X, scale, _ = scipy.linalg.lapack.ztrsyl(A, B, C, tranb="C")
        C[:] = X / scale
    elif rows >= columns:
        half = rows // 2
        _solve_sylvester(A[half:, half:], B, C[half:])
        C[:half] -= A[:half, half:] @ C[half:]
        _solve_sylvester(A[:half, :half], B, C[:half])
    else:
        half = columns // 2
        _solve_sylvester(A, B[half:, half:], C[:, half:])
        C[:, :half] -= C[:, half:] @ B[:half, half:].conj().T
        _solve_sylvester(A, B[:half, :half], C[:, :half])


def between_jumps(drift: Complexes) -> Map:
    """Return the function that solves K X + X K† + source = 0 for X, nearly.

    K has too few eigenvectors in a cascade or at an exceptional point, but always a Schur form.
    """
    triangle, basis = scipy.linalg.schur(drift, output="complex")
    decays, adjoint = -triangle.diagonal().real, basis.conj().T
    slowest = min(decays[decays > 1e-9 * np.abs(decays).max()], default=1.0)
    triangle -= _DARK_SHIFT * slowest * np.eye(len(drift))

    def solve(source: Complexes) -> Complexes:
        turned = adjoint @ -source @ basis
        _solve_sylvester(triangle, triangle, turned)
        return np.asarray(basis @ turned @ adjoint)

    return solve


def _as_vector(matrix: Complexes) -> Reals:
    return np.asarray(matrix.real + matrix.imag).ravel()


class Krylov:
    """Solves rate(X) + source = 0 with trace 0, by the method of generalised conjugate residuals.

    SciPy's solvers start afresh for each source. This one keeps its directions, so that the slow
    modes which one source has revealed cost nothing for the next. ``reference`` has trace 1.
    It starts again when it has the ``most`` directions, or as many as fit in memory.
    """

    def __init__(
        self,
        rate: Rate,
        precondition: Map,
        reference: Complexes,
        most: int,
        tick: Callable[[], None],
    ) -> None:
        while most > FEWEST_DIRECTIONS and not cost.fits_easily(16 * most * reference.size):
            most //= 2
        self._rate, self._precondition = rate, precondition
        self._reference, self._most, self._tick = reference, most, tick
        # The rates of the directions are the orthonormal images times the triangle.
        self._directions, self._images = np.empty((2, most, reference.size))
        self._triangle, self._count = np.zeros((most, most)), 0
        self.has_stalled = False

    def _as_matrix(self, vector: Reals) -> Complexes:
        real = vector.reshape(self._reference.shape)
        return np.asarray((real + real.T) / 2 + 0.5j * (real - real.T))

    def _traceless(self, matrix: Complexes) -> Complexes:
        return np.asarray(matrix - matrix.trace().real * self._reference)

    def _extend(self, seed: Reals) -> bool:
        """Add the direction that the preconditioner makes of a seed, unless it is nothing new."""
        direction = self._traceless(hermitian_part(self._precondition(self._as_matrix(seed))))
        if not (length := np.linalg.norm(direction)):
            return False
        count, direction = self._count, direction / length
        image, images = (
            _as_vector(self._traceless(self._rate(direction, False))),
            self._images[:count],
        )
        self._triangle[:, count], whole = 0, np.linalg.norm(image)
        for _ in range(2):
            overlaps = images @ image
            image -= overlaps @ images
            self._triangle[:count, count] += overlaps
            if np.linalg.norm(image) > whole / 10:  # too little has cancelled to need another pass
                break
        self._triangle[count, count] = length = np.linalg.norm(image)
        if not length > 1e-14 * whole:
            return False
        self._directions[count], self._images[count] = _as_vector(direction), image / length
        self._count += 1
        self._tick()
        return True

    def _cycle(self, source: Reals, goal: float) -> tuple[Reals, Reals]:
        """Return a solution and its residual, once that meets the goal or no direction is left."""
        weights = (self._images[: self._count] @ source).tolist()
        seed = residual = source - np.array(weights) @ self._images[: self._count]
        while (size := np.linalg.norm(residual)) > goal and self._count < self._most:
            if not self._extend(seed):
                break
            image = self._images[self._count - 1]
            weights.append(image @ residual)
            residual = residual - weights[-1] * image
            # A residual that has hardly changed would give the same direction again.
            seed = residual if np.linalg.norm(residual) < 0.9 * size else image
        if not (count := self._count):
            return 0 * source, residual
        amounts = scipy.linalg.solve_triangular(self._triangle[:count, :count], weights)
        return -amounts @ self._directions[:count], residual

    def solve(self, source: Complexes, reduction: float) -> Complexes:
        """Return X with this fraction of the source left over, or else note that it has stalled."""
        residual = _as_vector(self._traceless(source))
        total, goal = np.zeros(len(residual)), reduction * float(np.linalg.norm(residual))
        while (size := np.linalg.norm(residual)) > goal:
            is_fresh = self._count < self._most // 2
            part, residual = self._cycle(residual, goal)
            total += part
            if (left := np.linalg.norm(residual)) > goal:
                self._count = 0
                if is_fresh and left > size / _PROGRESS:
                    self.has_stalled = True
                    break
        return self._as_matrix(total)
