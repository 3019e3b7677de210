"""Choosing the levels and frames of a state while time runs in one direction.

When the error from the cutoffs outruns its share of the tolerance, the stage scouts a little
further, to see how far the state is going. The leg then returns to the last checkpoint at which the
edge was clean, and goes on with a wider plan. Going back less far would keep what the old edge
reflected, and the state may later meet that head on.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Integers, Reals, cost
from .._ladder import Polynomial
from .._model import Model, uncertain_rate, uncertainty_of_means
from .costs import EvolutionCosts
from .fock import (
    Equation,
    Generator,
    Motion,
    State,
    count_within,
    levels_holding,
    raised_populations,
)
from .planning import (
    BUILDING_WORK,
    Plan,
    Planner,
    in_motion,
    largest_between,
    only_shifted,
    tail_slope,
)
from .stepping import CutoffError, Outputs, Schedule, Stage, WantedAccuracy, scouted

_AIM = 0.3  # of the tolerance, at which a wider plan aims
_CUT_SHARE = 0.01  # of the tolerance, that cutting a state may cost
_FEW_DENSITY_STATES, _FEW_KET_STATES = 50, 150  # where a wasted level costs less than a new start
_BRANCH_LOOKS = 1e3  # by which the probability astray grows between two looks for rare branches
_FIRST_REVIEW = 3 * BUILDING_WORK  # after which a stage is checked for levels that have emptied
_KICKED_SHARE = 0.01  # of the root of the tolerance, in the amplitude of a first plan's tail
_MOST_GUESSED_WORK = 20 * BUILDING_WORK
_NARROWED_REACH = 0.5  # of the reach of displacements, as the gauge counts their faint elements
_NOISE_OF_STEPS = 5  # times rtol, in amplitude
_RACING = 0.1  # of the time that is left, within which a racing state floods the edge
_WORTH_A_CHANGE = 0.55  # of the work


class Request(NamedTuple):
    """What is asked of every leg of a run."""

    model: Model
    observed: Sequence[Polynomial]
    watched: Reals
    accuracy: WantedAccuracy
    length: float  # of all the legs together
    is_density: bool
    may_move: bool

    @property
    def is_uncertain(self) -> bool:
        """Whether any operator may go on otherwise than it was read."""
        return self.model.is_uncertain or any(each.uncertainties for each in self.observed)

    @property
    def degree(self) -> int:
        """The highest degree of an observed operator."""
        return max((polynomial.degree for polynomial in self.observed), default=0)


@dataclasses.dataclass
class Usage:
    """The most that a run has needed so far, and its error from the cutoffs."""

    levels: list[int]  # that the state could reach in each mode
    watched_peaks: Reals  # of the sum that each watched row stands for
    cutoffs: list[int] = dataclasses.field(default_factory=list)
    moved: set[int] = dataclasses.field(default_factory=set)  # the modes that had a frame
    error: float = 0.0
    # If any operator was read with an uncertainty: the error from that, and the photons it is for.
    reading_error: float = 0.0
    photons: list[float] = dataclasses.field(default_factory=list)

    def note(self, generator: Generator) -> None:
        """Take the generator of a new stage."""
        reached = (generator.space.coordinates[:-1].max(axis=1) + 1).tolist()
        self.levels = list(map(max, self.levels, reached))
        self.cutoffs = list(map(max, self.cutoffs or generator.cutoffs, generator.cutoffs))
        self.moved.update(generator.equation.motion.modes)


class _Checkpoint(NamedTuple):
    """A state that is not yet cut, the motion of its frame, and the error that it carries."""

    t: float
    state: State
    motion: Motion
    error: float


def step_noise(state: State, accuracy: WantedAccuracy) -> float:
    """Return the squared amplitude that may be cut from a state as mere noise of the steps.

    A new frame throws that noise over hundreds of levels, which would all have to be kept.
    """
    return (_NOISE_OF_STEPS * accuracy.rtol) ** 2 * any(state.frame_photons)


def _needed_cutoffs(state: State, request: Request) -> Integers:
    """Return the cutoffs at which a state can be cut unnoticed."""
    accuracy, space, degree = request.accuracy, state.space, request.degree
    needed = []
    for marginal in space.marginals(state.signs * raised_populations(state)):
        weighted = marginal * np.arange(1, len(marginal) + 1) ** (degree / 2)
        held = levels_holding(weighted, _CUT_SHARE * accuracy.limits.cutoff_tol)
        # A coherence across d levels depends on those as far above the last populated one.
        spare = degree // 2 if marginal[-1] < 1e-3 * marginal.sum() else 0
        needed.append(min(len(marginal), held + spare))
    if not accuracy.of_states:
        return np.array(needed)
    tail = max(accuracy.clean / 4, step_noise(state, accuracy))
    rows = space.marginals(state.squared_rows)
    return np.maximum(needed, [levels_holding(row, tail / (row.sum() or 1)) for row in rows])


class Leg:
    """One `stage` after another, through rising ``times``. Each has its own plan."""

    def __init__(
        self, request: Request, usage: Usage, schedule: Schedule, state: State, times: Reals
    ) -> None:
        model, limits = request.model, request.accuracy.limits
        self._request, self._usage, self._schedule = request, usage, schedule
        self._end = float(times[-1])
        equation = Equation.of(model, request.observed, schedule.scales, schedule.sign)
        self._equation, self._equations = equation, dict[Motion, Equation]()
        sizes, members = schedule.usual_sizes, len(state.array)
        self._costs = EvolutionCosts(equation, sizes, request.is_density, members)
        self._costs.length, self._costs.may_go_by_modes = self._end - float(times[0]), True
        written = model.layout.levels
        self._planner = Planner(equation, written, limits, self._costs, request.may_move)
        state = only_shifted(state, filter(equation.displaces, range(equation.modes)))
        self._checkpoint = _Checkpoint(float(times[0]), state, Motion.of(state.frame), usage.error)
        self._sensitivity = 10.0  # the error of the means over the probability that goes astray
        self._is_capped = self._has_failed = False
        self._review_work, self._scouted_until = _FIRST_REVIEW, -math.inf
        self._begin(self._first_plan(), 0.0)

    def _begin(self, plan: Plan, first_step: float) -> None:
        """Start a stage from the checkpoint."""
        request, accuracy = self._request, self._request.accuracy
        t, whole, _, error = self._checkpoint
        if (
            request.is_density
            and math.prod(plan.cutoffs) * whole.space.finite > _FEW_DENSITY_STATES
        ):
            wanted = f"a density matrix on {plan.cutoffs} levels"
            cost.fits_in_memory(self._costs.memory(plan), wanted, "start from a smaller one")
        if plan.motion not in self._equations:
            self._equations[plan.motion] = self._equation.moving(plan.motion)
        if by_modes := self._costs.goes_by_modes(plan, whole.frame):
            plan = plan.whole_box()
        seeds = whole.space.only(np.flatnonzero(whole.is_occupied))
        generator = Generator(self._equations[plan.motion], plan.cutoffs, seeds, by_modes)
        generator.limit_duration(request.length, self._schedule.usual_sizes)
        state = whole.on(generator.space)
        state = state.as_density() if request.is_density else state
        span = t, self._end
        self.stage = Stage(
            generator, state, self._schedule, span, first_step, accuracy, request.watched
        )
        self._plan, self._next_review = plan, math.inf if self._is_capped else self._review_work
        self._returning = self._planner.returning(plan, accuracy)
        self._costs.filling = generator.space.size / count_within(plan.cutoffs) / whole.space.finite
        self._usage.note(generator)
        if generator.equation.is_constant and not (request.is_density or by_modes):
            self.stage.expect_steps(self._costs.stepping_work(plan, whole.frame))

        self._clean_time, self._clean_astray = t, 0.0  # of the stage's last clean state
        self._carried, self._cut_squares = error, 0.0
        if (is_cut := (whole.space.quanta >= np.array(plan.cutoffs)[:, None]).any(axis=0)).any():
            squares = float(whole.squared_rows[is_cut].sum())
            self._cut_squares = max(0.0, squares - len(plan.cutoffs) * step_noise(whole, accuracy))
            self._carried += abs(float((whole.signs * whole.populations)[is_cut].sum()))
            self._carried += math.sqrt(self._cut_squares) * accuracy.of_states

    def _holding(self, state: State, motion: Motion) -> Plan:
        return self._planner.holding(_needed_cutoffs(state, self._request), motion)

    def _reframed(self, plan: Plan, framed: Plan, is_roomy: bool) -> Plan:
        """Put the checkpoint in the frames of another plan, and return that with room for it.

        The state's far tail may make that dearer than it looked, and then the first plan stays.
        The plan keeps its own levels too if it ``is_roomy``, as it is for a state that is to grow.
        """
        t, state, motion, error = self._checkpoint
        if framed.motion == motion:
            return framed
        seen = in_motion(state, motion, framed.motion)
        holding = self._holding(seen, framed.motion)
        needed = np.maximum(holding.cutoffs, np.multiply(is_roomy, framed.cutoffs))
        framed = self._planner.within_max_states(framed.with_cutoffs(needed.tolist()))
        is_dearer = self._costs.work(framed, seen.frame) > self._costs.work(plan, state.frame)
        if is_dearer and self._planner.allows(plan, state.frame):
            return plan
        lost = abs(state.total - seen.total)
        self._checkpoint = _Checkpoint(t, seen, framed.motion, error + lost * (lost > 1e-13))
        return framed

    def _first_plan(self) -> Plan:
        """Take the user's levels if they are few and mostly empty, and else the state's own."""
        _, state, motion, _ = self._checkpoint
        plan, modes = self._planner.as_written(motion), range(len(state.frame))
        few = _FEW_DENSITY_STATES if self._request.is_density else _FEW_KET_STATES
        is_few = count_within(plan.cutoffs) * state.space.finite <= few
        is_empty = all(2 * state.space.quanta[mode].max() < plan.cutoffs[mode] for mode in modes)
        if any(motion.moved) or not is_few or not is_empty:
            plan = self._holding(state, motion)
            framed, _ = self._planner.in_best_frames(plan, state, modes)
            plan = self._reframed(plan, framed, False)
            plan = self._planner.roomy(plan, self._checkpoint.state.frame)
        # A mean that links distant levels must find both of its ends in the space.
        least = np.sign(self._equation.strides(plan.motion)) * (self._request.degree + 2)
        if self._request.model.has_displacements:
            held = _needed_cutoffs(self._checkpoint.state, self._request)
            least = np.maximum(least, held + self._planner.reach(held))
            plan = self._with_room_for_kicks(
                plan.widened(np.maximum(0, least - plan.cutoffs)), held
            )
        return self._planner.within_max_states(plan.widened(np.maximum(0, least - plan.cutoffs)))

    def _with_room_for_kicks(self, plan: Plan, held: Integers) -> Plan:
        """Widen a first plan to where displacements carry the tail, as far as a guess is worth."""
        faintest = _KICKED_SHARE * self._request.accuracy.limits.cutoff_tol**0.5
        kicks, frame = self._costs.kicked_amplitudes(faintest), self._checkpoint.state.frame
        kicks += [max(kicks)] * (len(kicks) > 1)
        kicked = plan.widened(np.maximum(0, (np.sqrt(held) + kicks) ** 2 - plan.cutoffs))
        return largest_between(
            plan, kicked, lambda wider: self._costs.work(wider, frame) < _MOST_GUESSED_WORK
        )

    def _pauses(self, allowed: float) -> tuple[float, float]:
        """Return the tallies at which the stage has to come back and be judged."""
        gauge, accuracy = self.stage.gauge, self._request.accuracy
        astray = 1.5 * max(gauge.astray, allowed / self._sensitivity)
        if self._equation.finite > 1 and self._request.observed:
            astray = min(astray, max(_BRANCH_LOOKS * gauge.astray, 2 * self.stage.faintest_branch))
        if not (counted := accuracy.counted_amplitude * self._returning.max()):
            return astray, math.inf
        return astray, max(1.5 * gauge.reflected, 2 * (allowed / counted) ** 2)

    def advance(self, outputs: Reals, allowed: float, with_states: bool) -> Outputs | None:
        """Go on for a while, or until the error may have passed what is ``allowed``."""
        stage, accuracy, pauses = self.stage, self._request.accuracy, (math.inf, math.inf)
        if not self._is_capped:
            most_astray = accuracy.limits.cutoff_tol / self._sensitivity
            stage.limit_noise(most_astray, self._request.length)
            stage.clean_limits = _CUT_SHARE * most_astray, accuracy.clean - self._cut_squares
            pauses = self._pauses(allowed)
        return stage.advance(float(outputs[-1]), pauses, outputs, with_states)

    def _check_checkpoint(self) -> None:
        """Drop the stage's clean state if the means have proved too sensitive for it."""
        stage, tolerance = self.stage, self._request.accuracy.limits.cutoff_tol
        if stage.course.clean_time > self._clean_time:
            self._clean_time = stage.course.clean_time
            self._clean_astray = min(stage.clean_limits[0], stage.gauge.astray)
        if (
            self._has_failed
            and self._clean_astray * self._sensitivity > 10 * _CUT_SHARE * tolerance
        ):
            stage.course = stage.course._replace(clean_time=-math.inf)

    def judge(self, allowed: float) -> float:
        """Gauge the error, and return the time up to which the stage's results stand."""
        stage, usage = self.stage, self._usage
        self._error = error = stage.error(self._returning)
        if (of_means := float(error.of_means.max())) > allowed / 1e4:
            self._sensitivity = max(1.0, of_means / stage.gauge.astray)
        self._has_failed = error.total > allowed and not self._is_capped
        self._check_checkpoint()
        standing = self._carried + (0.0 if self._has_failed else error.total)
        usage.error = max(usage.error, min(1.0, standing))
        usage.watched_peaks = np.maximum(usage.watched_peaks, stage.gauge.watched_peaks)
        if self._request.is_uncertain and not self._has_failed:
            self._judge_reading()
        return stage.course.clean_time if self._has_failed else stage.t

    def _judge_reading(self) -> None:
        """Carry the uncertainty of the operators to the photons that the state has reached."""
        request, usage, schedule = self._request, self._usage, self._schedule
        photons = self.stage.most_photons()
        usage.photons = photons = list(map(max, usage.photons or photons, photons))
        sizes = schedule.usual_sizes[: len(schedule.scales)] / schedule.scales
        of_state = request.length * uncertain_rate(request.model, photons, sizes)
        of_means = uncertainty_of_means(request.observed, request.model.layout, photons)
        usage.reading_error = min(1.0, of_state + of_means)

    def adapt(self) -> None:
        """Change the plan if the stage has failed, or if another would be much cheaper."""
        if self._has_failed:
            self._go_back()
        elif self.stage.work > self._next_review and self._scouted_until < self.stage.t < self._end:
            self._review()

    def _update_costs(self, since: float) -> None:
        """Tell the costs how long the rest is from this time on, and how the steps really went."""
        stage, costs = self.stage, self._costs
        costs.length = self._end - stage.t
        estimate = costs.stepping_work(self._plan, stage.frame, bool(stage.generator.kroneckers))
        if stage.method == "dop853" and estimate:
            costs.calibration = stage.remaining_work / estimate
        costs.length = self._end - since

    def _wider(self, error: CutoffError) -> Plan:
        """Return a plan on which this error of the stage should come within the tolerance."""
        gauge, plan = self.stage.gauge, self._plan
        aim = _AIM * self._request.accuracy.limits.cutoff_tol / len(plan.cutoffs)
        of_means, of_states = (np.log(np.maximum(part / aim, 1)) for part in error[1:])
        # An amplitude falls as the root of the population if the state is pure, and as the
        # population itself if it is a mixture.
        logs = np.log([gauge.reflected + 1e-300, min(gauge.astray, 0.1) + 1e-300])
        mixedness = min(2, max(1, logs[0] / logs[1]))
        marginals = self.stage.generator.space.marginals(gauge.peaks)
        slopes = np.array(list(map(tail_slope, marginals, self._equation.strides(plan.motion))))
        e_folds = np.maximum(of_means, 2 * of_states / mixedness)
        # The stage has failed, so it must not be taken again on the same plan.
        e_folds[np.argmax(error.of_means + error.of_states)] += not e_folds.any()
        wider = self._planner.wider(plan, e_folds, slopes)
        return wider if wider != plan else self._planner.wider(plan, e_folds + 1, slopes)

    def _go_back(self) -> None:
        """Start again from the last clean state, on a wider plan."""
        stage, accuracy, present = self.stage, self._request.accuracy, self._plan
        state, course = stage.state, stage.course
        if course.clean_time > self._checkpoint.t:
            error = self._carried + self._clean_astray * self._sensitivity
            error += math.sqrt(accuracy.clean) * accuracy.of_states
            clean = stage.clean_state
            self._checkpoint = _Checkpoint(course.clean_time, clean, present.motion, error)
        self._update_costs(self._checkpoint.t)
        since = self._checkpoint.t
        wider = self._wider(scouted(stage, since, self._returning, BUILDING_WORK))
        has_grown = np.greater(wider.cutoffs, present.cutoffs)
        modes = np.flatnonzero(has_grown[: len(state.frame)] | has_grown[-1]).tolist()
        is_racing = stage.t - since < _RACING * (self._end - since) and stage.gauge.is_flooded
        framed, frame = self._planner.in_best_frames(wider, state, modes, is_racing)
        wider = self._reframed(wider, framed, True)
        frame = frame if wider.motion == framed.motion else state.frame
        plan = self._planner.within_cap(present, wider, frame)
        self._is_capped, self._scouted_until = plan != wider, stage.t
        has_stepped = stage.method != "eigenstates"
        self._begin(plan, course.step / 2 if has_stepped else 0.0)

    def _narrower(self, state: State) -> Plan:
        """Return the plan without the levels that have been empty since the last review."""
        gauge, plan, request = self.stage.gauge, self._plan, self._request
        # The edge would meet such populations for the rest of the run.
        passes = 1 + gauge.fastest_outflow * request.length * self._sensitivity
        tail = _AIM * request.accuracy.limits.cutoff_tol / passes
        marginals = state.space.marginals(gauge.recent_peaks())
        held = [levels_holding(marginal, tail / (marginal.sum() or 1)) for marginal in marginals]
        lately = np.add(held, self._equation.strides(plan.motion))
        lately = lately + _NARROWED_REACH * self._planner.reach(lately)
        needed = np.maximum(lately, self._holding(state, plan.motion).cutoffs)
        return plan.with_cutoffs(np.minimum(needed, plan.cutoffs).tolist())

    def _review(self) -> None:
        """Give up levels that have emptied, or change the frame, if that saves much."""
        stage, plan, state = self.stage, self._plan, self.stage.state
        self._next_review = 1.5 * stage.work
        if stage.remaining_work < _FIRST_REVIEW:
            return
        self._update_costs(stage.t)
        modes = range(len(state.frame))
        narrower, frame = self._planner.in_best_frames(self._narrower(state), state, modes)
        work = self._costs.work(narrower, frame) + BUILDING_WORK
        if work <= _WORTH_A_CHANGE * self._costs.work(plan, state.frame):
            # The state has left the old edge, so nothing before this need be taken again.
            error = self._carried + self._error.total
            self._checkpoint = _Checkpoint(stage.t, state, plan.motion, error)
            self._review_work *= 2
            self._begin(self._reframed(plan, narrower, True), stage.course.step)
