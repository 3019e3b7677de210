"""The steady state on one plan, and the error that each cutoff causes.

The error is found by asking what the state would do without its edge. That takes one more solve,
which shows how much a slow model magnifies a small flow. The tail then tells how much less the
next level would matter.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._adaptive import (
    Equation,
    Frame,
    Generator,
    Plan,
    State,
    Trial,
    is_still,
    tail_slope,
)
from ..._base import DOUBTFUL_ERROR, Complexes, Reals, cost
from ..._model import Model, Sampler, uncertain_rate
from . import null_space
from .costs import SteadyCosts
from .first_plan import offsets_in
from .iteration import FEWEST_DIRECTIONS, MOST_DIRECTIONS, Krylov, hermitian_part
from .judging import Judge, Wanted
from .liouvillian import Liouvillian, Mask, may_fill
from .null_space import Factorised, Iterated, Relaxation, Response, Solution
from .preconditioners import preconditioners
from .uniqueness import linked_to_first, other_start

_DRAINED = 0.03  # the probability that a branch leaves by the edge, from which it may look empty
_BRIEF_ITERATION = 0.15  # the work of one with no dense algebra, over that of any other
_MOST_FALLBACK_WORK = 3e11
_MARGIN, _STEEPEST = 5, 0.15  # of the estimate; the steepest fall of a tail that is believed
_UNRESOLVED_MARGIN = 30  # by which the edge is then taken to matter more than its entries show


class Found(NamedTuple):
    """What a trial has found, and what is in doubt about it."""

    solution: Solution
    generator: Generator
    method: str
    rounding: float  # the relative error that the linear algebra leaves in what was asked for
    is_conserved: bool  # whether some low states are never reached from the others
    is_drained: bool  # whether the edge may have emptied a branch
    has_stalled: bool


class Edge(NamedTuple):
    """What one cutoff does to a steady state."""

    entries: Reals  # the moduli of those that it spoils by itself
    source: Complexes  # the disturbance of the others, in a unit of time
    rates: Reals  # at which each state of the edge would leave


@dataclasses.dataclass
class Setting:
    """What a trial starts from."""

    plan: Plan
    generator: Generator
    frame: Frame
    start: Mask  # the populations that are linked to the first
    entries: Mask  # that they may fill
    other: Complexes  # the second start
    before: Trial[Found] | None

    @functools.cached_property
    def liouvillian(self) -> Liouvillian:
        """The Liouvillian of a constant model."""
        return Liouvillian(self.generator)

    def guess(self) -> tuple[Complexes, bool]:
        """Return where an iteration starts, and whether that is the last trial's solution."""
        space = self.generator.space
        if self.before is not None and self.before.solution.solution.is_resolved:
            known = self.before.state
            for mode, element in enumerate(self.frame):
                if element != known.frame[mode]:
                    known = known.seen_from(mode, element, space.levels[mode])
            rho = self.entries * known.on(space).array[0]
            if rho.trace().real > 0.5:
                return rho / rho.trace().real, True
        return np.diag(space.indices == 0).astype(np.complex128), False


class Trials:
    """Solves a constant model on given cutoffs. ``tick`` is called after every iteration."""

    may_move = True
    least_rounding = 0.0  # of the rate of change, that refining can neither see nor cure

    def __init__(self, model: Model, wanted: Wanted, tolerance: float) -> None:
        self.model, self.wanted, self.tolerance = model, wanted, tolerance
        self.refined_to = tolerance  # which may be lowered for something more sensitive than a mean
        self.equation = self._equation()
        self.costs = self._costs()
        self.branches: Complexes | None = None  # their amplitudes, if there are several
        self.tick: Callable[[], None] = lambda: None

    def _equation(self) -> Equation:
        Sampler(self.model)(np.zeros(1))  # which checks that H is Hermitian
        return Equation.of(self.model)

    def _costs(self) -> SteadyCosts:
        return SteadyCosts(self.equation)

    def _usual_sizes(self) -> Reals:
        return np.empty(0)

    def _coherence_time(self) -> float:
        """Return a bound on the time for which a transition out of the space can build up."""
        weakest = min((bath.largest_coefficient for bath in self.model.baths), default=0.0)
        return 4 / (weakest**2 + 1e-100)

    def uncertain_change(self, photons: Sequence[float]) -> float:
        """Return how much the rate of change may be off, as the model was read on few levels."""
        return uncertain_rate(self.model, photons)

    def entries_of(self, generator: Generator) -> tuple[Mask, Mask, bool]:
        """Return the populations to start from, the entries they fill, and if any are apart."""
        is_linked, is_conserved = linked_to_first(generator)
        entries = may_fill(generator, start := np.diag(is_linked))
        self.costs.calibrate(generator.space.size, int(entries.sum()))
        return start, entries, is_conserved

    def _count(self, is_brief: bool) -> None:
        self.costs.spent += _BRIEF_ITERATION if is_brief else 1
        self.tick()

    def _relaxations(self, setting: Setting) -> Iterator[Relaxation]:
        """Yield ways to solve, the cheapest first, for as long as the earlier ones stall."""
        liouvillian = setting.liouvillian
        work, memory = self.costs.of_factors(setting.plan)
        if work > self.costs.of_iterating(setting.plan)[0]:
            (guess, is_close), self.costs.spent = setting.guess(), 0.0
            rate, known = liouvillian.rate, (setting.entries, guess, setting.other, is_close)
            for rough, is_brief in preconditioners(liouvillian, *known):
                most = FEWEST_DIRECTIONS if is_brief else MOST_DIRECTIONS
                krylov = Krylov(rate, rough, guess, most, functools.partial(self._count, is_brief))
                yield Iterated(rate, liouvillian.rounding, krylov, guess)
            if work > _MOST_FALLBACK_WORK or not cost.fits_easily(memory):
                return
        yield Factorised(liouvillian, setting.entries, setting.start)

    def _edges(self, setting: Setting, rho: Complexes) -> Iterator[Edge]:
        """Yield what each cutoff does to a steady state."""
        generator, liouvillian = setting.generator, setting.liouvillian
        marginals = generator.space.marginals(np.abs(rho.diagonal()))
        strides = self.equation.strides(setting.plan.motion)
        for cutoff, (marginal, stride) in enumerate(zip(marginals, strides, strict=True)):
            crosses, is_own = generator.crosses[cutoff], generator.outermost(cutoff)
            own, deep = generator.edge[is_own], generator.edge[~is_own]
            inner = rho.copy()
            inner[own], inner[:, own] = 0, 0
            # What the rest gets from the edge, and what jumps from the rest to the edge.
            source = -liouvillian.rate(rho - inner)
            for jump in liouvillian.operators[1:] if len(own) else ():
                rows = jump[own]
                source += hermitian_part(rows.conj().T @ (rows @ inner))
            source[own], source[:, own] = 0, 0
            fall = math.exp(-tail_slope(marginal, stride) * max(1, stride))
            beyond = max(fall, _STEEPEST) ** (1 if self.wanted.levels is None else 0.5)
            factor = _MARGIN * beyond / max(1 - fall, 1 / len(marginal))
            rates = crosses * generator.outflow_rates()
            source *= factor
            source[deep, deep] += rates[~is_own] * rho[deep, deep].real  # as a far sideband drains
            yield Edge(factor * np.abs(rho - inner), source, rates)

    def _errors(
        self, setting: Setting, response: Response, solution: Solution, judge: Judge
    ) -> tuple[float, Reals, Reals]:
        """Return the error from rounding, and for each cutoff its error and what it drains."""
        bounds, drains = [], []
        lingering = np.abs(solution.lingering.diagonal()[setting.generator.edge])
        for entries, source, rates in self._edges(setting, solution.rho):
            if solution.is_resolved and source.any():
                entries = entries + np.abs(response(solution.rho, source, null_space.GAUGING))
            bounds.append(entries if solution.is_resolved else entries * _UNRESOLVED_MARGIN)
            drains.append(rates @ lingering)
        return *judge.errors(solution.rho, solution.rounding, bounds), np.array(drains)

    def __call__(self, plan: Plan, frame: Frame, before: Trial[Found] | None) -> Trial[Found]:
        equation = self.equation if is_still(frame) else self.equation.seen_from(frame)
        generator = Generator(equation, plan.cutoffs)
        generator.limit_duration(self._coherence_time(), self._usual_sizes())
        start, entries, is_conserved = self.entries_of(generator)
        empty = State(generator.space, frame, np.empty(0, np.complex128), True)
        judge, points = Judge(self.wanted, empty), np.zeros((1, len(frame)), np.complex128)
        if self.branches is not None:
            points = offsets_in(frame, self.branches)
        other = entries * other_start(generator.space, points)
        setting = Setting(plan, generator, frame, start, entries, other, before)
        for relaxation in self._relaxations(setting):
            solution, response = null_space.solve(relaxation, other, judge, self.refined_to)
            rounding, errors, drains = self._errors(setting, response, solution, judge)
            if not relaxation.has_stalled:
                break

        if solution.is_resolved:
            rounding += self.least_rounding * float(np.linalg.norm(solution.lingering))
        marginals = judge.marginals(solution.rho)
        floor = min(rounding, DOUBTFUL_ERROR) * solution.is_resolved
        # A branch that the edge has drained looks empty, and then the other errors miss it.
        is_drained = self.branches is not None and solution.is_resolved and drains.sum() > _DRAINED
        if is_drained:
            errors, floor = np.maximum(errors, self.tolerance * drains / _DRAINED**2), 0.0
            marginals = generator.space.marginals(np.abs(solution.lingering.diagonal()))
        doubts = is_conserved, bool(is_drained), relaxation.has_stalled
        found = Found(solution, generator, relaxation.method, rounding, *doubts)
        state = empty._replace(array=solution.rho[None])
        return Trial(found, plan, state, errors, marginals, floor)
