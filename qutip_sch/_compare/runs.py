"""QuTiP's two evolutions in a comparison, each as a stream of states."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import qutip

from .._base import Complexes, Reals, state_array
from .._model import UserOperator

_MOST_STEPS = 10**6  # between two output times; QuTiP's default would stop many comparisons
_CONVERGED = {
    "method": "vern9",
    "atol": 1e-14,
    "rtol": 1e-12,
    "nsteps": _MOST_STEPS,
    "interpolate": False,  # so that a step ends where a smooth stretch does
}


def _started(operators: list[qutip.QobjEvo], state: qutip.Qobj, t: float, options: Any) -> Any:
    H, *baths = operators
    if state.isoper:
        solver = qutip.MESolver(H, baths, options=options)
    else:
        options.pop("matrix_form", None)  # as qutip.mesolve does for a ket
        solver = qutip.SESolver(H, options=options)
    solver.start(state, t)
    return solver


def judged_states(
    operators: list[qutip.QobjEvo], state: qutip.Qobj, times: Reals, options: dict[str, Any]
) -> Iterator[Complexes]:
    """Yield QuTiP's states with the user's options."""
    steps = {} if options.get("method") in ("diag", "krylov") else {"nsteps": _MOST_STEPS}
    solver = _started([op.copy() for op in operators], state, times[0], {**steps, **options})
    yield state_array(state)
    for t in times[1:]:
        yield state_array(solver.step(t), f"QuTiP's state at t = {t:.6g}")


def converged_states(
    operators: list[UserOperator], state: qutip.Qobj, times: Reals, edges: Reals
) -> Iterator[Complexes]:
    """Yield the states of the cut equation, integrated over one smooth stretch after another."""
    stretch = [times[0], times[0]]  # the operators' time is held inside it, clear of any jump
    # The default is too long for times in seconds, and QuTiP 5.1 is slow with a far shorter one.
    options = {**_CONVERGED, "min_step": 1e-16 * float(np.ptp(times))}
    solver = _started([op.within(stretch) for op in operators], state, times[0], options)
    yield state_array(state)
    outputs = set(times)
    for start, stop in itertools.pairwise(edges):
        margin = 2 * np.spacing(max(abs(start), abs(stop)))
        stretch[:] = float(start + margin), float(stop - margin)
        solver.start(state, start)
        inside = times[np.searchsorted(times, start, "right") : np.searchsorted(times, stop)]
        for t in (*inside, stop):
            state = solver.step(t)
            if t in outputs:
                yield state_array(state)
