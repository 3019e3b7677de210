"""The three evolutions of a comparison, each as a stream of states."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import qutip

from .._base import TOLERATED_LOSS, Complexes, Reals, state_array, warn
from .._dynamics import QuadraticHamiltonian
from .._dynamics.exact import Flow, Trajectory
from .._dynamics.model import mended
from .distances import populations

_MOST_STEPS = 10**6  # between two output times; QuTiP's default would stop many comparisons
_CONVERGED = {
    "method": "vern9",
    "atol": 1e-14,
    "rtol": 1e-12,
    "nsteps": _MOST_STEPS,
    "interpolate": False,  # so that a step ends where a smooth stretch does
}
_NORM_ROUNDING = 1e-12


def exact_states(flow: Flow, state: qutip.Qobj) -> Iterator[tuple[Complexes, float]]:
    """Yield each state on enough levels to hold it, and its probability beyond the initial ones.

    That is summed over the tail, because one minus the norm would drown in rounding.
    """
    N, is_density = state.shape[0], state.isoper
    trajectory = Trajectory(flow, state_array(state), is_density)
    most, negligible = (max(256, 2 * N), 1e-15) if is_density else (max(2048, 2 * N), 1e-28)
    levels, worst = N + max(16, N // 4), 0.0
    for index in range(len(flow)):
        while True:
            array, kept = trajectory.state(index, levels)
            array = array if is_density else array.ravel()
            tail, missing = populations(array)[N:], 1 - kept if 1 - kept > _NORM_ROUNDING else 0
            leaked = min(1.0, max(0.0, float(tail.sum())) + missing)
            if levels == most or missing + tail[-8:].sum() <= max(negligible, 1e-7 * leaked):
                break
            levels = min(most, levels * 3 // 2)
        worst = max(worst, missing)
        yield array, leaked
    if worst > TOLERATED_LOSS:
        warn(
            f"up to {worst:.2g} of the exact state lies beyond even {most} levels, and is left out "
            "of position_difference and coherent_difference; the other measures include it"
        )


def _confined(op: qutip.QobjEvo, start: float) -> qutip.QobjEvo:
    """Return the operator with its time held inside the argument ``stretch``, clear of any jump.

    That also hides sampled coefficients, whose squares QuTiP 5.3 would interpolate afresh.
    """

    def held(function: Callable[[float], Any]) -> Callable[..., Any]:
        return lambda t, stretch: function(min(max(t, stretch[0]), stretch[1]))

    parts, args = op.to_list(), {"stretch": (start, start)}
    if any(isinstance(part, list) and not isinstance(part[0], qutip.Qobj) for part in parts):
        return qutip.QobjEvo(held(op), args, function_style="pythonic")
    terms = [[part[0], held(part[1])] if isinstance(part, list) else part for part in parts]
    return qutip.QobjEvo(terms, args, function_style="pythonic")


def _started(operators: list[qutip.QobjEvo], state: qutip.Qobj, t: float, options: Any) -> Any:
    H, *baths = operators
    if state.isoper:
        solver = qutip.MESolver(H, baths, options=options)
    else:
        options.pop("matrix_form", None)  # as qutip.mesolve does for a ket
        solver = qutip.SESolver(H, options=options)
    solver.start(state, t)
    return solver


def cut_operators(H: Any, c_ops: Any, N: int, times: Reals, args: Any) -> list[qutip.QobjEvo]:
    """Return the Hamiltonian and then the collapse operators, as QuTiP's solvers read them."""
    if isinstance(H, QuadraticHamiltonian):
        H = H.to_qobjevo(N, args=args, tlist=times)
    return [qutip.QobjEvo(op, args=args, tlist=times, compress=False) for op in (H, *c_ops)]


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
    operators: list[qutip.QobjEvo], state: qutip.Qobj, times: Reals, edges: Reals
) -> Iterator[Complexes]:
    """Yield the states of the cut equation, integrated over one smooth stretch after another."""
    confined = [_confined(mended(op), times[0]) for op in operators]
    # The default is too long for times in seconds, and QuTiP 5.1 is slow with a far shorter one.
    options = {**_CONVERGED, "min_step": 1e-16 * float(np.ptp(times))}
    solver = _started(confined, state, times[0], options)
    yield state_array(state)
    outputs = set(times)
    for start, stop in itertools.pairwise(edges):
        margin = 2 * np.spacing(max(abs(start), abs(stop)))
        args = {"stretch": (float(start + margin), float(stop - margin))}
        inside = times[np.searchsorted(times, start, "right") : np.searchsorted(times, stop)]
        for t in (*inside, stop):
            state, args = solver.step(t, args=args), {}
            if t in outputs:
                yield state_array(state)
