"""QuTiP's own evolution."""

import math
from typing import Any

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Complexes, Reals, warn_of_doubt
from ..._ladder import nonzero
from ..._model import NotHermitianError, Problem, UnsuitedError, scattered
from ..record import EdgeWatch

_HERMITIAN = 1e-11  # relative; a function and its conjugate may be rounded differently
_PROBES = 5  # times at which H is tested for it
_FEWEST_LOOKS = 20  # times at which the edge is watched


def _skew_at(problem: Problem) -> str | None:
    """Describe where H is not Hermitian."""
    H = problem.givens[0] if problem.givens else None
    if H is not problem.hamiltonian or H is None or H.example.issuper:
        return None
    for t in (
        [problem.first]
        if H.is_constant
        else scattered(problem.first, problem.last, _PROBES, 1).tolist()
    ):
        op = H.at(t)
        skew, values = (np.abs(nonzero(matrix)[1]).max(initial=0) for matrix in (op - op.dag(), op))
        if skew > _HERMITIAN * values:
            when = "" if H.is_constant else f" at t = {t:.6g}"
            return f"H must be Hermitian, but{when} it has an anti-Hermitian part of {skew / 2:.3g}"
    return None


def start_watch(problem: Problem, obstacle: UnsuitedError) -> EdgeWatch:
    """Warn if H is not Hermitian, and return a watch on what looks like an oscillator."""
    if problem.modes != ():
        skew = str(obstacle) if isinstance(obstacle, NotHermitianError) else _skew_at(problem)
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
    return EdgeWatch(problem, range(len(problem.dims)), str(obstacle))


def _populations(state: qutip.Qobj) -> Reals:
    """Return those of each column of a propagator; of a superoperator, for each diagonal state."""
    columns: Complexes = state.full()
    if not (state.issuper or state.isoperket):
        return np.asarray(np.abs(columns) ** 2)
    rows, step = columns[:: math.isqrt(len(columns)) + 1], math.isqrt(columns.shape[1]) + 1
    return np.abs(rows[:, ::step])


def _watch_columns(watch: EdgeWatch, first: qutip.Qobj, states: list[qutip.Qobj]) -> None:
    """Note what reaches an edge from elsewhere, since some columns start there."""
    before = _populations(first)
    for later in map(_populations, states):
        for subsystem in watch.subsystems:
            gained = watch.edge(subsystem) @ (later - before)
            watch.note_level(subsystem, float(gained.max() / (before.sum(axis=0).max() or 1)))


def solve_as_given(
    solver: str,
    problem: Problem,
    obstacle: UnsuitedError,
    state: qutip.Qobj,
    e_ops: dict[Any, Any],
    options: dict[str, Any],
) -> qutip.solver.Result:
    """Run QuTiP's solver, with the last levels of any oscillators among its e_ops."""
    watch, (H, *c_ops) = start_watch(problem, obstacle), problem.for_qutip()

    def solve(times: Reals, e_ops: dict[Any, Any], options: dict[str, Any]) -> qutip.solver.Result:
        if solver == "sesolve":
            return qutip.sesolve(H, state, times, e_ops=e_ops, options=options)
        return qutip.mesolve(H, state, times, c_ops, e_ops=e_ops, options=options)

    is_one_state = state.isket or (solver == "mesolve" and state.isoper)
    edges = {("edge", k): watch.projector(k) for k in watch.subsystems if is_one_state}
    stores = {"store_states": not e_ops} if edges else {}
    result = solve(problem.times, e_ops | edges, stores | options)
    total = abs(state.norm() ** 2 if state.isket else state.tr()) if edges else 0
    for key in edges:
        del result.e_ops[key]
        watch.note_level(key[1], np.abs(result.e_data.pop(key)).max() / (total or 1))
    if edges and len(problem.times) < _FEWEST_LOOKS // 2 and watch.most <= TOLERATED_LOSS:
        times = np.linspace(problem.times[0], problem.times[-1], _FEWEST_LOOKS)
        between = solve(times, edges, options | {"store_states": False, "progress_bar": ""})
        for (_, subsystem), values in between.e_data.items():
            watch.note_level(subsystem, np.abs(values).max() / (total or 1))
    if watch.subsystems and not is_one_state:
        _watch_columns(watch, state, result.states)
    watch.warn()
    result.stats.update(
        {"route": "as given", "modes": [], "moved": [], "levels": list(problem.dims)}
    )
    result.stats["cutoff error"] = watch.most
    return result
