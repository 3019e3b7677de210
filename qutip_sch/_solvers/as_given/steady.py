"""QuTiP's own steady state."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import qutip

from ..._base import DOUBTFUL_ERROR, Complexes, Reals, warn_of_doubt
from ..._model import Problem
from ..record import EdgeWatch

_CYCLE_OPTIONS = {"atol": 1e-13, "rtol": 1e-12, "nsteps": 10**8, "method": "dop853"}
_FEWEST_STEPS = 64  # in a period, so that none passes over a pulse


def _check_positive(state: qutip.Qobj, problem: Problem) -> None:
    """Refuse what QuTiP makes of a singular equation.

    A superoperator or an H that is not Hermitian may have such a solution, and gets a warning.
    """
    matrix = state.full()
    lowest = np.linalg.eigvalsh(matrix)[0] if np.isfinite(matrix).all() else np.nan
    if lowest >= -DOUBTFUL_ERROR:
        return
    fault = f"QuTiP's steady state is no density matrix, as it has the eigenvalue {lowest:.2g}"
    H, *c_ops = (user_op.example for user_op in problem.unmerged())
    if np.isnan(lowest) or (H.isoper and H.isherm and all(op.isoper for op in c_ops)):
        raise ValueError(
            f"{fault}. The steady state is not unique, or an iterative solver has not converged; "
            "add a collapse operator that makes it unique, or run mesolve"
        )
    warn_of_doubt(f"{fault}. The equation is not of Lindblad's form, or has several steady states")


def steady_as_given(problem: Problem, watch: EdgeWatch, tuning: Mapping[str, Any]) -> qutip.Qobj:
    """Return QuTiP's steady state, and show it to the watch."""
    H, *c_ops = problem.constants_for_qutip()
    # QuTiP would take a dissipator for a collapse operator if H is a Liouvillian.
    dissipators = [op for op in c_ops if op.issuper and H.issuper]
    state = qutip.steadystate(
        sum(dissipators, H), [op for op in c_ops if not (op.issuper and H.issuper)], **tuning
    )
    _check_positive(state, problem)
    watch.note(np.abs(state.diag()))
    return state


def cycle_as_given(
    problem: Problem, watch: EdgeWatch, period: float
) -> Callable[[Reals], Iterator[Complexes]]:
    """Return a function that yields the periodic steady state at one rising time after another."""
    H, *c_ops = map(qutip.QobjEvo, problem.for_qutip())
    solver = qutip.MESolver(H, c_ops, options=_CYCLE_OPTIONS | {"max_step": period / _FEWEST_STEPS})
    one = qutip.qeye_like(solver.rhs(0))
    change = solver.run(one, [0, period]).final_state - one
    if (slowest := np.linalg.svd(change.full(), compute_uv=False)[-2:][0]) < DOUBTFUL_ERROR:
        error = min(1.0, _CYCLE_OPTIONS["rtol"] / (slowest + 1e-300))
        warn_of_doubt(
            "the steady state is not unique, or a period changes it so little that it may be off "
            f"by {error:.0e}; run mesolve from the state that you mean"
        )
    first = qutip.steadystate(change.to("dense"), solver="lstsq")
    _check_positive(first, problem)

    def states(times: Reals) -> Iterator[Complexes]:
        solver.start(first, 0.0)
        for t in times.tolist():
            matrix = (solver.step(t) if t else first).full()
            watch.note(np.abs(matrix.diagonal()))
            yield matrix[None]

    return states
