"""One call of `sesolve` or `mesolve`, on whichever route it takes."""

import contextlib
import math
import time
from typing import Any

import qutip

from ..._adaptive import Figures, occupied_levels, wanted_accuracy, wells_of, within_wells
from ..._model import (
    Limits,
    Model,
    Observables,
    Problem,
    Start,
    UnsuitedError,
    check_forwards,
    model_as_written,
    observables_as_written,
    read_observables,
    read_start,
    with_defaults,
)
from ..as_given import solve_as_given
from ..record import (
    EdgeWatch,
    Enough,
    Recorder,
    as_given_stats,
    checked_e_ops,
    named_e_ops,
    warn_of_cut_start,
)
from ..routes import solved_by_route
from .adaptive import figures_of_run, solve_adaptively
from .exact import solve_exactly

_FEWEST_FOR_ENGINE = 64  # states of a model that goes as given; fewer are QuTiP's to the last bit


class Evolution:
    """What the ``solver`` was asked for, with the options that the user has set.

    A propagator ``expects_leaks``, so the probability that its levels lose is no cause to warn.
    """

    def __init__(
        self,
        solver: str,
        problem: Problem,
        state: qutip.Qobj,
        e_ops: Any,
        user_options: dict[str, Any],
        limits: Limits,
        *,
        cut: bool = True,
        expects_leaks: bool = False,
    ) -> None:
        self._began = time.perf_counter()
        self._solver, self._problem, self._state = solver, problem, state
        self._user_options, self._limits, self._expects_leaks = user_options, limits, expects_leaks
        self._e_ops = checked_e_ops(e_ops, list(problem.dims), problem.state_dims)
        self._cut, self._name = cut, "rho0" if solver == "mesolve" else "psi0"
        problem.read_along(named_e_ops(self._e_ops).values())

    def _start(self) -> Start:
        problem, is_master_equation = self._problem, self._solver == "mesolve"
        if problem.is_open and not is_master_equation:
            raise ValueError("H must be an operator, got a superoperator; use mesolve")
        start = read_start(self._name, self._state, is_master_equation, problem.is_open)
        if self._e_ops and start.is_vectorised:
            raise UnsuitedError(
                f"{self._name} is a superoperator or a vectorised operator, and there are e_ops"
            )
        check_forwards(problem, problem.times)
        return start

    def _recorder(
        self, model: Model, start: Start, observables: Observables | None = None
    ) -> Recorder:
        layout, times, options = (
            model.layout,
            self._problem.times,
            with_defaults(self._user_options),
        )
        if observables is None:
            named = named_e_ops(self._e_ops) if start.has_means else {}
            observables = read_observables(named, layout, times, self._problem.observed)
        asked = times, self._e_ops, observables, options
        return Recorder(self._solver, start, layout, *asked, expects_leaks=self._expects_leaks)

    def _finish(
        self, model: Model, recorder: Recorder, stats: dict[str, Any], enough: Enough
    ) -> qutip.solver.Result:
        if stats["route"] != "as given":
            warn_of_cut_start(self._name, recorder.start, model.layout)
        if recorder.start.is_density:
            stats["num_collapse"] = len(model.baths)
        return recorder.finish(self._began, stats, enough)

    def exact(self, model: Model) -> qutip.solver.Result | None:
        """Return the result from the closed forms, if they can give all that is asked."""
        start, options = self._start(), with_defaults(self._user_options)
        recorder = self._recorder(model, start)
        tolerance = None if self._cut else self._limits.cutoff_tol
        found = solve_exactly(model, start, self._problem.times, options, recorder, tolerance)
        return found and self._finish(model, recorder, *found)

    def adaptive(self, model: Model) -> qutip.solver.Result:
        """Return the result on as many levels as the state needs."""
        problem, start, limits = self._problem, self._start(), self._limits
        recorders = [self._recorder(model, start)]
        observables, times = recorders[0].observables, problem.times
        state = self._state if problem.state_dims == problem.dims else None
        wants_states = recorders[0].wants_state(len(times) - 1)

        def solve(model: Model) -> tuple[Recorder, dict[str, Any], Enough]:
            recorder = recorders.pop() if recorders else self._recorder(model, start, observables)
            watch = EdgeWatch(problem, model.layout.finite, start=state)
            asked = start, times, self._user_options, limits, recorder, watch, self._cut
            return recorder, *solve_adaptively(model, *asked)

        def figures_of(model: Model) -> Figures | None:
            accuracy = wanted_accuracy(self._user_options, limits, bool(model.baths), wants_states)
            return figures_of_run(model, start, times, accuracy, observables)

        if not (wells := wells_of(model, problem.first, problem.last)):
            return self._finish(model, *solve(model))
        tolerance = limits.cutoff_tol
        occupied = occupied_levels(start, model.layout, tolerance**2)
        found, plateau = within_wells(model, wells, solve, figures_of, tolerance, occupied)
        if plateau:
            plateau.report(found[1], tolerance)
        return self._finish(model, *found)

    def _as_given_on_engine(self, obstacle: UnsuitedError) -> qutip.solver.Result | None:
        """Return the result of a large open model of short oscillators; None for any other."""
        problem, user_options = self._problem, self._user_options
        is_large = problem.is_open and math.prod(problem.dims) >= _FEWEST_FOR_ENGINE
        if not is_large or "method" in user_options or self._solver != "mesolve":
            return None
        watch = EdgeWatch(problem, range(len(problem.dims)), str(obstacle), self._state)
        start = self._start()
        if not (watch.subsystems and start.has_means and start.is_positive):
            return None
        model, limits = model_as_written(problem), self._limits._replace(max_states=None)
        recorder = self._recorder(model, start, observables_as_written(named_e_ops(self._e_ops)))
        stats, enough = solve_adaptively(
            model, start, problem.times, user_options, limits, recorder, watch, True
        )
        stats = as_given_stats(problem.dims, stats["method"], watch.most)
        return self._finish(model, recorder, stats, enough)

    def as_given(self, obstacle: UnsuitedError) -> qutip.solver.Result:
        """Return the result on the user's own levels."""
        problem = self._problem
        problem.check_no_modes(obstacle)
        with contextlib.suppress(UnsuitedError):  # which leaves the model to QuTiP
            if result := self._as_given_on_engine(obstacle):
                return result
        return solve_as_given(
            self._solver, problem, obstacle, self._state, self._e_ops, self._user_options
        )

    def result(self) -> qutip.solver.Result:
        """Return the result, by the route that suits the model."""
        return solved_by_route(
            self._problem, exact=self.exact, adaptive=self.adaptive, as_given=self.as_given
        )
