"""The lowest states of any model, on levels that hold every well in which one of them may lie."""

import math

import numpy as np

from ..._adaptive import (
    STILL,
    Equation,
    Frame,
    Motion,
    Plan,
    Planner,
    Term,
    Trial,
    converge,
    count_within,
    is_still,
    kicked_amplitude,
    largest_between,
    levels_of,
)
from ..._base import Complexes, Reals
from ..._ladder import Layout, Polynomial
from ..._model import Limits
from .barriers import Barriers, barriers_around
from .costs import EigenCosts
from .eigensolvers import Bottom
from .landscape import Landscape
from .placing import fitted, holding, seen_from
from .trials import CONTINUUM, GUARDS, Levels, TooFewStatesError, Trials, final
from .wells import Wells

# The amplitudes by which levels reach beyond a classical outline: to show a well's lowest state
# among the others, and to be a good first guess.
_SHORT_TAIL, _LONG_TAIL = 1.0, 2.3
_FEW_STATES = 200  # for which solving costs little more than asking what it would cost
_MANY_LEVELS = 500  # from which an error that does not fall may be put down to a continuum
_MOST_WORK_FOR_WELLS = 1e11  # that is spent to hold several at once, unless max_states is given
_MOST_GUESSED_WORK = 1e9  # of a first plan, unless its short tails cost as much


class Search:
    """The search for the ``count`` lowest states of a Hamiltonian on the layout's modes.

    ``left_out`` becomes the place of a well that may hold one of them, if the cap has no room
    for it. ``along_p`` tells for each mode whether its lowest wells differ in p rather than in x.
    """

    def __init__(self, hamiltonian: Polynomial, layout: Layout, count: int, limits: Limits) -> None:
        self._layout, self._count, self._limits = layout, count, limits
        modes, terms = len(layout.modes), [Term(1 + 0j, (), hamiltonian)]
        self._equation = Equation(terms, [], [], layout.finite_size, 0, Motion.of((STILL,) * modes))
        self._landscape = Landscape(hamiltonian, modes)
        self._wells, self.barriers = Wells(self._landscape), Barriers.none(modes)
        if len(self._wells.escapes):
            self.barriers = barriers_around(self._wells, hamiltonian, layout.levels)
        self._costs = EigenCosts(self._equation, self._wells, count + GUARDS)
        self.left_out: Complexes | None = None
        self.along_p = np.zeros(modes, bool)

    def _planner(self, may_move: bool = False) -> Planner:
        return Planner(self._equation, self._layout.levels, self._limits, self._costs, may_move)

    def _kicks(self) -> Reals:
        """Return the amplitude to which displacements carry the tails in each mode."""
        (hamiltonian,), faintest = self._equation.hamiltonian, self._limits.cutoff_tol**0.5
        terms = [(1.0, monomial) for monomial in hamiltonian.polynomial.monomials]
        kicks = [kicked_amplitude(terms, mode, faintest) for mode in range(self._equation.modes)]
        return np.array([kick and kick + _LONG_TAIL for kick in kicks])

    def _guess(self, centres: Complexes, outlines: Complexes) -> tuple[Plan, Frame]:
        """Return a plan with long tails, in the barriers' frame or in a fitted one if that pays.

        A steep wall always gets a frame, as its elements on the far side would drown the energies.
        """
        required, has_wall = self.barriers.frame, self._landscape.has_steep_wall
        best = tuple(
            element if self.barriers.is_open(mode) else fitted(centres[:, mode], outlines[:, mode])
            for mode, element in enumerate(required)
        )
        required = tuple(best[mode] if has_wall[mode] else U for mode, U in enumerate(required))
        # The tails are stretched outside a squeezed frame.
        stretches = np.exp([abs(new.z - old.z) for new, old in zip(best, required, strict=True)])
        kicks = self._kicks()
        plain = holding(centres, outlines, required, _LONG_TAIL * stretches, kicks)
        if best != required:
            framed = holding(centres, outlines, best, _LONG_TAIL, kicks)
            if self._planner().frame_pays(plain, framed, best):
                return framed, best
        return plain, required

    def _ample(self, plan: Plan) -> Plan:
        """Return a plan that has more states than are wanted."""
        while count_within(plan.cutoffs) * self._equation.finite < self._count + GUARDS:
            plan = plan.widened(np.divide(plan.cutoffs, 4))
        return plan

    def _first_plan(self, centres: Complexes, outlines: Complexes) -> tuple[Plan, Frame, bool]:
        """Return a plan, its frame, and whether the cap has room for all these wells.

        The plan for a single well lies within the cap in any case.
        """
        plan, frame = self._guess(centres, outlines)
        plan, planner = self._ample(plan), self._planner()

        def is_cheap(wider: Plan, most: float = _MOST_GUESSED_WORK) -> bool:
            return self._costs.work(wider, frame) < most and planner.allows(wider, frame)

        states = math.prod(levels_of(plan.cutoffs)) * self._equation.finite
        if states <= min(_FEW_STATES, self._limits.max_states or math.inf) or is_cheap(plan):
            return plan, frame, True
        least = self._ample(holding(centres, outlines, frame, _SHORT_TAIL))
        if len(centres) > 1 and not planner.allows(least, frame, _MOST_WORK_FOR_WELLS):
            return least, frame, False
        if not planner.allows(least, frame):
            one = planner.within_max_states(least.with_cutoffs([1] * len(least.cutoffs)))
            largest = largest_between(one, least, lambda wider: planner.allows(wider, frame))
            return largest, frame, False
        most = max(_MOST_GUESSED_WORK, 2 * self._costs.work(least, frame))
        return largest_between(least, plan, lambda wider: is_cheap(wider, most)), frame, True

    def _lowest_well(self) -> tuple[Complexes, float]:
        """Return the lowest well's amplitudes as a row, and its energy."""
        is_meant = self.barriers.enclose(self._wells.points)
        if not is_meant.any():
            raise TooFewStatesError(0)
        lowest = int(is_meant.argmax())
        return self._wells.points[lowest : lowest + 1], float(self._wells.energies[lowest])

    def _first_wells(self) -> tuple[Complexes, Complexes, Bottom]:
        """Return the wells that are flooded when the lowest holds the states, with outlines."""
        states = self._count ** (1 / self._equation.modes) + 1
        lowest, floor = self._lowest_well()
        outlines, rims = self._landscape.outlines(lowest, states)
        centres = self._wells.below(max(floor, rims.min()), self.barriers.enclose)
        if not np.array_equal(centres, lowest):
            outlines = self._landscape.outlines(centres, max(1.0, states / len(centres))).offsets
        spacing = abs(float(rims.min()) - floor) / states or 1.0
        return centres, outlines, Bottom(self._lowest_well()[1], spacing)

    def converged(self, wants_states: bool) -> Trial[Levels]:
        """Solve, and solve again whenever another well lies below the energies that were found."""
        tolerance = self._limits.cutoff_tol
        centres, outlines, bottom = self._first_wells()
        self.along_p = np.ptp(centres.imag, axis=0) > 2 * np.ptp(centres.real, axis=0) + 0.5
        wanted = self._count, wants_states, tolerance
        is_steep = bool(self._landscape.has_steep_wall.any())
        trials = Trials(self._equation, *wanted, self.barriers, bottom, is_steep)

        def solve(plan: Plan, frame: Frame, before: Trial[Levels] | None) -> Trial[Levels]:
            trial = trials(plan, frame, before)
            self._costs.highest = float(trial.solution.energies[-1])
            if not before or trial.error < before.error / 2 or max(plan.cutoffs) < _MANY_LEVELS:
                return trial
            runs_away = any(self._costs.runs_away(mode, 0) for mode in range(len(frame)))
            return final(trial, CONTINUUM) if runs_away else trial

        plan, frame, holds_all = self._first_plan(centres, outlines)
        for fewer in (self._count, 1):
            if not holds_all and len(centres) > fewer:
                centres, outlines = centres[:fewer], outlines[:fewer]
                plan, frame, holds_all = self._first_plan(centres, outlines)
        while True:
            may_move = len(centres) == 1 and is_still(frame) and not self.barriers.exist
            trial = converge(self._planner(may_move), plan, frame, solve, tolerance)
            if not trial.is_within(2 * tolerance) or trial.solution.obstacle:
                return trial
            found = self._wells.below(self._costs.highest, self.barriers.enclose)
            if len(found) <= len(centres):
                return trial
            centres, outlines = found, self._landscape.outlines(found, 1).offsets
            needed = holding(centres, outlines, trial.state.frame, _SHORT_TAIL).cutoffs
            if (np.array(trials.walls.limited(needed)) <= trial.plan.cutoffs).all():
                return trial
            plan, frame, holds_all = self._first_plan(centres, outlines)
            if not holds_all:
                distances = np.linalg.norm(seen_from(trial.state.frame, centres), axis=1)
                self.left_out = centres[distances.argmax()]
                return trial
            if frame == trial.state.frame:
                plan = plan.with_cutoffs(np.maximum(plan.cutoffs, trial.plan.cutoffs).tolist())
