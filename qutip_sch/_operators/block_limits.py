"""What a block of D(alpha) S(z) costs, and the requests that are refused for it."""

import numpy as np

from .._base import Complexes, cost
from .._kernels import band, has_recurrence, is_pure, node_count

LARGEST_Z = 700.0  # cosh overflows at 710
# As far as the error is known to stay below 1e-11.
HIGHEST_LEVEL, HIGHEST_PURE_LEVEL = 2 * 10**6, 2 * 10**7
# Near the identity the march rounds alike at each step along the main diagonal, by up to 8e-17.
LONGEST_DIAGONAL = 110_000
_ALWAYS_QUICK = 2500  # levels, for which no estimate is needed


def _seconds(
    rows: int, columns: int, offset: int, alpha: complex, z: complex, dense: bool
) -> float:
    """Return a rough running time on one core; the rates are measured ones, rounded up."""
    levels = offset + min(rows, columns)
    if not has_recurrence(alpha, z):
        nodes = node_count(offset + rows, offset + columns, z, alpha)
        diagonals = sum(band(levels - 1, abs(alpha), abs(z), rows, columns))
        width = columns if dense else min(columns, diagonals + 2048)
        return nodes * ((2 * offset + rows + columns) * 1e-9 + rows * width * 5e-11)
    if is_pure(alpha, z):
        return levels * (max(band(levels - 1, abs(alpha), abs(z), rows, columns)) + 20) * 1e-9
    diagonals = sum(band(levels - 1, abs(alpha), abs(z), offset + rows, offset + columns))
    return levels * (diagonals + 100) * 2.5e-9


def check_squeeze(size: float) -> None:
    """Refuse a squeeze of this modulus if a double cannot hold its hyperbolic functions."""
    if size > LARGEST_Z:
        raise ValueError(f"z must have a modulus of at most {LARGEST_Z:g}, got {size:g}")


def check_block(
    rows: int, columns: int, offset: int, alpha: complex, z: complex, *, dense: bool = True
) -> None:
    """Refuse a window that is past a limit, or that would take too long."""
    check_squeeze(abs(z))
    top = offset + max(rows, columns)
    if top <= _ALWAYS_QUICK:
        return
    request = f"a {rows} x {columns} block at offset = {offset}"
    cost.finishes_in_time(
        _seconds(rows, columns, offset, alpha, z, dense), request, "use a smaller N or offset"
    )
    highest = HIGHEST_PURE_LEVEL if is_pure(alpha, z) else HIGHEST_LEVEL
    if top > highest:
        raise ValueError(
            f"offset + N must be at most {highest:,}, as far as the accuracy is verified, "
            f"got {top:,}"
        )
    diagonal = offset + min(rows, columns)
    if diagonal > LONGEST_DIAGONAL and not is_pure(alpha, z):
        raise ValueError(
            f"offset + N must be at most {LONGEST_DIAGONAL:,} with both alpha and z, or rounding "
            f"errors can pass 1e-11, got {diagonal:,}; multiply displace and squeeze on a wider "
            "window, and keep its middle"
        )


def check_batch(rows: int, columns: int, offset: int, alphas: Complexes, zs: Complexes) -> None:
    """Refuse a batch if any one of its blocks would be refused."""
    check_squeeze(np.abs(zs).max(initial=0))
    if offset + max(rows, columns) > _ALWAYS_QUICK:
        for alpha, z in zip(alphas.tolist(), zs.tolist(), strict=True):
            check_block(rows, columns, offset, alpha, z)
