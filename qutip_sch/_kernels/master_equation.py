"""The master equation, for sparse matrices whose entries change at every step.

A state is flat, and indexed [row, column] if it is a ket or [row, column, which] for matrices.
"""

from typing import NamedTuple

import numpy as np

from .._base import Complexes, Integers
from .compiler import inlined, kernel, unsigned


class Matrices(NamedTuple):
    """Several square matrices. Each term adds ``value * coefficients[slot]`` at its ``place``."""

    size: int
    starts: Integers  # of each matrix among the places, and then their end
    row: Integers  # of each place
    column: Integers
    place: Integers  # of each term
    slot: Integers
    value: Complexes


@inlined
def _add_product(
    matrices: Matrices, which: int, entries: Complexes, state: Complexes, total: Complexes
) -> None:
    width = len(state) // matrices.size
    for place in range(matrices.starts[which], matrices.starts[which + 1]):
        target, source = matrices.row[place] * width, matrices.column[place] * width
        entry = entries[place]
        for k in range(width):
            total[unsigned(target + k)] += entry * state[unsigned(source + k)]


@kernel
def add_half_change(
    matrices: Matrices, coefficients: Complexes, state: Complexes, half: Complexes
) -> None:
    """Add K state + sum(L state L†)/2, where K is the first matrix and the L are any others."""
    size, count = matrices.size, len(state) // matrices.size**2
    entries = np.zeros(len(matrices.row) + 2 * len(state), np.complex128)
    for term in range(len(matrices.place)):
        entries[matrices.place[term]] += matrices.value[term] * coefficients[matrices.slot[term]]
    _add_product(matrices, 0, entries, state, half)
    jumped, adjoint = entries[-2 * len(state) : -len(state)], entries[-len(state) :]
    for jump in range(1, len(matrices.starts) - 1):
        _add_product(matrices, jump, entries, state, jumped)
        for row in range(size):
            for which in range(count):
                for column in range(size):
                    source = unsigned((row * size + column) * count + which)
                    value, jumped[source] = jumped[source], 0
                    target = unsigned((column * size + row) * count + which)
                    adjoint[target] = complex(value.real / 2, -value.imag / 2)
        _add_product(matrices, jump, entries, adjoint, half)


@kernel
def slot_means(
    matrices: Matrices, is_ket: bool, bra: Complexes, state: Complexes, means: Complexes
) -> None:
    """Add each slot's mean in the first matrix, or its element between ``bra`` and the ket."""
    size, count = matrices.size, len(state) // matrices.size**2
    for term in range(len(matrices.place)):
        row, column = matrices.row[matrices.place[term]], matrices.column[matrices.place[term]]
        if is_ket:
            element = bra[row].conjugate() * state[column]
        else:
            element = state[(column * size + row) * count]
        means[matrices.slot[term]] += matrices.value[term] * element
