"""Correlations on the adaptive route: the state at each t, and a row from each."""

import itertools
from typing import Any

import numpy as np

from ..._adaptive import (
    Schedule,
    State,
    WantedAccuracy,
    is_still,
    of_operators,
    of_state,
    wanted_accuracy,
    warn_of_cap,
)
from ..._base import Complexes, Reals
from ..._ladder import product
from ..._model import Limits, Model, Start, warn_of_reading, with_defaults
from ..record import EdgeWatch, Progress, Stats, adaptive_stats
from ..steady import settle
from .regression import Regression, Row, Task
from .request import Grid, Sandwich, Sharing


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


def _schedules(model: Model, grid: Grid, accuracy: WantedAccuracy) -> dict[int, Schedule]:
    """Fit the coefficients once for all the rows, in each direction that time runs."""
    _, earliest, latest = grid.span
    ends = np.add.outer(grid.times[[0, -1]], grid.taus).clip(earliest, latest)
    times = np.concatenate([grid.span, grid.times, ends.ravel()])
    signs = (1, -1) if grid.taus.min() < 0 else (1,)
    return {sign: Schedule(model, np.unique(sign * times), sign, accuracy) for sign in signs}


def _states_from(
    start: Start, regression: Regression, ops: Sandwich, times: Reals
) -> tuple[list[State], list[Row]]:
    """Return the state at each time, on levels that suffice for A B C, and a row of no values."""
    first = State.of_start(start, regression.model.layout)
    if len(times) == 1:
        return [first], []
    observed = [
        product(product(left.polynomial, middle.polynomial), right.polynomial)
        for left, middle, right in itertools.product(*(op.terms for op in ops))
    ]
    members = of_state(first) if start.is_positive else of_operators(first)
    run = regression.run(members, times, observed)
    states = [state for report in run.reports(True) for state in report.each_state()]
    return states, [Row(np.empty(0, np.complex128), run.usage)]


def by_rows(
    model: Model,
    start: Start | None,
    ops: Sandwich,
    grid: Grid,
    user_options: dict[str, Any],
    limits: Limits,
    sharing: Sharing,
    watch: EdgeWatch,
) -> tuple[Complexes, Stats]:
    """Return the wanted entries of the grid and the stats. With no ``start``, rho is steady."""
    accuracy = wanted_accuracy(user_options, limits, bool(model.baths), False)
    is_positive = start is None or start.is_positive
    schedules = _schedules(model, grid, accuracy)
    regression = Regression(model, ops.middle, accuracy, schedules, is_positive, watch.edges)
    runs, earlier_error = list[Row](), 0.0
    if start is None:
        # A state that ends abruptly rings at the top levels' frequencies, which the steps would
        # have to follow. For a single mode it is cheaper to solve for its whole tail.
        settled = settle(model, ops.degree, len(model.layout.modes) == 1, limits)
        watch.note(settled.state.finite_populations)
        states, earlier_error = [settled.state] * len(grid.times), settled.error
    else:
        states, runs = _states_from(start, regression, ops, grid.times)
    is_stationary = start is None and all(op.is_constant for op in ops)
    delays = [grid.taus] if is_stationary else [grid.taus[wanted] for wanted in grid.is_wanted]
    tasks = [
        Task(t, taus, state, ops.left.at(t), ops.right.at(t))
        for t, taus, state in zip(grid.times.tolist(), delays, states, strict=False)
    ]
    rows, is_constant = None, model.is_constant and ops.middle.is_constant
    is_in_laboratory = all(is_still(state.frame) for state in states)
    if is_constant and len(tasks) > 2 and is_in_laboratory and grid.taus.min() >= 0:
        progress = Progress(with_defaults(user_options))
        rows = regression.all_at_once(tasks, grid.taus)
        progress.finish()
    rows = rows or _shared_out(regression, tasks, sharing, with_defaults(user_options))
    usages = [row.usage for row in (*runs, *rows)]
    levels = np.max([usage.levels for usage in usages], axis=0).tolist()
    error = max(usage.error for usage in usages)
    if error > 2 * limits.cutoff_tol:
        warn_of_cap(model.layout, levels, error, limits)
    watch.note_peaks(is_positive * np.max([usage.watched_peaks for usage in usages], axis=0))
    watch.warn()
    moved = {mode for usage in usages for mode in usage.moved}
    least_sure = max(usages, key=lambda usage: usage.reading_error)
    warn_of_reading(model.layout, least_sure.photons, least_sure.reading_error)
    error = max(error, earlier_error, least_sure.reading_error, watch.most)
    stats = adaptive_stats(model.layout, "regression theorem", levels, moved, error)
    if is_stationary:
        return np.asarray(rows[0].values[grid.is_wanted.nonzero()[1]]), stats
    return np.concatenate([row.values for row in rows]), stats
