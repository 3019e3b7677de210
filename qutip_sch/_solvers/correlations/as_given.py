"""QuTiP's own correlations, on the user's levels."""

from typing import Any, NamedTuple

import numpy as np
import qutip

from ..._base import Complexes, Reals
from ..._model import Problem, UnsuitedError
from ..as_given import run_watched, start_watch, steady_as_given
from ..record import EdgeWatch, Stats, as_given_stats
from .request import Factor, Grid, Sharing


class _Row(NamedTuple):
    """C rho A at one time of the grid, the delays that are wanted, and the watch if it has one."""

    t: float
    matrix: qutip.Qobj
    taus: Reals
    watch: EdgeWatch | None


def _solve_row(
    row: _Row, solver: qutip.MESolver, middle: qutip.QobjEvo
) -> tuple[Complexes, EdgeWatch | None]:
    """Return the mean of B at each delay, and the watch, which another process has as a copy."""
    values = np.zeros(len(row.taus), np.complex128)
    for sign, chosen in ((1, row.taus >= 0), (-1, row.taus < 0)):
        if chosen.any():
            delays, where = np.unique(np.append(0, sign * row.taus[chosen]), return_inverse=True)
            result = run_watched(solver, row.matrix, row.t + sign * delays, middle, row.watch)
            values[chosen] = result.expect[0][where[1:]]
    return values, row.watch


def from_qutip(
    problem: Problem,
    obstacle: UnsuitedError,
    state: qutip.Qobj | None,
    factors: list[Factor],
    grid: Grid,
    options: dict[str, Any],
    sharing: Sharing,
) -> tuple[Complexes, Stats]:
    """Return the wanted entries of the grid and the stats. With no ``state``, rho is steady.

    These are the runs that ``qutip.correlation_3op`` makes. The edge is watched in the run of rho,
    and in those of the first and the last row.
    """
    problem.check_no_modes(obstacle)
    H, *c_ops = map(qutip.QobjEvo, problem.for_qutip())
    for_each_run = {"normalize_output": False, "progress_bar": "", "store_states": None}
    solver = qutip.MESolver(H, c_ops, options=options | for_each_run)
    watch = start_watch(problem, obstacle)
    state = steady_as_given(problem, watch, {}) if state is None else state
    states = run_watched(solver, state, grid.times, None, watch).states
    left, middle, right = (
        qutip.QobjEvo(qutip.qeye_like(states[0]) if op is None else op) for _, op in factors
    )
    watched = 0, int(np.flatnonzero(grid.is_wanted.any(axis=1))[-1])
    rows = [
        _Row(t, right(t) @ rho @ left(t), grid.taus[wanted], watch if index in watched else None)
        for index, (t, rho, wanted) in enumerate(
            zip(grid.times, states, grid.is_wanted, strict=True)
        )
    ]
    solved = sharing.map(
        _solve_row,
        rows,
        task_args=(solver, middle),
        map_kw=sharing.settings,
        progress_bar=options.get("progress_bar", ""),
        progress_bar_kwargs=solver.options["progress_kwargs"],
    )
    for index in watched:
        watch.merge(solved[index][1])
    watch.warn()
    stats = as_given_stats(problem.dims, solver.options["method"], watch.most)
    return np.concatenate([values for values, _ in solved]), stats
