"""The three evolutions of a comparison, each as a stream of states."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import qutip

from .._dynamics import QuadraticHamiltonian
from .._dynamics._generator import Generator
from .._dynamics._integrate import flow_at
from .._dynamics._options import read_options
from .._dynamics._trajectory import Trajectory
from .._kernels.jit import Complexes, Reals
from .._state_input import state_array
from .._truncation import TOLERATED_LOSS, warn
from ._distances import populations

_MOST_STEPS = 10**6  # between two output times; QuTiP's default would stop many comparisons
# Not dop853, which gives up at a jump in a coefficient and in the far tail of a pulse.
_CONVERGED = {"method": "vern9", "atol": 1e-14, "rtol": 1e-12, "nsteps": _MOST_STEPS}
_FEWEST_STEPS = 1000  # of the converged run, so that it cannot step over a pulse
_NORM_ROUNDING = 1e-12


def exact_states(
    H: Any, state: qutip.Qobj, times: Reals, c_ops: list[Any], args: Any, max_step: float
) -> Iterator[tuple[Complexes, float]]:
    """Yield each state on enough levels to hold it, and its probability beyond the initial ones.

    That is summed over the tail, because one minus the norm would drown in rounding.
    """
    N, is_density = state.shape[0], state.isoper
    flow = flow_at(Generator(H, c_ops, args, times), times, read_options({"max_step": max_step}))
    trajectory = Trajectory(flow, state_array(state), is_density)
    most, negligible = (max(256, 2 * N), 1e-15) if is_density else (max(2048, 2 * N), 1e-28)
    levels, worst = N + max(16, N // 4), 0.0
    for index in range(len(times)):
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


def _stepped(solver: Any, state: qutip.Qobj, times: Reals) -> Iterator[Complexes]:
    solver.start(state, times[0])
    yield state_array(state)
    for t in times[1:]:
        yield state_array(solver.step(t), f"QuTiP's state at t = {t:.6g}")


def qutip_states(
    H: Any, state: qutip.Qobj, times: Reals, c_ops: list[Any], args: Any, options: dict[str, Any]
) -> tuple[Iterator[Complexes], Iterator[Complexes]]:
    """Return QuTiP's states with these options, and those of the same cut equation, converged."""
    if isinstance(H, QuadraticHamiltonian):
        H = H.to_qobjevo(state.shape[0], args=args, tlist=times)
    operators = [qutip.QobjEvo(op, args=args, tlist=times) for op in (H, *c_ops)]
    converged = dict(_CONVERGED)
    if not all(op.isconstant for op in operators):
        longest = float(np.ptp(times)) / _FEWEST_STEPS
        converged["max_step"] = min(longest, options.get("max_step") or longest)

    def run(chosen: dict[str, Any]) -> Iterator[Complexes]:
        H, *baths = (op.copy() for op in operators)
        if state.isoper:
            return _stepped(qutip.MESolver(H, baths, options=chosen), state, times)
        chosen.pop("matrix_form", None)  # as qutip.mesolve does for a ket
        return _stepped(qutip.SESolver(H, options=chosen), state, times)

    takes_steps = options.get("method") not in ("diag", "krylov")
    return run({"nsteps": _MOST_STEPS, **options} if takes_steps else {**options}), run(converged)
