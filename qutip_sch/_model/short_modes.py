"""The levels that a finite subsystem of a model lacks to be read as a mode."""

import qutip

from .._ladder import levels_to_read
from .lindblad import separate
from .problem import Problem


def _operators(problem: Problem) -> list[qutip.Qobj]:
    """Return the matrices of the model, with a Liouvillian taken apart; none if that fails."""
    if problem.matrices:
        return [matrix.op for matrix in problem.matrices]
    ops = []
    for user_op in problem.user_operators:
        if not user_op.is_plain:
            return []
        for op in [part.op for part in user_op.parts] + [user_op.example] * bool(user_op.functions):
            separated = separate(op) if op.issuper else (op, [])
            if separated is None:
                return []
            ops += [separated[0], *separated[1]]
    return ops


def levels_needed(problem: Problem, subsystem: int) -> int | None:
    """Return the levels on which it would be a mode; None if more levels would not help."""
    return levels_to_read(_operators(problem), problem.dims, subsystem)
