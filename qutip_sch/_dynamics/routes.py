"""Choosing a route for an evolution."""

import time
from typing import Any

import numpy as np
import qutip

from .adaptive import solve_adaptively
from .as_given import solve_as_given
from .exact import solve_exactly
from .model import Limits, Model, Problem, UnsuitedError, read_start, with_defaults
from .record import EdgeWatch, Recorder, checked_e_ops


def _check_forwards(problem: Problem) -> None:
    times = problem.times
    if problem.is_open and (back := np.flatnonzero(np.diff(times) < 0)).size:
        raise ValueError(
            "tlist must not decrease if there are collapse operators, got "
            f"{times[back[0] + 1]:g} after {times[back[0]]:g}"
        )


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
        _check_forwards(problem)
        recorder = Recorder(
            solver, start, model.layout, times, e_ops, options, expects_leaks=is_propagator
        )
        if model.is_quadratic and len(model.layout.modes) == 1:
            stats, enough = solve_exactly(model, start, times, options, recorder)
        else:
            watch = EdgeWatch(problem, model.layout.finite)
            stats, enough = solve_adaptively(model, start, times, given, limits, recorder, watch)
        if start.is_density:
            stats["num_collapse"] = len(model.baths)
        return recorder.finish(began, stats, enough)

    try:
        return problem.solved(solve)
    except UnsuitedError as error:
        obstacle = error
    if problem.modes:
        raise ValueError(f"modes must be empty for this model, because {obstacle}")
    return solve_as_given(solver, problem, obstacle, state, e_ops, given)
