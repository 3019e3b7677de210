"""Correlations on the adaptive route: for each t, C rho A evolves as a state would."""

from typing import Any, NamedTuple

import numpy as np

from ..._base import Complexes, Reals
from ..._ladder import Polynomial, combination, matrix_on
from ..adaptive import Demands, Run, evolved_operator, integrator_options, may_move
from ..fock import (
    STILL,
    Equation,
    State,
    in_frame,
    modes_first,
    populations,
    users_space,
    warn_of_cap,
)
from ..model import Limits, Model, Operator, Start, with_defaults
from ..record import EdgeWatch, Progress
from ..steady import settle
from .request import Grid, Sandwich, Sharing

_RTOL = 1e-8  # enough for 1e-6, as a delay is shorter than most runs
_ROUGH = {"atol": 1e-8, "rtol": 1e-5}  # for a run that only shows where the state goes
_ROUGH_CUTOFF = 1e-4
_FAINTEST = 1e-8  # mean of B, relative to its coefficients, that is sought to relative accuracy


def sandwiched(state: State, left: Polynomial, right: Polynomial) -> tuple[State, Complexes]:
    """Return rho on enough levels for ``right rho left``, and that product."""
    more = [max(left.degree_in(k), right.degree_in(k)) for k in range(len(state.frame))]
    state = state.on(state.space.on(np.add(state.space.levels, more)))
    if state.array.ndim == 2:
        state = state._replace(array=(state.array @ state.array.conj().T)[:, :, None])
    on_left, on_right = (
        matrix_on(in_frame(op, state.frame), state.space.levels).to_csr(state.space.size)
        for op in (right, left)
    )
    return state, (on_right.T @ (on_left @ state.array[:, :, 0]).T).T


class _Row(NamedTuple):
    """Values at the delays, and the levels and the cutoff error that they came with."""

    values: Complexes
    levels: tuple[int, ...]
    error: float


class _Task(NamedTuple):
    t: float
    taus: Reals
    state: State
    left: Polynomial
    right: Polynomial


class _Regression(NamedTuple):
    """What all rows share. It is sent to other processes, so it must pickle."""

    model: Model
    middle: Operator
    observed: list[Polynomial]  # its terms, in the frame of the model
    options: dict[str, Any]
    limits: Limits
    is_positive: bool  # rho
    is_led: bool  # by rho, which a frame can follow as it cannot follow C rho A
    may_move: bool

    def _start(self, task: _Task) -> tuple[State, bool, Complexes]:
        """Return matrices of unit size, whether they are a state, and their weights in C rho A."""
        rho, matrix = sandwiched(task.state, task.left, task.right)
        is_state = (
            self.is_positive and not combination([(1, task.left.dag()), (-1, task.right)]).terms
        )
        size = abs(matrix.trace()) if is_state else float(np.abs(matrix).max())
        matrix = matrix / (size or 1)
        if is_state or not self.is_led:
            return rho._replace(array=matrix[:, :, None]), is_state, np.array([size + 0j])
        parts = rho.array[:, :, 0], (matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j
        return rho._replace(array=np.stack(parts, axis=2)), False, size * np.array([0, 1, 1j])

    def __call__(self, task: _Task) -> _Row:
        state, is_state, weights = self._start(task)
        means = np.zeros((len(task.taus), len(self.observed)), np.complex128)
        levels, error = state.space.levels, 0.0
        moves = self.may_move and (is_state or self.is_led)
        demands = Demands(self.middle.degree, False, is_state, self.options["atol"], moves)
        for sign, chosen in ((1, task.taus >= 0), (-1, task.taus < 0)):
            if not (chosen.any() and weights.any()):
                continue
            delays, where = np.unique(np.append(0, sign * task.taus[chosen]), return_inverse=True)
            times = task.t + sign * delays
            run = Run(self.model, state, times, demands, self.observed, self.options, self.limits)
            found = [report.means for report in run.onwards(weights)]
            means[chosen] = np.concatenate(found)[where[1:]]
            levels, error = run.most_levels, max(error, run.error)
        terms = zip(means.T, self.middle.weighted(task.t + task.taus), strict=True)
        values = sum((mean * weight for mean, (_, weight) in terms), np.zeros(len(means), complex))
        return _Row(values, levels, error)

    def all_at_once(self, tasks: list[_Task], taus: Reals) -> list[_Row]:
        """If nothing depends on time, evolve B once, on the levels that a mixture of rows needs."""
        starts = [self._start(task) for task in tasks]
        spaces = [state.space for state, _, _ in starts]
        space = spaces[0].on(np.max([space.levels for space in spaces], axis=0))
        phases = np.exp(1j * np.arange(len(tasks)) ** 2)  # so that nothing cancels
        mixture = sum(
            phase * state.on(space).array
            for phase, (state, _, _) in zip(phases, starts, strict=True)
        )
        delays = np.unique(np.append(0, taus))
        demands = Demands(self.middle.degree, False, False, self.options["atol"], False)
        first = State.at_rest(space, np.asarray(mixture))
        run = Run(self.model, first, delays[[0, -1]], demands, [], self.options, self.limits)
        for _ in run.onwards():
            pass
        space = space.on(run.most_levels)
        rows = np.array([size * state.on(space).array.ravel() for state, _, size in starts])
        op = combination((1, polynomial) for polynomial in self.observed)
        later = evolved_operator(Equation.of(self.model), space, op, delays, self.options)
        values = np.array([rows @ weights for weights in later])
        return [
            _Row(row[np.searchsorted(delays, task.taus)], space.levels, run.error)
            for row, task in zip(values.T, tasks, strict=True)
        ]


def _row(task: _Task, regression: _Regression) -> _Row:
    return regression(task)


def _shared_out(
    regression: _Regression, tasks: list[_Task], sharing: Sharing, options: dict[str, Any]
) -> list[_Row]:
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


def _tasks(states: list[State], ops: Sandwich, grid: Grid, frame: Any) -> list[_Task]:
    return [
        _Task(t, grid.taus[is_wanted], state, *(in_frame(op.at(t), frame) for op in ops[::2]))
        for t, is_wanted, state in zip(grid.times.tolist(), grid.is_wanted, states, strict=True)
    ]


def _from_steady_state(
    model: Model, ops: Sandwich, grid: Grid, given: dict[str, Any], limits: Limits, watch: EdgeWatch
) -> tuple[_Regression, list[_Task]]:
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
    regression = _Regression(model, ops.middle, observed, options, limits, True, False, False)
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
) -> tuple[_Regression, list[_Task], _Row]:
    options = _options(given, limits)
    first = State.at_rest(users_space(model.layout), modes_first(start.array, model.layout))
    moves = start.is_positive and may_move(options)
    demands = Demands(ops.degree, False, start.is_positive, options["atol"], moves)
    states, earlier = [first], _Row(np.empty(0, np.complex128), first.space.levels, 0.0)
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
    regression = _Regression(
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
        runs: list[_Row] = []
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
