"""Distances between two states, each a vector or a Hermitian matrix."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import Complexes, Reals, to_qobj
from .._group import fewest_levels
from .._representations import coherent_amplitude, wavefunction

_COHERENT_STEP = 0.3  # in alpha; a difference of densities is narrower than a coherent state
_FINE = np.linspace(-0.4, 0.4, 5)  # the centres of the fifths of a cell


def leading(state: Complexes, N: int) -> Complexes:
    """Return the part of a state that lies in the first ``N`` levels."""
    return state[(slice(N),) * state.ndim]


def corner(state: Complexes, dims: Sequence[int], smaller: Sequence[int]) -> Complexes:
    """Return the part of a state on ``dims`` that lies within the ``smaller`` ones."""
    part = state.reshape(list(dims) * state.ndim)[tuple(map(slice, smaller)) * state.ndim]
    return part.reshape([math.prod(smaller)] * state.ndim)


def of_subsystem(state: Complexes, dims: Sequence[int], subsystem: int) -> Complexes:
    """Return the state of one subsystem; a ket stays a ket only if it is alone."""
    if len(dims) == 1:
        return state
    shape = math.prod(dims[:subsystem]), dims[subsystem], math.prod(dims[subsystem + 1 :])
    if state.ndim == 1:
        return np.asarray(
            np.einsum("imj,inj->mn", state.reshape(shape), state.reshape(shape).conj())
        )
    return np.asarray(np.einsum("imjinj->mn", state.reshape(shape * 2)))


def populations(state: Complexes) -> Reals:
    """Return the probability of each level."""
    return np.asarray(np.abs(state) ** 2 if state.ndim == 1 else state.diagonal().real)


def root(state: Complexes, total: float = 1) -> Complexes:
    """Return an A for which A A† is the state, without negative eigenvalues, of trace ``total``."""
    if state.ndim == 1:
        factor = state[:, None]
    else:
        weights, kets = np.linalg.eigh((state + state.conj().T) / 2)
        factor = kets * np.sqrt(np.maximum(weights, 0))
    norm = float(np.linalg.norm(factor))
    return factor * (math.sqrt(total) / norm) if norm else factor


def infidelity(first: Complexes, second: Complexes, outside: float = 0) -> float:
    """Return 1 - F from two roots; one of the states has the probability ``outside`` elsewhere.

    The squared Bures distance 2 - 2 sqrt(F) is the least of ``|A - B W|**2`` over unitary W. As a
    sum of squares it keeps its digits near 0, where 1 - F itself would cancel.
    """
    left, _, right = np.linalg.svd(second.conj().T @ first)
    squared = outside + float(np.linalg.norm(first - second @ (left @ right))) ** 2
    return min(1.0, squared * (1 - squared / 4))


def _peak(function: Callable[[Any], Any], points: NDArray[Any], fine: NDArray[Any]) -> float:
    """Return the largest modulus on a grid, refined twice about its best points."""
    for count in (24, 4):  # many at first, as the grid may fall beside the highest of several peaks
        best = points[np.argsort(np.abs(function(points)))[-count:]]
        points, fine = (best[:, None] + fine).ravel(), fine / len(_FINE)
    return float(np.abs(function(points)).max())


def largest_differences(exact: Complexes, cut: Complexes) -> tuple[float, float]:
    """Return the largest difference over all positions, and that over all coherent states."""
    difference = exact.copy()
    leading(difference, len(cut))[...] -= cut
    if difference.ndim == 2:
        difference = (difference + difference.conj().T) / 2
    weights = (np.abs(difference) ** 2).reshape(len(difference), -1).sum(axis=1)
    top = max(1, fewest_levels(weights, 1e-8 * weights.sum()))
    state, radius = to_qobj(leading(difference, top).copy()), math.sqrt(top) + 1
    step = 0.25 / radius  # nine points to the shortest wave of a density
    x = np.arange(-math.sqrt(2) * radius, math.sqrt(2) * radius, step)
    axis = np.arange(-radius, radius + _COHERENT_STEP, _COHERENT_STEP)
    alpha = (axis + 1j * axis[:, None]).ravel()
    return (
        _peak(lambda points: wavefunction(state, points), x, step * _FINE),
        _peak(
            lambda points: coherent_amplitude(state, points),
            alpha[np.abs(alpha) <= radius],
            _COHERENT_STEP * (_FINE + 1j * _FINE[:, None]).ravel(),
        ),
    )
