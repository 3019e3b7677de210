"""Means of operators on a space."""

from collections.abc import Sequence

import numpy as np

from ..._base import Complexes
from ..._ladder import Rotation, Sparse, joined, kron
from .space import Space


def rotation_matrix(rotation: Rotation, space: Space) -> Sparse:
    """Return a rotation on these levels."""
    phases = np.zeros(())
    for angle, N in zip(rotation.angles, space.levels, strict=True):
        phases = np.add.outer(phases, angle * np.arange(N))
    index, (row, column) = np.arange(phases.size), rotation.matrix.nonzero()
    finite = Sparse(row, column, rotation.matrix[row, column])
    return kron(Sparse(index, index, np.exp(1j * phases).ravel()), finite, space.finite)


class Averager:
    """The means of several matrices at once."""

    def __init__(self, matrices: Sequence[Sparse]) -> None:
        padding = Sparse(np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1, np.complex128))
        self._all = joined([part for matrix in matrices for part in (padding, matrix)])
        self._starts = np.cumsum([0, *(len(matrix.value) + 1 for matrix in matrices)])[:-1]

    def __call__(self, array: Complexes, bra: Complexes | None = None) -> Complexes:
        """Return them in the first matrix, or between the first column and another ``bra``."""
        means: Complexes = self.of_several(array[None], None if bra is None else bra[None])[0]
        return means

    def of_several(self, arrays: Complexes, bras: Complexes | None = None) -> Complexes:
        """Return a row of them for each of several states."""
        row, column, value = self._all
        if arrays.ndim == 4:
            terms = (
                arrays[..., 0].reshape(len(arrays), -1).take(column * arrays.shape[1] + row, axis=1)
            )
        else:
            terms = (arrays if bras is None else bras)[..., 0].take(row, axis=1).conj() * arrays[
                ..., 0
            ].take(column, axis=1)
        return np.add.reduceat(value * terms, self._starts, axis=1) if len(row) else terms
