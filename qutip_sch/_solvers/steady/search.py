"""The steady state of any model, on as many levels as it needs, and the warnings about it."""

import math
from typing import NamedTuple

import numpy as np

from ..._adaptive import (
    STILL,
    Frame,
    Generator,
    Motion,
    Plan,
    Planner,
    State,
    Trial,
    converge,
    is_still,
    warn_of_cap,
)
from ..._base import DOUBTFUL_ERROR, Complexes, warn, warn_of_doubt
from ..._ladder import Polynomial
from ..._model import Limits, Model, warn_of_reading, with_defaults
from ..record import Progress, Stats, adaptive_stats
from .attractors import attractors_of, dressed_resonance
from .costs import SteadyCosts
from .first_plan import holding, in_best_frame
from .judging import Wanted
from .mean_field import MeanField
from .trials import Found, Trials
from .uniqueness import conserves_finite_operator

_WORTH_CALIBRATING, _FEW_LEVELS = 1e9, 5
_LEAST_ERROR = 1e-13  # that is ever claimed, as the model itself was read with rounding
_OWN_START = "run mesolve from the state that you mean"


class Settled(NamedTuple):
    """A steady state in its frame, and its relative error from the cutoffs and from rounding."""

    state: State
    error: float
    generator: Generator
    method: str

    @property
    def cutoffs(self) -> tuple[int, ...]:
        """The cutoffs on which it was found."""
        return self.generator.cutoffs

    def stats(self, model: Model) -> Stats:
        """Return what the user is told of the steady state."""
        moved = Motion.of(self.state.frame).modes
        return adaptive_stats(model.layout, self.method, self.state.space.levels, moved, self.error)


def digits_left(error: float) -> str:
    """Say how many digits a relative error leaves."""
    digits = max(0, math.floor(-math.log10(error)))
    return f"only {digits} digit{'s' * (digits > 1)}" if digits else "no digit"


class Search:
    """Grows the plan of these ``trials``, from one that holds every classical attractor."""

    def __init__(self, trials: Trials, limits: Limits, period: float | None = None) -> None:
        self.trials, self._limits, self._layout = trials, limits, trials.model.layout
        field = MeanField(trials.model, period)
        self._attractors = attractors_of(field).within(trials.model.well_levels)
        self._is_unbounded = (field.far_gains > 0).all()
        if self._is_unbounded and not self._attractors.has_fixed_point:
            raise ValueError(
                "there is no steady state: the gain of c_ops exceeds their loss at every "
                "large amplitude"
            )
        self._dressed = dressed_resonance(field)
        is_undamped = field.modes == 1 and field.far_gains[0] >= 0
        trials.costs.is_hopeless = bool(is_undamped or self._attractors.runs_away)
        self._why_one_branch = "its gain exceeds its loss" if self._is_unbounded else ""
        self.progress, self._part = Progress(with_defaults({})), 0.0
        trials.tick = lambda: self.progress.reach(self._part)

    def report(self, part: float) -> None:
        """Show how much of a long search is done."""
        self._part = part
        self.progress.reach(part)

    def planner(self, costs: SteadyCosts, may_move: bool = False) -> Planner:
        """Return the planner for these costs."""
        return Planner(self.trials.equation, self._layout.levels, self._limits, costs, may_move)

    def _first_plan(self, points: Complexes) -> tuple[Plan, Frame]:
        trials, degrees = self.trials, self.trials.wanted.degrees(points.shape[1])
        frame: Frame = (STILL,) * trials.equation.modes
        plan = holding(trials.equation, points, frame, degrees)
        if trials.costs.work(plan, frame) > _WORTH_CALIBRATING:  # as a symmetry may save most of it
            few = plan.with_cutoffs(np.minimum(plan.cutoffs, _FEW_LEVELS).tolist())
            trials.entries_of(Generator(trials.equation, few.cutoffs))
        if trials.may_move:
            return in_best_frame(trials.equation, self.planner(trials.costs), points, degrees)
        return plan, frame

    def converged(self, tolerance: float) -> Trial[Found]:
        """Return the last trial: of all the branches if that can be done, and else of the first."""
        trials, found = self.trials, self._attractors.found[: 1 if self._why_one_branch else None]
        points, is_bistable = np.concatenate(found), len(self._attractors.branches) > 1
        is_bistable &= not self._why_one_branch
        trials.branches = points if len(found) > 1 else None
        trials.costs.is_bistable = is_bistable
        planner = self.planner(trials.costs, trials.may_move and len(found) == 1)
        plan, frame = self._first_plan(points)
        if self._dressed and is_still(frame):
            bright = np.array([[self._dressed + 0j]])
            wider = holding(trials.equation, bright, frame, trials.wanted.degrees(1))
            if wider.cutoffs > plan.cutoffs and planner.allows(wider, frame):
                plan = wider
        if (fences := trials.model.fences) and fences.is_soft:  # so far attractors were kept
            planner.mind_fences(plan.with_cutoffs([1] * len(plan.cutoffs)), plan, frame)
        if planner.allows(plan, frame):
            plan = planner.within_max_states(planner.roomy(plan, frame))
        elif is_bistable:
            return self._on_one_branch(tolerance, "no space within the cap holds them all")
        else:
            least = planner.within_max_states(plan.with_cutoffs([1] * len(plan.cutoffs)))
            plan = planner.within_cap(least, plan, frame)
        trial = converge(planner, plan, frame, trials, tolerance, self.report)
        last = trial.solution
        if is_bistable and last.is_drained:
            return self._on_one_branch(tolerance, "no space within the cap holds them all")
        is_lost = not last.solution.is_resolved and last.rounding > DOUBTFUL_ERROR
        if is_bistable and is_lost and not (last.has_stalled or self._is_conserved(last)):
            why = "they exchange too slowly for doubles to tell their weights"
            return self._on_one_branch(tolerance, why)
        return trial

    def _on_one_branch(self, tolerance: float, why: str) -> Trial[Found]:
        self._why_one_branch = why
        return self.converged(tolerance)

    def _is_conserved(self, found: Found) -> bool:
        return found.is_conserved or conserves_finite_operator(self.trials.equation)

    def doubt(self, trial: Trial[Found]) -> float:
        """Warn of all that is in doubt but the cutoffs, and return the error that it may cause."""
        error = self._doubt_of_solution(trial.solution) + _LEAST_ERROR
        if self.trials.model.is_uncertain:
            photons = trial.state.level_bounds(DOUBTFUL_ERROR)
            slowness = float(np.linalg.norm(trial.solution.solution.lingering))
            error += (misread := min(1.0, slowness * self.trials.uncertain_change(photons)))
            warn_of_reading(self._layout, photons, misread)
        return error

    def _doubt_of_solution(self, found: Found) -> float:
        if self._is_unbounded:
            warn_of_doubt(
                "there is no true steady state, as the gain of c_ops exceeds their loss at every "
                "large amplitude. This one is metastable; add a loss that saturates the gain"
            )
        elif self._why_one_branch and found.solution.is_resolved:
            warn(
                "the model is bistable, with classical solutions of "
                f"{' and '.join(self._attractors.branches)} photons, and {self._why_one_branch}. "
                "This steady state shows only the first branch, whose weight in the true one is "
                f"unknown; {_OWN_START}"
            )
        elif self._is_conserved(found):
            warn_of_doubt(
                "the steady state is not unique, as H and c_ops conserve a quantity, such as a "
                "parity or a total spin. This is the one that the first basis state leads to; add "
                f"a collapse operator that changes the quantity, or {_OWN_START}"
            )
        elif found.rounding <= DOUBTFUL_ERROR:
            return found.rounding
        elif found.has_stalled:
            warn_of_doubt(
                "the iteration for the steady state has stalled, so the result may be off by "
                f"{min(1, found.rounding):.0e}. The model relaxes very slowly, or has several "
                f"steady states; {_OWN_START}"
            )
        elif not found.solution.is_resolved:
            warn_of_doubt(
                "the steady state is not unique, or its parts exchange too slowly for doubles to "
                f"tell their weights. This is one of the possible states; {_OWN_START}"
            )
        else:
            cause = "is bistable, and " * (len(self._attractors.branches) > 1)
            warn_of_doubt(
                f"the model {cause}relaxes so slowly that doubles give "
                f"{digits_left(found.rounding)} of its steady state, which may be off by "
                f"{found.rounding:.0e}"
            )
            return min(1.0, found.rounding)
        return 1.0

    def settle(self) -> Settled:
        """Return the steady state, with its warnings."""
        tolerance = self._limits.cutoff_tol
        trial = self.converged(tolerance)
        self.progress.finish()
        found = trial.solution
        error = trial.error + self.doubt(trial)
        if not trial.is_within(2 * tolerance):
            warn_of_cap(self._layout, trial.state.space.levels, min(1, trial.error), self._limits)
        return Settled(trial.state, min(1.0, error), found.generator, found.method)


def moments(model: Model, degree: int) -> list[Polynomial]:
    """Return a†^k a^k of each mode, which stands for all its means up to this degree."""
    modes, finite, half = len(model.layout.modes), model.layout.finite_size, (degree + 1) // 2
    return [Polynomial.of_one_mode(mode, (half, half), modes, finite) for mode in range(modes)]


def settle(model: Model, degree: int, wants_state: bool, limits: Limits) -> Settled:
    """Return the steady state, for means up to this ``degree`` and perhaps for its elements."""
    levels = [math.inf] * len(model.layout.modes) if wants_state else None
    wanted = Wanted(moments(model, degree), levels)
    return Search(Trials(model, wanted, limits.cutoff_tol), limits).settle()
