"""What all the trajectories of a model share, and the choice of their levels.

A trajectory's levels depend on nothing but its own past. So its random numbers decide it to the
last bit, whichever process takes it and whatever that process took before. Cutoffs are rounded up,
so that different trajectories ask for the same generators.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Reals, cost
from .._kernels.evolution import Series
from .._ladder import Polynomial
from .._model import Model
from .costs import EvolutionCosts
from .fock import Equation, Frame, Generator, Motion, Space, State, levels_holding
from .leg import step_noise
from .planning import Plan, Planner, in_motion
from .stepping import STAGES_PER_STEP, CutoffError, Schedule, Track, WantedAccuracy, stage_work

_AIM = 1e-3  # of the tolerance, at which a wider plan aims, as the ket may still be on its way out
_SCOUTED_SHARE = 0.3  # of the tolerance, at which the levels of the first plan aim
_CUT_SHARE = 0.01  # of the tolerance, that cutting a ket in a frame may cost
_LEAST_GROWTH = 1.5  # of the states, that pays for building a generator
_FEW_STATES = 16  # on which a step costs about as much as on any fewer
_CUTOFF_BITS = 4  # that rounding keeps, which adds up to an eighth
_KEPT_BYTES = 2**28  # of the generators that are not in use


class Checkpoint(NamedTuple):
    """A ket, and the plan on which it goes on."""

    state: State
    plan: Plan
    has_moved: bool  # whether it has ever been in a frame, from which any state can be reached
    is_capped: bool = False


class _TrajectoryCosts(EvolutionCosts):
    """A trajectory always takes steps, and at least one for each click."""

    click_rate = 0.0

    def work(self, plan: Plan, frame: Frame) -> float:
        """Return the work of the rest of the trajectory."""
        per_stage = stage_work(self._entries(plan), self._terms(plan), any(plan.motion.moved))
        of_clicks = STAGES_PER_STEP * per_stage * self.click_rate * self.length
        return self.stepping_work(plan, frame) + of_clicks


def _whole_series(schedule: Schedule, times: Reals) -> Series:
    """Join the windows of a schedule, so that no trajectory has to fit the coefficients again."""
    windows = [schedule.window(float(times[0]))[0]]
    while (t := float(windows[-1].edges[-1])) < times[-1]:
        windows.append(schedule.window(t)[0])
    edges = np.concatenate([windows[0].edges[:1], *(window.edges[1:] for window in windows)])
    _, *of_panels = zip(*windows, strict=True)
    return Series(edges, *map(np.concatenate, of_panels))


def _rounded(plan: Plan) -> Plan:
    units = [2 ** max(0, N.bit_length() - _CUTOFF_BITS) for N in plan.cutoffs]
    return plan.with_cutoffs(
        -(-N // unit) * unit for N, unit in zip(plan.cutoffs, units, strict=True)
    )


class Unravelling:
    """A model whose trajectories start from any of these normalised ``kets``.

    It holds none of the user's functions, and so can be pickled. ``watched`` has rows of weights
    for the states of the finite subsystems, whose largest sums each trajectory notes.
    """

    def __init__(
        self,
        model: Model,
        kets: State,
        times: Reals,
        observed: Sequence[Polynomial],
        accuracy: WantedAccuracy,
        watched: Reals,
    ) -> None:
        self.times, self.accuracy, self.watched = times, accuracy, watched
        self._kets, self._written = kets, model.layout.levels
        self.length = float(times[-1] - times[0]) or 1.0
        schedule = Schedule(model, times, 1, accuracy)
        self.series = _whole_series(schedule, times)
        self._usual_sizes = schedule.usual_sizes
        # The mean modulus of each coefficient, as the user gave it.
        self.coefficient_sizes = schedule.usual_sizes[: len(schedule.scales)] / schedule.scales
        self.is_uncertain = model.is_uncertain or any(each.uncertainties for each in observed)
        equation = Equation.of(model, observed, schedule.scales)
        self._equation = dataclasses.replace(equation, counts_clicks=True)
        self._degree = max((polynomial.degree for polynomial in observed), default=0)
        self._costs = _TrajectoryCosts(self._equation, schedule.usual_sizes, False, 1)
        self._planner = Planner(self._equation, self._written, accuracy.limits, self._costs, True)
        self._equations: dict[Motion, Equation] = {}
        self._tracks: dict[tuple[Plan, bool], Track] = {}  # the one that was used last is last
        self._starts: dict[int, Checkpoint] = {}
        self._scouted: Checkpoint | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tracks": {}}  # a copy of their memory would not be aligned

    def track(self, checkpoint: Checkpoint) -> Track:
        """Return the track on which a ket goes on, and forget old ones if they take much memory."""
        state, plan, has_moved, _ = checkpoint
        if (track := self._tracks.pop((plan, has_moved), None)) is None:
            request = f"a trajectory on {plan.cutoffs} levels"
            cost.fits_in_memory(self._costs.memory(plan), request, "start from a smaller state")
            while sum(self._costs.memory(old) for old, _ in self._tracks) > _KEPT_BYTES:
                del self._tracks[next(iter(self._tracks))]
            if plan.motion not in self._equations:
                self._equations[plan.motion] = self._equation.moving(plan.motion)
            seeds: Space | None = None if has_moved else self._kets.space
            generator = Generator(self._equations[plan.motion], plan.cutoffs, seeds)
            generator.limit_duration(self.length, self._usual_sizes)
            track = Track(generator, state, self.accuracy, self.watched)
        self._tracks[plan, has_moved] = track
        return track

    def returning(self, plan: Plan) -> Reals:
        """Return the part of each cutoff's reflected amplitude that counts in a state."""
        return self._planner.returning(plan, self.accuracy)

    def _holding(self, state: State, plan: Plan) -> Plan:
        """Return a plan with at least these cutoffs, which also holds a ket."""
        accuracy, tail = self.accuracy, self.accuracy.clean / 4
        if any(plan.motion.moved):  # where the noise of earlier steps lies far out
            of_means = 0.0 if accuracy.of_states else _CUT_SHARE * accuracy.limits.cutoff_tol
            tail = max(tail, of_means, step_noise(state, accuracy))
        needed = [
            # The mean of a†ⁿaⁿ lies n levels up, however faint they are.
            min(len(marginal), levels_holding(marginal, tail) + self._degree // 2)
            for marginal in state.space.marginals(state.populations)
        ]
        holding = self._planner.holding(needed, plan.motion)
        return _rounded(plan.with_cutoffs(np.maximum(plan.cutoffs, holding.cutoffs).tolist()))

    def _in_frames(self, start: Checkpoint, framed: Plan) -> Checkpoint:
        """Put a ket in the frames of another plan, unless its far tail takes the gain away."""
        state, plan, work = start.state, start.plan, self._costs.work
        if framed.motion == plan.motion:
            return start
        seen = in_motion(state, plan.motion, framed.motion)
        needed = self._planner.within_max_states(self._holding(seen, framed))
        promised, present = work(framed, seen.frame), work(plan, state.frame)
        is_dear = work(needed, seen.frame) > (promised + present) / 2
        is_whole = abs(1 - seen.populations.sum()) < 1e-12 + self.accuracy.clean
        if not is_whole or (is_dear and self._planner.allows(plan, state.frame)):
            return start
        return Checkpoint(seen, needed, True)

    def start(self, ket: int) -> Checkpoint:
        """Return the beginning of the trajectories from one of the kets."""
        if ket not in self._starts:
            self._starts[ket] = self._first_checkpoint(ket)
        return self._starts[ket]

    def _first_checkpoint(self, ket: int) -> Checkpoint:
        state = self._kets._replace(array=self._kets.array[ket : ket + 1])
        state = state.on(state.space.only(np.flatnonzero(state.is_occupied)))
        self._costs.length, self._costs.click_rate = self.length, 0.0
        motion, planner, scouted = self._equation.motion, self._planner, self._scouted
        # A mean that links distant levels must find both of its ends in the space.
        few = round((_FEW_STATES / state.space.finite) ** (1 / len(self._written)))
        least = np.sign(self._equation.strides(motion)) * max(few, self._degree + 2)
        plan = self._holding(state, Plan(tuple(least.tolist()), motion))
        if scouted and scouted.plan.motion == motion:
            plan = plan.with_cutoffs(np.maximum(plan.cutoffs, scouted.plan.cutoffs).tolist())
        start = Checkpoint(state, plan, False)
        if scouted and scouted.plan.motion != motion:
            seen = in_motion(state, motion, scouted.plan.motion)
            framed = self._holding(seen, scouted.plan)
            if self._costs.memory(framed) < 2 * self._costs.memory(scouted.plan):
                start = Checkpoint(seen, framed, True)
        else:
            framed, _ = planner.in_best_frames(plan, state, range(len(self._written)))
            start = self._in_frames(start, framed)
        return start._replace(plan=planner.within_max_states(start.plan))

    def start_like(self, scouted: Checkpoint, has_finished: bool) -> None:
        """Let later trajectories begin on the plan that one has come to, less its empty levels."""
        track, plan, accuracy = self.track(scouted), scouted.plan, self.accuracy
        if has_finished and not scouted.is_capped and not any(plan.motion.moved):
            allowed = accuracy.clean if accuracy.of_states else accuracy.limits.cutoff_tol
            # The edge may meet its largest population all the time.
            tail = _SCOUTED_SHARE * allowed / (1 + track.gauge.fastest_outflow * self.length)
            marginals = track.generator.space.marginals(track.gauge.peaks)
            held = [levels_holding(marginal, tail / marginal.sum()) for marginal in marginals]
            needed = np.add(held, self._equation.strides(plan.motion))
            plan = plan.with_cutoffs(np.minimum(needed, plan.cutoffs).tolist())
        self._scouted, self._starts = scouted._replace(plan=plan), {}

    def wider(
        self, present: Checkpoint, error: CutoffError, t: float, click_rate: float
    ) -> Checkpoint:
        """Return a ket of the time ``t`` on a plan that should avoid the error of its track."""
        track, plan, planner = self.track(present), present.plan, self._planner
        state, self._costs.click_rate = track.state, click_rate
        self._costs.length = float(self.times[-1] - t)
        # Only the cutoffs that cause a fair share of the error grow.
        parts = error.of_means + error.of_states
        aim = _AIM * self.accuracy.limits.cutoff_tol / len(plan.cutoffs)
        of_means, of_states = (np.log(np.maximum(part / aim, 1)) for part in error[1:])
        e_folds = np.maximum(of_means, 2 * of_states) * (parts >= 0.01 * parts.max())
        marginals = state.space.marginals(track.gauge.peaks)
        slopes = planner.slopes(plan, marginals)
        least_growth = _LEAST_GROWTH ** (1 / (1 + len(self._written))) - 1
        e_folds = np.maximum(e_folds, (e_folds > 0) * least_growth * slopes * plan.cutoffs)
        wider = _rounded(planner.wider(plan, e_folds, slopes))

        modes = [mode for mode in range(len(self._written)) if e_folds[mode] or e_folds[-1]]
        framed, frame = planner.in_best_frames(wider, state, modes)
        wanted = self._in_frames(present._replace(plan=wider), framed)
        frame = frame if wanted.plan.motion == framed.motion else state.frame
        allowed = planner.within_cap(plan, wanted.plan, frame)
        return wanted._replace(plan=allowed, is_capped=allowed != wanted.plan or allowed == plan)
