"""The basis states that a solver keeps.

A *cutoff* is a number of levels. There is one for each mode, and with several modes one more for
the quanta in all of them together, which cuts off the far corners where nothing ever is.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..._base import Integers, Reals
from ..._ladder import Layout


class Space:
    """Some states of the box with these ``levels`` and ``finite`` states of the other subsystems.

    ``indices`` are their places in that box, whose axes are the modes and last the rest.
    """

    def __init__(self, levels: Sequence[int], finite: int, indices: Integers | None = None) -> None:
        self.levels, self.finite = tuple(map(int, levels)), finite
        self.shape = (*self.levels, finite)
        self.indices = np.arange(math.prod(self.shape)) if indices is None else indices
        self.size = len(self.indices)

    @classmethod
    def of_layout(cls, layout: Layout) -> "Space":
        """Return the states of these dims, in QuTiP's order."""
        return cls(layout.levels, layout.finite_size, np.argsort(layout.places()))

    @classmethod
    def union(cls, spaces: Sequence["Space"]) -> "Space":
        """Return the states that any of these spaces has."""
        *levels, finite = np.max([space.shape for space in spaces], axis=0).tolist()
        indices = [space.indices_in((*levels, finite)) for space in spaces]
        return cls(levels, finite, np.unique(np.concatenate(indices)))

    def indices_in(self, shape: Sequence[int]) -> Integers:
        """Return the places of the states in a box of another shape, clipped to it."""
        return np.asarray(np.ravel_multi_index(tuple(self.coordinates), shape, mode="clip"))

    @functools.cached_property
    def coordinates(self) -> Integers:
        """The level of each mode and last the state of the rest, at [axis, state]."""
        return np.array(np.unravel_index(self.indices, self.shape))

    @functools.cached_property
    def quanta(self) -> Integers:
        """What each cutoff limits, at [cutoff, state]."""
        return with_total(self.coordinates[:-1])

    def marginals(self, weights: Reals) -> list[Reals]:
        """Return the sum of the states' weights on each level, for each cutoff."""
        return [np.bincount(row, weights).astype(np.float64, copy=False) for row in self.quanta]

    def only(self, states: Integers) -> "Space":
        """Return some of the states."""
        return Space(self.levels, self.finite, self.indices[states])

    def shared_with(self, other: "Space") -> tuple[Integers, Integers]:
        """Return where the states that both spaces have lie in this one, and in the other."""
        indices = self.indices_in(other.shape)
        order = np.argsort(other.indices)
        places = order.take(np.searchsorted(other.indices, indices, sorter=order), mode="clip")
        own = np.flatnonzero((other.coordinates[:, places] == self.coordinates).all(axis=0))
        return own, places[own]


def with_total(photons: Integers) -> Integers:
    """Add a row with the sum of the modes' rows, if there are several."""
    return np.concatenate([photons, photons.sum(axis=0)[None]]) if len(photons) > 1 else photons


def levels_of(cutoffs: Sequence[int]) -> tuple[int, ...]:
    """Return the cutoffs of the modes alone."""
    return tuple(cutoffs[:-1] or cutoffs)


def photons_within(cutoffs: Sequence[int]) -> Integers:
    """Return all the numbers of photons below the cutoffs, at [mode, choice], in sorted order."""
    first, *others = levels_of(cutoffs)
    photons = np.arange(min(first, cutoffs[-1]))[None]
    for N in others:
        earlier, level = np.nonzero(photons.sum(axis=0)[:, None] + np.arange(N) < cutoffs[-1])
        photons = np.concatenate([photons[:, earlier], level[None]])
    return photons


def count_within(cutoffs: Sequence[int]) -> float:
    """Return how many such choices there are."""
    if len(cutoffs) == 1:
        return float(cutoffs[0])
    by_total = functools.reduce(np.convolve, map(np.ones, levels_of(cutoffs)))
    return float(by_total[: cutoffs[-1]].sum())


def levels_holding(marginal: Reals, tail: float) -> int:
    """Return the fewest levels that leave out at most this fraction."""
    beyond = np.append(marginal[::-1].cumsum()[::-1], 0)
    return max(1, int(np.argmax(beyond <= tail * abs(beyond[0]))))
