"""The steady state under a periodic drive: the fixed point of the map over one period.

It is solved for as a constant model's is, with the change over a period in the place of the rate
of change. Each iteration is a run through one period.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._adaptive import (
    STILL,
    Equation,
    EvolutionCosts,
    Frame,
    Generator,
    Plan,
    Schedule,
    Stage,
    State,
    wanted_accuracy,
    weights_at,
)
from ..._base import Complexes, Reals
from ..._model import Limits, Model, uncertain_rate
from .costs import SteadyCosts
from .iteration import MOST_DIRECTIONS, Krylov, between_jumps
from .judging import Wanted
from .null_space import Iterated, Relaxation
from .trials import Edge, Setting, Trials

_RTOL, _PRECISE_RTOL, _ROUGH_RTOL = 1e-10, 1e-13, 1e-8  # of the steps
_HOPELESS_WORK = 1e15
_PHASES = 16  # at which the edge is looked at
_TURN = np.exp(1j)  # so that U has no eigenvalue at -1, as under a pump at twice the frequency


class _PeriodicCosts(SteadyCosts):
    def __init__(self, equation: Equation, usual: Reals, period: float) -> None:
        super().__init__(equation)
        self._evolution = EvolutionCosts(equation, usual, True, 1)
        self._evolution.length = period

    def work(self, plan: Plan, frame: Frame) -> float:
        if (iterating := self.of_iterating(plan)[0]) > _HOPELESS_WORK:
            return iterating
        stepping = self.iterations * self._evolution.stepping_work(plan, frame)
        return iterating + stepping

    def memory(self, plan: Plan) -> float:
        return self.of_iterating(plan)[1]


class PeriodicTrials(Trials):
    """Solves for the state at t = 0, and so at every multiple of the ``period``."""

    may_move, least_rounding = False, _PRECISE_RTOL

    def __init__(self, model: Model, wanted: Wanted, limits: Limits, period: float) -> None:
        self._period = period
        self._accuracy = wanted_accuracy({"rtol": _PRECISE_RTOL}, limits, True, False)
        self.schedule = Schedule(model, np.array([0, period]), 1, self._accuracy)
        super().__init__(model, wanted, limits.cutoff_tol)

    def _equation(self) -> Equation:
        return Equation.of(self.model, (), self.schedule.scales)

    def _costs(self) -> SteadyCosts:
        return _PeriodicCosts(self.equation, self.schedule.usual_sizes, self._period)

    def _usual_sizes(self) -> Reals:
        return self.schedule.usual_sizes

    def uncertain_change(self, photons: Sequence[float]) -> float:
        sizes = self.schedule.usual_sizes[: self.equation.coefficients] / self.schedule.scales
        return self._period * uncertain_rate(self.model, photons, sizes)

    def evolved(
        self, generator: Generator, start: Complexes, times: Reals, rtol: float = _PRECISE_RTOL
    ) -> Iterator[Complexes]:
        """Yield a Hermitian matrix at some of the rising times after another.

        Kets, at [ket, state, 1], evolve as they do between jumps.
        """
        is_density, frame = start.ndim == 2, (STILL,) * self.equation.modes
        state = State(
            generator.space, frame, start[None] if is_density else start[..., 0], is_density
        )
        accuracy, unwatched = (
            self._accuracy._replace(rtol=rtol),
            np.zeros((0, self.equation.finite)),
        )
        stage = Stage(
            generator, state, self.schedule, (0.0, self._period), 0.0, accuracy, unwatched
        )
        yield from stage.states_at(times)

    def _after_period(self, generator: Generator, start: Complexes, rtol: float) -> Complexes:
        (end,) = self.evolved(generator, start, np.array([self._period]), rtol)
        return end

    def _relaxations(self, setting: Setting) -> Iterator[Relaxation]:
        generator, entries, (guess, _) = setting.generator, setting.entries, setting.guess()

        def change(rho: Complexes, is_precise: bool) -> Complexes:
            rtol = _PRECISE_RTOL if is_precise else _RTOL
            return np.asarray(self._after_period(generator, rho, rtol)[0] - rho)

        # Between jumps rho becomes U rho U†, and Cayley's transform of U makes that a rate.
        one = np.eye(generator.space.size, dtype=np.complex128)
        U = _TURN * self._after_period(generator, one[..., None], _ROUGH_RTOL).T
        inverse = np.linalg.inv(U + one)
        solve = between_jumps(one - 2 * inverse)

        def precondition(source: Complexes) -> Complexes:
            return np.asarray(entries * solve(2 * inverse @ source @ inverse.conj().T))

        krylov = Krylov(change, precondition, guess, MOST_DIRECTIONS, self.tick)
        # The errors of the steps repeat, so only a precise residual shows them.
        yield Iterated(lambda rho, _: change(rho, True), _RTOL, krylov, guess)

    def _edges(self, setting: Setting, rho: Complexes) -> Iterator[Edge]:
        """Let each edge absorb for a whole period, from the state that has the most there."""
        generator = setting.generator
        variables = np.append(
            np.repeat(self.schedule.usual_sizes[: self.equation.coefficients], 2), 1
        )
        sizes = np.abs(weights_at(generator, variables[None] + 0j)[0])
        rates, times = generator.outflow_rates(sizes), np.arange(_PHASES) * self._period / _PHASES
        states = np.concatenate(list(self.evolved(generator, rho, times)))
        flows = np.abs(states[:, generator.edge, generator.edge]) @ rates
        meeting = states[flows.argmax()]
        for cutoff, own in enumerate(generator.crosses * rates * self._period):
            leaving = np.bincount(generator.edge, own, len(rho))
            absorbed = meeting * np.add.outer(leaving, leaving) / 2
            if self.wanted.levels is None:  # the coherences would only add as much again
                absorbed = np.diag(absorbed.diagonal())
            outer = np.bincount(generator.edge, own * generator.outermost(cutoff), len(rho))
            yield Edge(np.abs(meeting) * np.logical_or.outer(outer, outer), absorbed, own)
