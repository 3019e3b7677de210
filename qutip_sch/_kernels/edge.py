"""What the last row and column of a square matrix prove about it."""

from .._base import Complexes
from .jit import kernel

_ROUNDING = 1e-13  # of a sum of squares, which QuTiP may take in another order


@kernel
def edge_defects(row: Complexes, column: Complexes, tolerance: float) -> tuple[bool, bool]:
    """Say whether U - U^dag, and whether U U^dag - 1, surely has an entry above the tolerance."""
    skew, kept, limit = False, 0.0, 2 * tolerance + _ROUNDING
    for j in range(len(row) - 1, -1, -1):  # from the diagonal, where the elements are largest
        skew = skew or abs(row[j] - column[j].conjugate()) > limit
        kept += row[j].real ** 2 + row[j].imag ** 2
    return skew, abs(1 - kept) > limit
