"""QuTiP's own correlations, on the user's levels."""

import inspect
from typing import Any

import numpy as np
import qutip

from ..._base import Complexes
from ..as_given import start_watch, steady_as_given
from ..model import Problem, UnsuitedError
from .request import Factor, Grid, Sharing

_LOOKS = 20  # times at which the edge is watched
_TAKES_MAP = "map" in inspect.signature(qutip.correlation_3op).parameters  # not in QuTiP 5.1


def _watch_edges(
    problem: Problem, obstacle: UnsuitedError, solver: qutip.MESolver, state: qutip.Qobj, grid: Grid
) -> None:
    watch, (first, *ends) = start_watch(problem, obstacle), grid.span.tolist()
    for end in set(ends) - {first} if watch.subsystems else ():
        solver.start(qutip.ket2dm(state) if state.isket else state, first)
        for t in np.linspace(first, end, _LOOKS)[1:].tolist():
            watch.note(np.abs(solver.step(t).diag()))
    watch.warn()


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
    if problem.modes:
        raise ValueError(f"modes must be empty for this model, because {obstacle}")
    H, *c_ops = map(qutip.QobjEvo, problem.for_qutip())
    solver = qutip.MESolver(H, c_ops, options=options)
    if state is None:
        state = steady_as_given(problem, obstacle, {})
    else:
        _watch_edges(problem, obstacle, solver, state, grid)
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
