"""What can be asked of a steady state, and the answers of the adaptive route."""

import functools
from typing import Protocol

from ..._adaptive import Figures, Space, State, in_frame, wells_of, within_wells
from ..._base import Complexes, cost
from ..._ladder import Layout, Rotation
from ..._model import Limits, Model, Operator, Problem
from ..record import EdgeWatch, Stats
from .judging import Wanted
from .periodic import PeriodicTrials
from .search import Search, Settled
from .timing import Timing
from .trials import Trials


class SteadyState(Protocol):
    """A state of the infinite space. Each result has a row for each time that is wanted."""

    stats: Stats

    def means(self, op: Operator) -> Complexes:
        """Return the means of a constant polynomial."""

    def rotation_means(self, rotation: Rotation) -> Complexes:
        """Return the means of a rotation."""

    def matrices(self, layout: Layout) -> Complexes:
        """Return the elements on the layout's dims."""

    def levels(self, tail: float) -> list[int]:
        """Return the levels that leave out at most this fraction of each mode."""


def watch_edges(problem: Problem, layout: Layout, state: State) -> float:
    """Warn of finite subsystems that look like oscillators and are full; return how full."""
    watch = EdgeWatch(problem, layout.finite)
    for rho in state.array if watch.subsystems else ():
        watch.note(state._replace(array=rho[None]).finite_populations)
    watch.warn()
    return watch.most


class StateOnLevels:
    """A `SteadyState` that is found on as many levels as what is ``wanted`` needs."""

    def __init__(
        self, problem: Problem, model: Model, timing: Timing, wanted: Wanted, limits: Limits
    ) -> None:
        def search(model: Model) -> Search:
            if timing.period is None:
                return Search(Trials(model, wanted, limits.cutoff_tol), limits)
            return Search(
                PeriodicTrials(model, wanted, limits, timing.period), limits, timing.period
            )

        def solve(model: Model) -> tuple[Trials, Settled]:
            return (found := search(model)).trials, found.settle()

        def figures_of(model: Model) -> Figures:
            return wanted.figures(search(model).converged(limits.cutoff_tol).state, model.layout)

        wells = wells_of(model, 0.0, timing.period or 0.0)
        (trials, settled), plateau = within_wells(
            model, wells, solve, figures_of, limits.cutoff_tol
        )
        if not isinstance(trials, PeriodicTrials):
            self._state = settled.state
        else:
            size = 48 * timing.length * settled.state.space.size**2
            cost.fits_in_memory(size, f"the state at {timing.length} times", "use a shorter tlist")
            evolved = functools.partial(trials.evolved, settled.generator, settled.state.array[0])
            matrices = timing.values(evolved, lambda: trials.schedule, limits.cutoff_tol / 10)
            traces = matrices.trace(axis1=1, axis2=2).real[:, None, None]
            self._state = settled.state._replace(array=matrices / traces)
        error = max(settled.error, watch_edges(problem, model.layout, self._state))
        self.stats = settled._replace(error=error).stats(model)
        if plateau:
            plateau.report(self.stats, limits.cutoff_tol)

    def means(self, op: Operator) -> Complexes:
        return self._state.means(in_frame(op.at(0.0), self._state.frame))

    def rotation_means(self, rotation: Rotation) -> Complexes:
        return self._state.means_of_rotation(rotation)

    def matrices(self, layout: Layout) -> Complexes:
        return self._state.in_laboratory(Space.of_layout(layout)).array

    def levels(self, tail: float) -> list[int]:
        each = (self._state._replace(array=rho[None]) for rho in self._state.array)
        return [
            max(own) for own in zip(*(one.laboratory_levels(tail) for one in each), strict=True)
        ]
