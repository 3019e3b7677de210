"""The regression theorem on the adaptive route: C rho A evolves as a state would."""

from typing import NamedTuple

import numpy as np

from ..._adaptive import (
    Members,
    Run,
    Schedule,
    Space,
    State,
    Usage,
    WantedAccuracy,
    heisenberg_operators,
    of_operators,
    of_state,
)
from ..._base import Complexes, Reals
from ..._ladder import Polynomial, combination
from ..._model import Model, Operator


class Row(NamedTuple):
    """Values at the delays, and the levels and the cutoff error that they came with."""

    values: Complexes
    usage: Usage


class Task(NamedTuple):
    """One row of the grid: the time, its delays, and rho, A and C at that time."""

    t: float
    taus: Reals
    rho: State
    left: Polynomial
    right: Polynomial


class _Product(NamedTuple):
    """C rho A, and a positive matrix that goes wherever it does, if one is known."""

    state: State
    guide: Complexes | None
    is_positive: bool

    def members(self) -> Members:
        return of_state(self.state) if self.is_positive else of_operators(self.state, self.guide)


def _unit_trace(matrix: Complexes) -> Complexes:
    return np.asarray(matrix / (matrix.trace().real or 1))


class Regression(NamedTuple):
    """What all rows share. It is sent to other processes, so it must pickle."""

    model: Model
    middle: Operator
    accuracy: WantedAccuracy
    schedules: dict[int, Schedule]
    is_positive: bool  # whether rho is
    watched: Reals  # the edges of the finite subsystems

    def _product(self, task: Task) -> _Product:
        rho = task.rho.as_density()
        space, (right, left_adjoint) = rho.matrices_of([task.right, task.left.dag()])

        def sandwich(first: Complexes, second: Complexes) -> Complexes:
            """Return first rho second†."""
            return np.asarray((second.conj() @ (first @ rho.array[0]).T).T)

        state = State(space, rho.frame, sandwich(right, left_adjoint)[None], True)
        is_symmetric = combination([(1, task.left.dag()), (-1, task.right)]).is_zero
        if is_symmetric or not self.is_positive:
            return _Product(state, None, self.is_positive)
        # By Cauchy and Schwarz these two bound the rows and the columns of C rho A at all delays.
        guide = sum(_unit_trace(sandwich(side, side)) for side in (right, left_adjoint))
        return _Product(state, np.asarray(guide), False)

    def run(self, members: Members, times: Reals, observed: list[Polynomial] | None = None) -> Run:
        """Return a run of the model, which takes the means of B unless others are ``observed``."""
        return Run(
            self.model,
            members,
            times,
            observed or [term.polynomial for term in self.middle.terms],
            self.accuracy,
            may_move=self.is_positive,
            watched=self.watched,
            schedules=self.schedules,
        )

    def __call__(self, task: Task) -> Row:
        product = self._product(task)
        means = np.zeros((len(task.taus), len(self.middle.terms)), np.complex128)
        usage = Usage(list(product.state.space.levels), np.zeros(len(self.watched)))
        for sign, chosen in ((1, task.taus >= 0), (-1, task.taus < 0)):
            if not (chosen.any() and product.state.array.any()):
                continue
            delays, where = np.unique(np.append(0, sign * task.taus[chosen]), return_inverse=True)
            run = self.run(product.members(), task.t + sign * delays)
            found = [report.means[:, 0] for report in run.reports() if report.indices]
            means[chosen] = np.concatenate(found)[where[1:]]
            usage = run.usage if run.usage.error >= usage.error else usage
        terms = zip(means.T, self.middle.weighted(task.t + task.taus), strict=True)
        values = sum((mean * weight for mean, (_, weight) in terms), np.zeros(len(means), complex))
        return Row(values, usage)

    def all_at_once(self, tasks: list[Task], taus: Reals) -> list[Row] | None:
        """If nothing depends on time, evolve B once, on the levels that a mixture of rows needs.

        Return None if the rows are better followed by frames, each by its own.
        """
        products = [self._product(task) for task in tasks]
        space = Space.union([product.state.space for product in products])
        guides = (product.members().state.first_member().on(space) for product in products)
        total = np.asarray(sum(guide.array for guide in guides))
        mixture = products[0].state._replace(space=space, array=total)
        delays = np.unique(np.append(0, taus))
        run = self.run(of_state(mixture), delays[[0, -1]])
        for _ in run.reports():
            if run.usage.moved:
                return None
        generator = run.widest_generator(space)
        rows = np.array([each.state.on(generator.space).array[0].T.ravel() for each in products])
        middle = self.middle.at(0.0)
        batches = heisenberg_operators(self.model, generator, middle, delays, self.accuracy)
        values = np.concatenate([batch.reshape(len(batch), -1) @ rows.T for batch in batches])
        return [
            Row(row[np.searchsorted(delays, task.taus)], run.usage)
            for row, task in zip(values.T, tasks, strict=True)
        ]
