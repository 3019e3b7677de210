"""One call of `steadystate` or `steadystate_expect`, on whichever route it takes."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Complexes, cost, to_qobj, warn
from ..._ladder import Layout
from ..._model import (
    CollapseLike,
    Limits,
    Model,
    Observables,
    Problem,
    Reading,
    UnsuitedError,
    WrongKindError,
    check_given_periodic,
    read_observables,
    uncertainty_of_means,
    warn_of_reading,
)
from ..as_given import cycle_as_given, start_watch, steady_as_given
from ..record import (
    CutObservable,
    Stats,
    advice,
    as_given_stats,
    describe,
    named_e_ops,
    warn_of_observables,
    with_times,
)
from ..routes import solved_by_route
from .gaussian import GaussianState, InexactError
from .judging import Wanted
from .states import StateOnLevels, SteadyState
from .timing import Timing

_Answer = TypeVar("_Answer")

_WHOLE = 0.01  # of cutoff_tol, that an uncut state may lose, as its tail counts for more in a mean
_LEAST_TAIL = 1e-14


def steady_problem(
    H: Any, c_ops: CollapseLike, modes: Any, args: Any = None, period: float | None = None
) -> Problem:
    """Check a model that is to have a steady state: a constant one, unless it has a ``period``."""
    span = np.zeros(1) if period is None else np.array([0, period])
    problem = Problem(H, c_ops, Reading(args or {}, 0.0), span, modes=modes)
    if not problem.is_open:
        raise WrongKindError(
            "there is no steady state without dissipation, and c_ops is missing or empty; pass "
            "the collapse operators as c_ops, or a Liouvillian as H"
        )
    if not problem.is_constant:
        if period is None:
            raise ValueError(
                "H and c_ops must be constant for a steady state; if they are periodic, pass "
                "period= to steadystate or steadystate_expect, and else run mesolve for a long time"
            )
        for user_op in problem.unmerged():
            check_given_periodic(user_op, period)
    return problem


class SteadyCall:
    """One call for a steady state. Results have a row for each time of ``timing``, or just one."""

    def __init__(
        self,
        H: Any,
        c_ops: CollapseLike,
        modes: Any,
        args: Any,
        timing: Timing,
        limits: Limits,
        tuning: Mapping[str, Any],
    ) -> None:
        self._began = time.perf_counter()
        self.problem = steady_problem(H, c_ops, modes, args, timing.period)
        self._timing = Timing(None, None) if self.problem.is_constant else timing
        self._limits, self._tuning, self._stats = limits, tuning, Stats()

    def stats(self, solver: str) -> Stats:
        """Return what is told of the route that was taken."""
        return with_times(self._stats, solver, self._began)

    def _solved(
        self,
        answer: Callable[[Model, Callable[[Wanted], SteadyState]], _Answer],
        as_given: Callable[[UnsuitedError], _Answer],
    ) -> _Answer:
        """``answer`` is given the model, and a way to find a state that serves what it wants."""

        def noted(steady: SteadyState) -> SteadyState:
            self._stats = steady.stats
            return steady

        def exact(model: Model) -> _Answer | None:
            with contextlib.suppress(InexactError):
                steady = GaussianState(model, self._timing, self._limits)
                return answer(model, lambda _: noted(steady))
            return None

        def adaptive(model: Model) -> _Answer:
            known = self.problem, model, self._timing
            return answer(model, lambda wanted: noted(StateOnLevels(*known, wanted, self._limits)))

        return solved_by_route(self.problem, exact=exact, adaptive=adaptive, as_given=as_given)

    def _as_given(self, obstacle: UnsuitedError) -> list[qutip.Qobj]:
        problem, timing = self.problem, self._timing
        problem.check_no_modes(obstacle)
        watch, method = start_watch(problem, obstacle), self._tuning["method"]
        if timing.period is None:
            states = [steady_as_given(problem, watch, self._tuning)]
        else:
            cycle, method = cycle_as_given(problem, watch, timing.period), "propagator"
            matrices = timing.values(cycle, None, self._limits.cutoff_tol)
            states = self._wrapped(matrices, problem.dims)
        watch.warn()
        self._stats = as_given_stats(problem.dims, method, watch.most)
        return states

    @staticmethod
    def _wrapped(matrices: Complexes, dims: Any) -> list[qutip.Qobj]:
        hermitian = ((matrix + matrix.conj().T) / 2 for matrix in matrices)
        return [to_qobj(matrix, dims=[list(dims)] * 2, isherm=True) for matrix in hermitian]

    def _matrices(self, steady: SteadyState, layout: Layout) -> Complexes:
        size = (32 + 48 * self._timing.length) * float(math.prod(layout.dims)) ** 2
        request = f"a steady state with dims {list(layout.dims)}"
        cost.fits_in_memory(size, request, "pass e_ops to steadystate_expect")
        return steady.matrices(layout)

    def states(self, dims: tuple[int, ...], cut: bool) -> list[qutip.Qobj]:
        """Return the states on these dims, or if they are not ``cut``, on dims that hold them."""

        def answer(model: Model, find: Callable[[Wanted], SteadyState]) -> list[qutip.Qobj]:
            layout, modes = model.layout._replace(dims=dims), len(model.layout.modes)
            steady = find(Wanted((), layout.levels if cut else [math.inf] * modes))
            if not cut:
                tail = max(_WHOLE * self._limits.cutoff_tol / modes, _LEAST_TAIL)
                levels = np.maximum(steady.levels(tail), layout.levels)
                layout = layout._replace(dims=tuple(layout.with_levels(levels.tolist())))
            matrices = self._matrices(steady, layout)
            kept = float(matrices.trace(axis1=1, axis2=2).real.min())
            if cut and 1 - kept > TOLERATED_LOSS:
                cure = advice(layout, layout.lacking(steady.levels(0.99 * TOLERATED_LOSS / modes)))
                warn(
                    f"{describe(layout, max(0.0, kept), 'this state')}; {cure}, or pass cut=False. "
                    "steadystate_expect does not suffer from this"
                )
            return self._wrapped(matrices, layout.dims)

        def as_given(obstacle: UnsuitedError) -> list[qutip.Qobj]:
            if dims != self.problem.dims:
                raise ValueError(f"N must be left out for this model, because {obstacle}")
            return self._as_given(obstacle)

        return self._solved(answer, as_given)

    def _cut_means(
        self, steady: SteadyState, layout: Layout, e_ops: dict[Any, Any], reasons: dict[Any, str]
    ) -> dict[Any, Any]:
        """Return the means of operators that are known only on the user's levels."""
        matrices = self._matrices(steady, layout)
        cut = {key: CutObservable(e_ops[key], layout) for key in reasons}
        for observable in cut.values():
            for matrix in matrices:
                observable.note(np.abs(matrix.diagonal()), 1 - float(matrix.trace().real))
        warn_of_observables(cut, reasons)
        return {key: qutip.expect(e_ops[key], self._wrapped(matrices, layout.dims)) for key in cut}

    def means(self, e_ops: dict[Any, qutip.Qobj]) -> dict[Any, Any]:
        """Return an array for each operator, which is real if that is Hermitian."""
        problem, named = self.problem, named_e_ops(e_ops)
        problem.read_along(named.values())
        is_cast = qutip.settings.core["auto_real_casting"]

        def answer(model: Model, find: Callable[[Wanted], SteadyState]) -> dict[Any, Any]:
            observables = read_observables(named, model.layout, np.zeros(1), problem.observed)
            wanted = _wanted_for(observables, model.layout)
            steady, means = find(wanted), {}
            for key, op in observables.polynomials.items():
                values, is_real = steady.means(op), op.is_hermitian(op.sample(np.zeros(1)))
                means[key] = values.real if is_cast and is_real else values
            for key, rotation in observables.rotations.items():
                values = steady.rotation_means(rotation)
                means[key] = values.real if is_cast and rotation.is_hermitian else values
            if any(op.uncertainties for op in wanted.observed):
                photons = steady.levels(TOLERATED_LOSS)
                error = min(1.0, uncertainty_of_means(wanted.observed, model.layout, photons))
                warn_of_reading(model.layout, photons, error)
                self._stats["cutoff error"] = max(self._stats["cutoff error"], error)
            if observables.others:
                means |= self._cut_means(steady, model.layout, e_ops, observables.others)
            return means

        def as_given(obstacle: UnsuitedError) -> dict[Any, Any]:
            states = self._as_given(obstacle)
            return {key: qutip.expect(op, states) for key, op in e_ops.items()}

        return self._solved(answer, as_given)


def _wanted_for(observables: Observables, layout: Layout) -> Wanted:
    """A rotation sees all of the state, and an operator that is no polynomial the user's levels."""
    levels = layout.levels if observables.others else None
    whole = [math.inf] * len(layout.modes)
    polynomials = [op.at(0.0) for op in observables.polynomials.values()]
    return Wanted(polynomials, whole if observables.rotations else levels)
