"""The choice of recurrence, for one matrix and for a batch."""

import numpy as np
from numpy.typing import NDArray

from .._base import Complexes
from .diagonals import fill_diagonals
from .jit import kernel
from .march import fill_march

# Beyond these the march loses digits, and from |alpha| = 26 its first element can underflow.
MARCH_ALPHA, MARCH_Z = 22.0, 8.0
# A parameter this small changes no element by 1e-20, and would slow the march with denormals.
_NEGLIGIBLE = 1e-30


@kernel
def is_pure(alpha: complex, z: complex) -> bool:
    """Say whether this is, to rounding, only a displacement or only a squeeze."""
    return abs(alpha) < _NEGLIGIBLE or abs(z) < _NEGLIGIBLE


@kernel
def has_recurrence(alpha: complex, z: complex) -> bool:
    """Say whether a recurrence is known to be stable at these parameters."""
    return is_pure(alpha, z) or (abs(alpha) <= MARCH_ALPHA and abs(z) <= MARCH_Z)


@kernel
def fill(
    out: Complexes,
    origin: int,
    stride: int,
    rows: int,
    columns: int,
    offset: int,
    alpha: complex,
    z: complex,
) -> bool:
    """Write <offset + i|U|offset + j> to ``out[origin + i * stride + j]``, if a recurrence can.

    Only elements inside `band.band` are written, so ``out`` must start as zeros, and a stride
    shorter than a row stores just the band. Returns False, having written nothing, if the
    parameters need the overlap integrals.
    """
    if not has_recurrence(alpha, z):
        return False
    if is_pure(alpha, z):
        alpha, z = (alpha, 0j) if abs(alpha) >= abs(z) else (0j, z)
        fill_diagonals(out, origin, stride, rows, columns, offset, alpha, z)
    else:
        fill_march(out, origin, stride, rows, columns, offset, alpha, z)
    return True


@kernel
def fill_batch(
    out: Complexes, rows: int, columns: int, offset: int, alpha: Complexes, z: Complexes
) -> NDArray[np.bool_]:
    """Fill consecutive dense blocks of the flat ``out``, and say which of them were done."""
    done = np.empty(len(alpha), np.bool_)
    for i in range(len(alpha)):
        done[i] = fill(out, i * rows * columns, columns, rows, columns, offset, alpha[i], z[i])
    return done
