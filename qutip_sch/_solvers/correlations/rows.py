"""Correlations on the adaptive route: the state at each t, and a row from each."""

from typing import Any

import numpy as np

from ..._adaptive import Demands, Run, integrator_options, may_move
from ..._adaptive.fock import (
    STILL,
    Equation,
    State,
    in_frame,
    modes_first,
    populations,
    users_space,
    warn_of_cap,
)
from ..._base import Complexes
from ..._ladder import matrix_on
from ..._model import Limits, Model, Start, with_defaults
from ..record import EdgeWatch, Progress
from ..steady import settle
from .regression import Regression, Row, Task
from .request import Grid, Sandwich, Sharing

_RTOL = 1e-8  # enough for 1e-6, as a delay is shorter than most runs
_ROUGH = {"atol": 1e-8, "rtol": 1e-5}  # for a run that only shows where the state goes
_ROUGH_CUTOFF = 1e-4
_FAINTEST = 1e-8  # mean of B, relative to its coefficients, that is sought to relative accuracy


def _row(task: Task, regression: Regression) -> Row:
    return regression(task)


def _shared_out(
    regression: Regression, tasks: list[Task], sharing: Sharing, options: dict[str, Any]
) -> list[Row]:
    rows = sharing.map(
        _row,
        tasks,
        task_args=(regression,),
        map_kw=sharing.settings,
        progress_bar=options["progress_bar"] or "",
        progress_bar_kwargs=options["progress_kwargs"],
    )
    if any(row is None for row in rows):
        raise TimeoutError("the map stopped before every row was done; raise map_kw['timeout']")
    return rows


def _options(given: dict[str, Any], limits: Limits) -> dict[str, Any]:
    rtol = min(_RTOL, max(limits.cutoff_tol, 1e-13))
    return integrator_options({"rtol": rtol} | given, limits.cutoff_tol)


def _tasks(states: list[State], ops: Sandwich, grid: Grid, frame: Any) -> list[Task]:
    return [
        Task(t, grid.taus[is_wanted], state, *(in_frame(op.at(t), frame) for op in ops[::2]))
        for t, is_wanted, state in zip(grid.times.tolist(), grid.is_wanted, states, strict=True)
    ]


def _from_steady_state(
    model: Model, ops: Sandwich, grid: Grid, given: dict[str, Any], limits: Limits, watch: EdgeWatch
) -> tuple[Regression, list[Task]]:
    """Nothing moves far from there, so the steady state's own frame serves throughout."""
    space, frame, array = settle(model, ops.degree, False, limits).state
    watch.note(populations(array, True))
    observed = [in_frame(term.polynomial, frame) for term in ops.middle.terms]
    entries = [matrix_on(polynomial, space.levels) for polynomial in observed]
    usual = sum(
        float(np.abs(value * array[column, row, 0]).sum()) for row, column, value in entries
    )
    options = _options(given, limits)
    faintness = min(1, max(_FAINTEST, 100 * usual / (ops.middle.largest_coefficient or 1)))
    # g² of a faint field is a ratio of tiny numbers, and some integrators weigh only the norm.
    rtol = max(1e-13, min(1, 100 * faintness) * options["rtol"])
    options |= {"atol": faintness * options["atol"], "rtol": rtol} | given
    if any(element != STILL for element in frame):
        model = Equation.of(model).seen_from(frame).as_model(model.layout)
    regression = Regression(model, ops.middle, observed, options, limits, True, False, False)
    return regression, _tasks([State.at_rest(space, array)] * len(grid.times), ops, grid, frame)


def _would_move(
    model: Model, first: State, grid: Grid, given: Any, limits: Limits, watch: EdgeWatch
) -> bool:
    """Follow rho roughly through the delays, and say whether it takes a frame."""
    options = integrator_options(given | _ROUGH, _ROUGH_CUTOFF)
    demands = Demands(0, False, True, options["atol"], may_move(options))
    start, *ends = grid.span.tolist()
    for end in set(ends) - {start}:
        rough = limits._replace(cutoff_tol=_ROUGH_CUTOFF)
        run = Run(model, first, np.array([start, end]), demands, [], options, rough)
        for report in run.onwards():
            watch.note(populations(report.states.arrays[-1], True))
            if run.moved and not watch.subsystems:
                return True
        if run.moved:
            return True
    return False


def _from_start(
    model: Model,
    start: Start,
    ops: Sandwich,
    grid: Grid,
    given: dict[str, Any],
    limits: Limits,
    watch: EdgeWatch,
) -> tuple[Regression, list[Task], Row]:
    options = _options(given, limits)
    first = State.at_rest(users_space(model.layout), modes_first(start.array, model.layout))
    moves = start.is_positive and may_move(options)
    demands = Demands(ops.degree, False, start.is_positive, options["atol"], moves)
    states, earlier = [first], Row(np.empty(0, np.complex128), first.space.levels, 0.0)
    if len(grid.times) > 1:
        run = Run(model, first, grid.times, demands, [], options, limits)
        states = [
            report.states.at(k) for report in run.onwards() for k in range(len(report.indices))
        ]
        earlier = earlier._replace(levels=run.most_levels, error=run.error)
    is_led = moves and (
        _would_move(model, first, grid, given, limits, watch)
        or any(element != STILL for state in states for element in state.frame)
    )
    observed = [term.polynomial for term in ops.middle.terms]
    regression = Regression(
        model, ops.middle, observed, options, limits, start.is_positive, is_led, moves
    )
    return regression, _tasks(states, ops, grid, first.frame), earlier


def by_rows(
    model: Model,
    start: Start | None,
    ops: Sandwich,
    grid: Grid,
    given: dict[str, Any],
    limits: Limits,
    sharing: Sharing,
    watch: EdgeWatch,
) -> Complexes:
    """Return the wanted entries of the grid, from the steady state if there is no ``start``."""
    if start is None:
        regression, tasks = _from_steady_state(model, ops, grid, given, limits, watch)
        runs: list[Row] = []
    else:
        regression, tasks, *runs = _from_start(model, start, ops, grid, given, limits, watch)
    is_stationary = start is None and all(op.is_constant for op in ops)
    if is_stationary:
        tasks = [tasks[0]._replace(t=0.0, taus=grid.taus)]
    is_constant = model.is_constant and ops.middle.is_constant
    if is_constant and len(tasks) > 2 and not regression.is_led and grid.taus.min() >= 0:
        progress = Progress(with_defaults(given))
        rows = regression.all_at_once(tasks, grid.taus)
        progress.finish()
    else:
        rows = _shared_out(regression, tasks, sharing, with_defaults(given))
    worst = max([*runs, *rows], key=lambda row: row.error)
    if worst.error > 2 * limits.cutoff_tol:
        warn_of_cap(model.layout, worst.levels, worst.error, limits)
    watch.warn()
    if is_stationary:
        return np.asarray(rows[0].values[grid.is_wanted.nonzero()[1]])
    return np.concatenate([row.values for row in rows])
