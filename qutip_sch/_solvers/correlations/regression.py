"""The regression theorem on the adaptive route: C rho A evolves as a state would."""

from typing import Any, NamedTuple

import numpy as np

from ..._adaptive import Demands, Run, evolved_operator
from ..._adaptive.fock import (
    Equation,
    State,
    in_frame,
)
from ..._base import Complexes, Reals
from ..._ladder import Polynomial, combination, matrix_on
from ..._model import Limits, Model, Operator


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


class Row(NamedTuple):
    """Values at the delays, and the levels and the cutoff error that they came with."""

    values: Complexes
    levels: tuple[int, ...]
    error: float


class Task(NamedTuple):
    """One row: the time, its delays, and rho, A and C then."""

    t: float
    taus: Reals
    state: State
    left: Polynomial
    right: Polynomial


class Regression(NamedTuple):
    """What all rows share. It is sent to other processes, so it must pickle."""

    model: Model
    middle: Operator
    observed: list[Polynomial]  # its terms, in the frame of the model
    options: dict[str, Any]
    limits: Limits
    is_positive: bool  # rho
    is_led: bool  # by rho, which a frame can follow as it cannot follow C rho A
    may_move: bool

    def _start(self, task: Task) -> tuple[State, bool, Complexes]:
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

    def __call__(self, task: Task) -> Row:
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
        return Row(values, levels, error)

    def all_at_once(self, tasks: list[Task], taus: Reals) -> list[Row]:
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
            Row(row[np.searchsorted(delays, task.taus)], space.levels, run.error)
            for row, task in zip(values.T, tasks, strict=True)
        ]
