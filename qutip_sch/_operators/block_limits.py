"""What a block of D(alpha) S(z) costs, and the requests that are refused for it."""

import numpy as np

from .._base import cost
from .._kernels import DIAGONALS, OVERLAP, Batch, Plan, member, node_count

LARGEST_Z = 700.0  # cosh overflows at 710
# As far as the error is known to stay below 1e-11.
HIGHEST_LEVEL, HIGHEST_PURE_LEVEL = 2 * 10**6, 2 * 10**7
# Near the identity the march rounds alike at each step along the main diagonal, by up to 8e-17.
LONGEST_DIAGONAL = 110_000
_ALWAYS_QUICK = 2500  # levels, for which no estimate is needed
PANEL = 2048  # rows of a sparse band that the overlap integrals give at a time, to bound the memory
# Measured rates, rounded up: of one element of each recurrence, of one Hermite function at one
# node, and of one term of a matrix product.
_SECONDS_PER_PURE_STEP, _SECONDS_PER_MARCH_STEP = 1e-9, 2.5e-9
_SECONDS_PER_HERMITE, _SECONDS_PER_PRODUCT = 1e-9, 5e-11
_PURE_OVERHEAD, _MARCH_OVERHEAD = 20, 100  # the set-up of one level, counted in elements


def _seconds(plan: Plan, dense: bool) -> float:
    """Return a rough running time on one core."""
    rows, columns, offset = plan.rows, plan.columns, plan.offset
    levels, diagonals = offset + min(rows, columns), plan.below + plan.above
    if plan.route == OVERLAP:
        nodes = node_count(offset + rows, offset + columns, plan.z, plan.alpha)
        width = columns if dense else min(columns, diagonals + PANEL)
        tables = (2 * offset + rows + columns) * _SECONDS_PER_HERMITE
        return nodes * (tables + rows * width * _SECONDS_PER_PRODUCT)
    if plan.route == DIAGONALS:
        return levels * (max(plan.below, plan.above) + _PURE_OVERHEAD) * _SECONDS_PER_PURE_STEP
    return levels * (diagonals + _MARCH_OVERHEAD) * _SECONDS_PER_MARCH_STEP


def check_squeeze(size: float) -> None:
    """Refuse a squeeze of this modulus if a double cannot hold its hyperbolic functions."""
    if size > LARGEST_Z:
        raise ValueError(f"z must have a modulus of at most {LARGEST_Z:g}, got {size:g}")


def check_block(plan: Plan, *, dense: bool = True) -> None:
    """Refuse a window that is past a limit, or that would take too long."""
    check_squeeze(abs(plan.z))
    rows, columns, offset = plan.rows, plan.columns, plan.offset
    top = offset + max(rows, columns)
    if top <= _ALWAYS_QUICK:
        return
    request = f"a {rows} x {columns} block at offset = {offset}"
    cost.finishes_in_time(_seconds(plan, dense), request, "use a smaller N or offset")
    highest = HIGHEST_PURE_LEVEL if plan.route == DIAGONALS else HIGHEST_LEVEL
    if top > highest:
        raise ValueError(
            f"offset + N must be at most {highest:,}, as far as the accuracy is verified, "
            f"got {top:,}"
        )
    diagonal = offset + min(rows, columns)
    if diagonal > LONGEST_DIAGONAL and plan.route != DIAGONALS:
        raise ValueError(
            f"offset + N must be at most {LONGEST_DIAGONAL:,} with both alpha and z, or rounding "
            f"errors can pass 1e-11, got {diagonal:,}; multiply displace and squeeze on a wider "
            "window, and keep its middle"
        )


def check_batch(batch: Batch) -> None:
    """Refuse a batch if any one of its blocks would be refused."""
    check_squeeze(np.abs(batch.z).max(initial=0))
    if batch.offset + max(batch.rows, batch.columns) > _ALWAYS_QUICK:
        for i in range(len(batch.z)):
            check_block(member(batch, i))
