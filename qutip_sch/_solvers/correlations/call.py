"""One call of a correlation function, on whichever route it takes."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import qutip

from ..._adaptive import Figures, occupied_levels, wells_of, within_wells
from ..._base import Complexes, checks
from ..._model import (
    Limits,
    Model,
    Problem,
    Reading,
    UnsuitedError,
    check_forwards,
    given_options,
    read_args,
    read_start,
    space_of,
    with_defaults,
)
from ..record import EdgeWatch, Stats, as_given_stats, exact_stats, warn_of_cut_start, with_times
from ..routes import solved_by_route
from ..steady import steady_problem
from .as_given import from_qutip
from .moments import from_moments
from .request import (
    Grid,
    Sandwich,
    Sharing,
    checked_factor,
    read_factor,
)
from .rows import by_rows


def checked_problem(H: Any, state0: Any, c_ops: Any, args: Any, modes: Any, grid: Grid) -> Problem:
    """Check the model, the initial state and the times against each other."""
    if state0 is None:
        problem = steady_problem(H, c_ops, modes, read_args(args))
    else:
        dims = ("state0", space_of("state0", state0))
        reading = Reading(read_args(args), float(grid.times[0]))
        problem = Problem(
            H, c_ops, reading, grid.span, modes=modes, dims=dims, takes_other_levels=True
        )
        if state0.issuper or state0.isoperket:
            raise ValueError(f"state0 must be a ket or an operator, got type {state0.type!r}")
        check_forwards(problem, grid.times)
    if problem.is_open and grid.taus.min() < 0:
        raise ValueError(
            f"taulist must not be negative if there are collapse operators, got {grid.taus.min():g}"
            "; for two operators, exchange them and use reverse=True"
        )
    return problem


def correlation(
    problem: Problem,
    state0: qutip.Qobj | None,
    named: Sequence[tuple[str, Any]],
    grid: Grid,
    solver: Any,
    options: Any,
    limits: Limits,
    sharing: Sharing,
) -> tuple[Complexes, Stats]:
    """Return <A(t) B(t + tau) C(t)> for the three operators that are ``named``, and the stats."""
    began, user_options = time.perf_counter(), given_options(options)
    checks.choice("solver", solver, ("me", "es"))
    factors = [
        checked_factor(*factor, problem.dims, float(grid.times[0]), problem.state_dims)
        for factor in named
    ]
    start = None if state0 is None else read_start("state0", state0, True, problem.is_open)
    problem.read_along(factors)

    def sandwich(model: Model) -> Sandwich:
        if start is not None:
            warn_of_cut_start("state0", start, model.layout)
        times = grid.times, grid.later, grid.times
        return Sandwich(*map(read_factor, factors, [problem] * 3, [model.layout] * 3, times))

    def exact(model: Model) -> tuple[Complexes, Stats] | None:
        if not (ops := sandwich(model)).is_plain:
            return None
        found = from_moments(model, start, ops, grid, with_defaults(user_options))
        return found, exact_stats(model.layout)

    def adaptive(model: Model) -> tuple[Complexes, Stats]:
        ops, tolerance = sandwich(model), limits.cutoff_tol

        def solve(model: Model) -> tuple[Complexes, Stats]:
            watch = EdgeWatch(problem, model.layout.finite)
            return by_rows(model, start, ops, grid, user_options, limits, sharing, watch)

        def figures_of(model: Model) -> Figures:
            return [solve(model)[0] / math.prod(op.largest_coefficient or 1 for op in ops)]

        wells = wells_of(model, problem.first, problem.last)
        occupied = occupied_levels(start, model.layout, tolerance**2) if wells and start else None
        found, plateau = within_wells(model, wells, solve, figures_of, tolerance, occupied)
        if plateau:
            plateau.report(found[1], tolerance)
        return found

    def as_given(obstacle: UnsuitedError) -> tuple[Complexes, Stats]:
        theirs = {"method": "diag"} if solver == "es" else user_options
        return from_qutip(problem, obstacle, state0, factors, grid, theirs, sharing)

    values = np.zeros(grid.is_wanted.shape, np.complex128)
    stats = as_given_stats(problem.dims, "none, as no entry is wanted", 0.0)
    if grid.is_wanted.any():
        values[grid.is_wanted], stats = solved_by_route(
            problem, exact=exact, adaptive=adaptive, as_given=as_given
        )
    return values, with_times(stats, "correlation", began)
