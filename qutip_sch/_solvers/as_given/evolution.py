"""QuTiP's own evolution."""

from typing import Any

import qutip
from qutip.core import data

from ..._base import warn_of_doubt
from ..._model import NotHermitianError, Problem, UnsuitedError, scattered
from ..record import EdgeWatch, as_given_stats
from .watching import run_watched

_HERMITIAN = 1e-11  # relative; a function and its conjugate may be rounded differently
_PROBES = 5  # times at which H is tested for it


def skew_at(problem: Problem) -> str | None:
    """Describe where H is not Hermitian."""
    H = problem.user_operators[0] if problem.user_operators else None
    if H is not problem.hamiltonian or H is None or H.example.issuper:
        return None
    for t in (
        [problem.first]
        if H.is_constant
        else scattered(problem.first, problem.last, _PROBES, 1).tolist()
    ):
        # A Qobj for each step would cost a good part of a qubit's whole run.
        terms = [function(t).data for function in H.functions]
        terms += [op.data if f is None else op.data * complex(f(t)) for op, f, _ in H.parts]
        matrix = sum(terms[1:], terms[0])
        skew, values = data.norm.max(matrix - matrix.adjoint()), data.norm.max(matrix)
        if skew > _HERMITIAN * values:
            when = "" if H.is_constant else f" at t = {t:.6g}"
            return f"H must be Hermitian, but{when} it has an anti-Hermitian part of {skew / 2:.3g}"
    return None


def start_watch(
    problem: Problem, obstacle: UnsuitedError, start: qutip.Qobj | None = None
) -> EdgeWatch:
    """Warn if H is not Hermitian, and return a watch on what looks like an oscillator."""
    if problem.modes != ():
        skew = str(obstacle) if isinstance(obstacle, NotHermitianError) else skew_at(problem)
        if skew:
            cause = (
                ""
                if isinstance(obstacle, NotHermitianError) or not problem.doubts
                else f" (also, {obstacle})"
            )
            warn_of_doubt(
                f"{skew}{cause}. So QuTiP solves it as given, on your own levels, and rescales the "
                "states unless normalize_output is False; pass modes=[] if that is meant"
            )
    return EdgeWatch(problem, range(len(problem.dims)), str(obstacle), start)


def solve_as_given(
    solver: str,
    problem: Problem,
    obstacle: UnsuitedError,
    state: qutip.Qobj,
    e_ops: dict[Any, Any],
    options: dict[str, Any],
) -> qutip.solver.Result:
    """Run QuTiP's solver, with a watch on the last levels of any oscillators."""
    watch = start_watch(problem, obstacle, state)
    H, *c_ops = (
        op if isinstance(op, qutip.QobjEvo) else qutip.QobjEvo(op) for op in problem.for_qutip()
    )
    if solver == "sesolve":
        theirs = qutip.SESolver(H, options=options)
    elif c_ops or H.issuper or not state.isket:
        theirs = qutip.MESolver(H, c_ops, options=options)
    else:  # as in qutip.mesolve, a ket stays a ket
        options = {key: value for key, value in options.items() if key != "matrix_form"}
        theirs = qutip.SESolver(H, options=options)
    result = run_watched(theirs, state, problem.times, e_ops, watch)
    watch.warn()
    result.stats.update(as_given_stats(problem.dims, result.stats["method"], watch.most))
    return result
