"""Running the recurrence that a plan names, for one block and for a batch."""

from .._base import Complexes
from .diagonals import fill_diagonals
from .jit import kernel
from .march import fill_march
from .plan import DIAGONALS, MARCH, Batch, Fields, Plan, member


@kernel
def _fill(out: Complexes, fields: Fields) -> None:
    plan = Plan(*fields)
    if plan.route == DIAGONALS:
        fill_diagonals(out, plan)
    elif plan.route == MARCH:
        fill_march(out, plan)


def fill(out: Complexes, plan: Plan) -> None:
    """Write the band of a block into the flat zeros ``out``, unless its route is the overlaps."""
    _fill(out, plan[:])


@kernel
def fill_batch(out: Complexes, batch: Batch) -> None:
    """`fill` each row of ``out`` with one block."""
    for i in range(len(out)):
        _fill(out[i], member(batch, i)[:])
