"""Displacements of several modes, kept as one small matrix for each mode."""

import functools
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Integers, Reals
from ..._ladder import Monomial, mode_band


class Kronecker(NamedTuple):
    """A monomial of one slot, on a whole box of levels."""

    slot: int
    matrix: Complexes  # on the finite subsystems
    factors: list[Complexes]  # the square matrix of each mode
    beyond: list[Reals]  # the squared norm of what each column of those has beyond the last level

    @classmethod
    def of(cls, slot: int, monomial: Monomial, levels: Integers) -> "Kronecker":
        """Return the factors of a monomial."""
        factors, beyond = [], []
        for mode, N in enumerate(levels.tolist()):
            band, first = mode_band(monomial, mode, N)
            reached = np.add.outer(np.arange(N), first + np.arange(band.shape[1]))
            level, _ = inside = np.nonzero((reached >= 0) & (reached < N))
            factors.append(np.zeros((N, N), np.complex128))
            factors[-1][reached[inside], level] = band[inside]
            beyond.append((np.abs(band) ** 2 * (reached >= N)).sum(axis=1))
        return cls(slot, monomial.matrix, factors, beyond)

    def leaving(self, mode: int) -> Reals:
        """Return the norm of the elements that take each state beyond one mode's last level."""
        pairs = zip(self.factors, self.beyond, strict=True)
        squares = [(np.abs(factor) ** 2).sum(axis=0) + beyond for factor, beyond in pairs]
        squares[mode] = self.beyond[mode]
        of_finite = (np.abs(self.matrix) ** 2).sum(axis=0)
        return np.asarray(
            np.sqrt(functools.reduce(np.multiply.outer, [*squares, of_finite]).ravel())
        )

    def mean_in(self, kets: Complexes) -> complex:
        """Return the sum of the term's means in some kets."""
        images = kets.T
        for matrix in (*self.factors, self.matrix):  # each turn makes the first axis the last
            images = (matrix @ images.reshape(len(matrix), -1)).T
        return complex(np.vdot(kets, images))


def displaces_several(monomial: Monomial) -> bool:
    """Say whether a monomial has displacements in more than one mode."""
    return sum(any(monomial.exponents_in(mode)) for mode in range(len(monomial.powers) // 2)) > 1
