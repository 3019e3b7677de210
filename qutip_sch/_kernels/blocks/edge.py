"""What the last row and column of a square matrix prove about it."""

from ..._base import Complexes
from ..compiler import kernel

_ROUNDING = 1e-13  # of a sum of squares, which QuTiP may take in another order


@kernel
def edge_defects(row: Complexes, column: Complexes, tolerance: float) -> tuple[bool, bool]:
    """Say whether U - U^dag, and whether U U^dag - 1, surely has an entry above the tolerance."""
    skew, kept, limit = False, 0.0, 2 * tolerance + _ROUNDING
    for j in range(len(row)):
        x, y = row[j].real, row[j].imag
        real, imag = x - column[j].real, y + column[j].imag
        skew |= real * real + imag * imag > limit * limit
        kept += x * x + y * y
    return skew, abs(1 - kept) > limit
