"""Recognising operators on a mode that are no polynomials."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import qutip

from .._base import Complexes
from .entries import entries_of
from .polynomial import Layout

_TOLERANCE = 1e-9  # relative; a spin of a million levels differs from a ladder by 1e-6
_CORNER = 5  # levels that tell a function of a quadrature


def _corners(ops: Sequence[qutip.Qobj], dims: Sequence[int], subsystem: int) -> Complexes:
    """Return the first levels of this subsystem, for each value of all other indices."""
    entries = entries_of(ops, ["an operator"] * len(ops))
    N, stride, size = dims[subsystem], math.prod(dims[subsystem + 1 :]), math.prod(dims)
    m, n = entries.row // stride % N, entries.column // stride % N
    inside = np.maximum(m, n) < _CORNER
    others = (entries.owner * size + entries.row - m * stride) * size + entries.column - n * stride
    keys, block = np.unique(others[inside], return_inverse=True)
    corners = np.zeros((len(keys), _CORNER, _CORNER), np.complex128)
    corners[block, m[inside], n[inside]] = entries.value[inside]
    return np.concatenate([corners, corners.swapaxes(1, 2)])


def looks_like_oscillator(ops: Sequence[qutip.Qobj], dims: Sequence[int], subsystem: int) -> bool:
    """Say whether an operator moves a subsystem as a ladder or a function of x does.

    A function f of x commutes with it, which ties f[1, k] to f[0, k - 1] and f[0, k + 1]. Another
    quadrature only changes a phase, and a ladder has no f[0, k + 1]. Spins and atoms do not fit.
    """
    if dims[subsystem] < 3 or not ops:
        return False
    f = _corners(ops, dims, subsystem)
    tests: list[tuple[Any, Any, Any]] = [
        (
            abs(f[:, 1, k] - math.sqrt(k) * f[:, 0, k - 1]),
            math.sqrt(k + 1) * abs(f[:, 0, k + 1]),
            f[:, 1, k],
        )
        for k in (2, 3)
    ]
    # A ladder that starts above level 0 still has squares that rise evenly.
    first, second, third = (abs(f[:, n, n + 1]) ** 2 for n in range(3))
    tests.append((third - second, second - first, first * (second > (1 + _TOLERANCE) * first)))
    return any((abs(left - right) < _TOLERANCE * abs(size)).any() for left, right, size in tests)


class Rotation(NamedTuple):
    """exp(i angle a†a) on each mode, such as parity, times a matrix on the finite subsystems."""

    angles: tuple[float, ...]
    matrix: Complexes

    @property
    def is_hermitian(self) -> bool:
        """Whether the rotation is Hermitian, as parity is."""
        is_real = all(abs(math.sin(angle)) < 1e-13 for angle in self.angles)
        skew = np.abs(self.matrix - self.matrix.conj().T).max()
        return bool(is_real and skew <= 1e-13 * np.abs(self.matrix).max())


def read_rotation(op: qutip.Qobj, layout: Layout) -> Rotation | None:
    """Return the operator as a rotation, if it is one."""
    entries, size = entries_of([op], ["an operator"]), layout.finite_size
    place = np.argsort(layout.places())
    level, row = divmod(place[entries.row], size)
    other, column = divmod(place[entries.column], size)
    scale = np.abs(entries.value).max(initial=0)
    if not scale or (np.abs(entries.value[level != other]) > 1e-14 * scale).any():
        return None
    blocks = np.zeros((math.prod(layout.levels), size, size), np.complex128)
    blocks[level[level == other], row[level == other], column[level == other]] = entries.value[
        level == other
    ]
    first, angles, phases = blocks[0], [], np.zeros(())
    for mode, N in enumerate(layout.levels):
        angles.append(float(np.angle(np.vdot(first, blocks[math.prod(layout.levels[mode + 1 :])]))))
        phases = np.add.outer(phases, angles[-1] * np.arange(N))
    misfit = np.abs(blocks - np.exp(1j * phases).reshape(-1, 1, 1) * first).max()
    return Rotation(tuple(angles), first) if misfit <= 1e-13 * sum(layout.levels) * scale else None


def edge_width(ops: Sequence[qutip.Qobj], dims: Sequence[int], subsystem: int) -> int:
    """Return how many of a subsystem's last levels the operators would lead out of it.

    A term in a†² never fills every other level, so the last one alone may stay empty.
    """
    entries, stride = entries_of(ops, ["an operator"] * len(ops)), math.prod(dims[subsystem + 1 :])
    rows, columns = (side // stride % dims[subsystem] for side in (entries.row, entries.column))
    is_real = np.abs(entries.value) > _TOLERANCE * 1e-3 * np.abs(entries.value).max(initial=0)
    steps = np.unique(np.abs(rows - columns)[is_real]).tolist()
    return min(dims[subsystem] - 1, max(1, min(2, max(steps, default=0)), math.gcd(*steps)))
