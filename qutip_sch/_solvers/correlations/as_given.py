"""QuTiP's own correlations, on the user's levels."""

import inspect
import itertools
from typing import Any

import numpy as np
import qutip

from ..._base import Complexes, Reals
from ..._model import Problem, UnsuitedError
from ..as_given import start_watch, steady_as_given
from ..record import EdgeWatch
from .request import Factor, Grid, Sharing

_LOOKS = 20  # times at which the edge is watched
_TAKES_MAP = "map" in inspect.signature(qutip.correlation_3op).parameters  # not in QuTiP 5.1


def watch_regression(
    watch: EdgeWatch, solver: qutip.MESolver, matrix: qutip.Qobj, times: Reals
) -> None:
    """Follow rho, or C rho A, either side of which may reach an edge that rho never does."""
    if not (size := matrix.norm("fro")):
        return
    solver.start(matrix / size, times[0])
    is_state, fullest = matrix.isherm and matrix.tr().real > 0.99 * size, 0.0
    for later in (matrix / size, *map(solver.step, times[1:].tolist())):
        squares = np.abs(later.full()) ** 2
        sides = [np.abs(later.diag())] if is_state else [squares.sum(axis=0), squares.sum(axis=1)]
        fullest = max(fullest, sides[0].sum())  # as what has decayed no longer matters
        for subsystem, side in itertools.product(watch.subsystems, sides):
            watch.note_level(subsystem, float(watch.edge(subsystem) @ side) / fullest)


def _watch_rows(
    watch: EdgeWatch, solver: qutip.MESolver, state: qutip.Qobj, factors: list[Factor], grid: Grid
) -> None:
    """Watch rho, and the first and the last row."""
    rho, (first, *ends) = qutip.ket2dm(state) if state.isket else state, grid.span.tolist()
    for end in set(ends) - {first}:
        watch_regression(watch, solver, rho, np.linspace(first, end, _LOOKS))
    left, _, right = (
        qutip.QobjEvo(qutip.qeye_like(rho) if op is None else op) for _, op in factors
    )
    for row in {0, len(grid.times) - 1}:
        t, taus = float(grid.times[row]), grid.taus[grid.is_wanted[row]]
        solver.start(rho, first)
        matrix = right(t) @ (solver.step(t) if t != first else rho) @ left(t)
        for tau in {taus.min(initial=0), taus.max(initial=0)}:
            watch_regression(watch, solver, matrix, t + np.linspace(0, tau, _LOOKS if tau else 1))


def from_qutip(
    problem: Problem,
    obstacle: UnsuitedError,
    state: qutip.Qobj | None,
    factors: list[Factor],
    grid: Grid,
    options: dict[str, Any],
    sharing: Sharing,
) -> Complexes:
    """Return the wanted entries of the grid, from the steady state if there is no ``state``."""
    problem.check_no_modes(obstacle)
    H, *c_ops = map(qutip.QobjEvo, problem.for_qutip())
    solver = qutip.MESolver(H, c_ops, options=options)
    watch = start_watch(problem, obstacle)
    state = steady_as_given(problem, obstacle, {}, watch) if state is None else state
    if watch.subsystems:
        quiet = options | {"normalize_output": False, "progress_bar": ""}
        patience = {"nsteps": 10**6} if "nsteps" in solver.options else {}
        _watch_rows(watch, qutip.MESolver(H, c_ops, options=patience | quiet), state, factors, grid)
    watch.warn()
    values = np.zeros(grid.is_wanted.shape, np.complex128)
    shared: dict[str, Any] = {"map": sharing.name, "map_kw": sharing.settings}
    for sign, chosen in ((1, grid.taus >= 0), (-1, grid.taus < 0)):
        if not chosen.any():
            continue
        # QuTiP takes the first delay for 0, whatever it is.
        delays, where = np.unique(np.append(0, sign * grid.taus[chosen]), return_inverse=True)
        if sign > 0 and not grid.is_wanted.all():
            shared["max_t_plus_tau"] = np.nextafter(
                grid.span[-1] + 4 * np.spacing(abs(grid.span).max()), np.inf
            )
        else:
            shared.pop("max_t_plus_tau", None)
        ops, keywords = (factor.source for factor in factors), shared if _TAKES_MAP else {}
        found = qutip.correlation_3op(solver, state, grid.times, sign * delays, *ops, **keywords)
        values[:, chosen] = found[:, where[1:]]
    return np.asarray(values[grid.is_wanted])
