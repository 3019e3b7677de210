"""The minima of the classical energy.

A level that has converged need not be the lowest, because a second well may lie beyond all the
levels that were tried. So the wells are found first, by descending from starts at every scale.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from ..._base import Complexes, Reals
from ..._kernels import AT_REST
from .landscape import Landscape, distinct

HORIZON = 1e5  # the amplitude beyond which a well counts as a way to infinity

_GOLDEN_TURN = math.pi * (math.sqrt(5) - 1)
_SPIRAL = np.geomspace(0.3, 10 * HORIZON, 44) * np.exp(1j * _GOLDEN_TURN * np.arange(1, 45))
_APART = 0.3  # the distance from which two wells count as two
_HOPS = np.outer([1, 3, 10, 30, 100], [1, -1]).ravel()  # periods; a long slope takes few rounds
_MOST_ROUNDS = 100
_LARGEST_FULLY_SEARCHED = 100  # dimension of the finite subsystems; each start diagonalises them


@functools.cache
def _starts(modes: int) -> Complexes:
    """Return a spiral in the plane of each mode, and points that are far out in several modes."""
    starts = np.kron(np.eye(modes), _SPIRAL[:, None]) + 0.01 * _SPIRAL[0]
    if modes == 1:
        return np.asarray(starts)
    x, p = np.random.default_rng(0).normal(size=(2, *starts.shape))
    return np.concatenate([starts, (x + 1j * p) * np.abs(starts).max(axis=1, keepdims=True)])


class Wells:
    """The ends of all descents so far, the lowest first, and the ``escapes`` beyond the horizon."""

    def __init__(self, landscape: Landscape) -> None:
        self.landscape = landscape
        self.points = self.escapes = np.empty((0, landscape.modes), np.complex128)
        self.energies: Reals = np.empty(0)
        self.is_at_rest, self._is_explored = np.empty(0, bool), np.empty(0, bool)
        self._add(_starts(landscape.modes)[:: 1 + 2 * (landscape.finite > _LARGEST_FULLY_SEARCHED)])

    def _add(self, starts: Complexes) -> None:
        ends, endings = self.landscape.descended(starts)
        is_near = np.abs(ends).max(axis=1) < HORIZON
        self.escapes = np.concatenate([self.escapes, ends[~is_near]])
        points = np.concatenate([self.points, ends[is_near]])
        kept = np.array(distinct(points, _APART), np.int64)
        energies = self.landscape.energies(points[kept])
        order = np.argsort(energies, kind="stable")
        kept, self.energies = kept[order], energies[order]
        self.points = points[kept]
        self.is_at_rest = np.append(self.is_at_rest, endings[is_near] == AT_REST)[kept]
        self._is_explored = np.append(self._is_explored, np.zeros(is_near.sum(), bool))[kept]

    def below(self, energy: float, is_meant: Callable[[Complexes], np.ndarray]) -> Complexes:
        """Return the wells up to this energy, among those that are meant.

        Each is first searched for its mirror image and for its neighbours along every cosine.
        """
        hops = np.multiply.outer(_HOPS, self.landscape.periods).reshape(-1, self.landscape.modes)
        for remaining in reversed(range(_MOST_ROUNDS)):
            is_low = (self.energies <= energy) & is_meant(self.points)
            new = self.points[is_low & ~self._is_explored]
            if not (len(new) and remaining):
                break
            self._is_explored |= is_low
            self._add(np.concatenate([-new, *(new[:, None] + hops)]))
        return np.asarray(self.points[is_low])
