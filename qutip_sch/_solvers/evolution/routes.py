"""Choosing a route for an evolution."""

import time
from typing import Any

import qutip

from ..._model import (
    Limits,
    Model,
    Problem,
    UnsuitedError,
    check_forwards,
    read_start,
    with_defaults,
)
from ..as_given import solve_as_given
from ..record import EdgeWatch, Recorder, checked_e_ops
from .adaptive import solve_adaptively
from .exact import solve_exactly


def evolved(
    solver: str,
    problem: Problem,
    state: qutip.Qobj,
    e_ops: Any,
    given: dict[str, Any],
    limits: Limits,
    *,
    is_propagator: bool = False,
) -> qutip.solver.Result:
    """Do the work of `sesolve` or `mesolve`, with the options that were ``given``."""
    began, times, options = time.perf_counter(), problem.times, with_defaults(given)
    e_ops = checked_e_ops(e_ops, list(problem.dims))

    def solve(model: Model) -> qutip.solver.Result:
        if solver == "sesolve" and problem.is_open:
            raise ValueError("H must be an operator, got a superoperator; use mesolve")
        name = "psi0" if solver == "sesolve" else "rho0"
        start = read_start(name, state, solver == "mesolve", problem.is_open)
        if e_ops and start.is_vectorised:
            raise UnsuitedError(
                f"{name} is a superoperator or a vectorised operator, and there are e_ops"
            )
        check_forwards(problem, times)
        recorder = Recorder(
            solver, start, model.layout, times, e_ops, options, expects_leaks=is_propagator
        )
        found = None
        if model.is_quadratic:
            found = solve_exactly(model, start, times, options, recorder)
        if found is None:
            watch = EdgeWatch(problem, model.layout.finite, start=state)
            found = solve_adaptively(model, start, times, given, limits, recorder, watch)
        stats, enough = found
        if start.is_density:
            stats["num_collapse"] = len(model.baths)
        return recorder.finish(began, stats, enough)

    try:
        return problem.solved(solve)
    except UnsuitedError as error:
        obstacle = error
    problem.check_no_modes(obstacle)
    return solve_as_given(solver, problem, obstacle, state, e_ops, given)
