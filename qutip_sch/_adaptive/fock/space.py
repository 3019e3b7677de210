"""States on the levels that the solver chose.

Their index runs over the modes in turn, and last over the finite subsystems together. Kets are
indexed [state, column], and matrices [state, state, which matrix].
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base import Complexes, Reals
from ..._ladder import Layout


class Space(NamedTuple):
    """The levels of each mode, and the dimension of the finite subsystems."""

    levels: tuple[int, ...]
    finite: int

    @property
    def shape(self) -> tuple[int, ...]:
        """An axis for each mode, and one for the rest."""
        return (*self.levels, self.finite)

    @property
    def size(self) -> int:
        """The number of states."""
        return math.prod(self.levels) * self.finite

    def on(self, levels: Iterable[Any]) -> "Space":
        """Return the same on other levels."""
        return Space(tuple(map(int, levels)), self.finite)

    def marginals(self, populations: Reals) -> list[Reals]:
        """Return the populations of each mode's levels."""
        tensor, axes = populations.reshape(self.shape), range(len(self.shape))
        return [tensor.sum(axis=tuple(k for k in axes if k != mode)) for mode in axes[:-1]]

    def resized(self, array: Complexes, other: "Space") -> Complexes:
        """Return a state cut to another space, or padded with zeros."""
        if other == self:
            return array
        sides = array.ndim - 1
        common = tuple(map(slice, map(min, self.shape, other.shape))) * sides
        result = np.zeros((*other.shape * sides, array.shape[-1]), np.complex128)
        result[common] = array.reshape(*self.shape * sides, -1)[common]
        return result.reshape(*[other.size] * sides, -1)


def users_space(layout: Layout) -> Space:
    """Return the space on which the model was written."""
    return Space(layout.levels, layout.finite_size)


def _permuted(array: Complexes, dims: Sequence[int], order: Sequence[int]) -> Complexes:
    if list(order) == sorted(order):
        return array
    sides, count = array.ndim - 1, len(dims)
    axes = [side * count + axis for side in range(sides) for axis in order]
    return array.reshape(*list(dims) * sides, -1).transpose(*axes, -1).reshape(array.shape)


def modes_first(array: Complexes, layout: Layout) -> Complexes:
    """Return a state on the user's dims in the order of `users_space`."""
    return _permuted(array, layout.dims, layout.order)


def in_users_order(array: Complexes, layout: Layout) -> Complexes:
    """Undo `modes_first`."""
    order = layout.order
    return _permuted(
        array, [layout.dims[k] for k in order], [order.index(k) for k in range(len(order))]
    )


def populations(array: Complexes, is_positive: bool) -> Reals:
    """Return the probability of each state, or for other matrices a size that bounds it."""
    if array.ndim == 2:
        return np.asarray((array.real**2 + array.imag**2).sum(axis=1))
    if is_positive:
        return np.asarray(np.abs(array.diagonal().real).sum(axis=0))
    sizes = np.abs(array).max(axis=2)
    return np.asarray(np.maximum(sizes.max(axis=0), sizes.max(axis=1)))


def levels_holding(marginal: Reals, tail: float) -> int:
    """Return the fewest levels that leave out at most this fraction."""
    return max(1, int(np.count_nonzero(np.cumsum(marginal[::-1]) > tail * marginal.sum())))
