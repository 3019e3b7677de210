"""Running the recurrence that a plan names, for one block and for a batch.

The choice is made in Python, so that a recurrence is compiled only when it is needed.
"""

import functools
import math

from ..._base import Complexes, in_shares
from ..compiler import kernel
from .diagonals import fill_diagonals
from .march import fill_march
from .plan import DIAGONALS, MARCH, Batch, Plan, member

# The part of a large block's time that goes on arithmetic, and not on memory; measured.
_ARITHMETIC = 0.35
_SURELY_SMALL = 2**14  # elements, for which even counting the threads would show in the time
_MOST_THREADS = 8  # a ninth would get a hundredth of the rows


def _first_row(rows: int, share: int, shares: int) -> int:
    """Split the rows. A thread also computes those above its own, so later ones get fewer."""
    stored = 1 - _ARITHMETIC
    return math.floor(rows * (1 - stored**share) / (1 - stored**shares))


def _fill_share(out: Complexes, plan: Plan, share: int, shares: int) -> None:
    if plan.route == DIAGONALS:
        fill_diagonals(out, plan[:], share, shares, plan.offset or None)
    elif shares == 1:
        fill_march(out, plan[:], 0)
    else:
        first, stop = (_first_row(plan.rows, k, shares) for k in (share, share + 1))
        if first < stop:
            fill_march(out, plan._replace(rows=stop)[:], first)


def fill(out: Complexes, plan: Plan) -> None:
    """Write the band of a block into the flat zeros ``out``; its route must be a recurrence.

    Threads take no part in each other's arithmetic, so their number changes no bit.
    """
    if len(out) < _SURELY_SMALL:
        _fill_share(out, plan, 0, 1)
    else:
        elements = plan.rows * min(plan.columns, plan.below + plan.above + 1)
        in_shares(functools.partial(_fill_share, out, plan), elements, _MOST_THREADS)


# The last arguments are passed through: for a constant, numba would compile a recurrence again.
@kernel
def _diagonals_of_batch(
    out: Complexes, batch: Batch, share: int, shares: int, offset: int | None
) -> None:
    for i in range(len(out)):
        if batch.route[i] == DIAGONALS:
            fill_diagonals(out[i], member(batch, i)[:], share, shares, offset)


@kernel
def _marches_of_batch(out: Complexes, batch: Batch, first_row: int) -> None:
    for i in range(len(out)):
        if batch.route[i] == MARCH:
            fill_march(out[i], member(batch, i)[:], first_row)


def fill_batch(out: Complexes, batch: Batch) -> None:
    """`fill` each row of ``out`` with one block, unless its route is the overlaps."""
    if DIAGONALS in batch.route:
        _diagonals_of_batch(out, batch, 0, 1, batch.offset or None)
    if MARCH in batch.route:
        _marches_of_batch(out, batch, 0)
