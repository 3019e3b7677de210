"""From a stored band to the arrays of the CSR and DIA formats."""

import numpy as np
from numpy.typing import NDArray

from ..._base import Complexes, Integers
from ..compiler import kernel
from .plan import Plan

NEGLIGIBLE = 1e-14  # QuTiP's default for dropping an element, and above our rounding noise


@kernel
def compress(values: Complexes, plan: Plan) -> tuple[NDArray[np.int32], Integers]:
    """Move the elements that matter to the front of ``values``; return CSR indices and pointers."""
    size = plan.rows
    indices = np.empty(len(values), np.int32)
    pointers = np.zeros(size + 1, np.int64)
    kept = 0
    for i in range(size):
        for j in range(max(0, i - plan.below), min(size, i + plan.above + 1)):
            value = values[plan.origin + i * plan.stride + j]
            if not value.real**2 + value.imag**2 <= NEGLIGIBLE**2:
                values[kept], indices[kept] = value, j
                kept += 1
        pointers[i + 1] = kept
    return indices[:kept], pointers


@kernel
def to_diagonals(
    values: Complexes, indices: NDArray[np.int32], pointers: Integers
) -> tuple[Complexes, Integers]:
    """Return the data and offsets of the DIA form of a square CSR matrix."""
    size = len(pointers) - 1
    used = np.zeros(2 * size, np.int64)
    for i in range(size):
        for at in range(pointers[i], pointers[i + 1]):
            used[size + indices[at] - i] = 1
    offsets, place = np.nonzero(used)[0] - size, np.cumsum(used) - 1
    diagonals = np.zeros((len(offsets), size), np.complex128)
    for i in range(size):
        for at in range(pointers[i], pointers[i + 1]):
            diagonals[place[size + indices[at] - i], indices[at]] = values[at]
    return diagonals, offsets
