"""Choosing the cutoffs and the frame, for every solver that needs levels."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._base import Integers, Reals, cost, warn
from .._group import Parameters
from .._ladder import Layout
from .._model import Limits
from .fock import STILL, Equation, Frame, Motion, State, levels_holding, levels_of
from .stepping import WantedAccuracy

# Work is counted in multiplications of one entry, of which a core does some 5e9 in a second.
BUILDING_WORK = 1e7  # what the calls from Python are worth that set up a small space
_MOST_WORK = 1e12  # the cap, unless max_states is given
_RUNAWAY_WORK = 5e9  # that is spent on a model for which no levels will do
_WORTH_A_LOOK = 1e8  # that must be left before frames are considered
_FIRST_GAIN, _LATER_GAIN = 4.0, 1.4  # that the first frame must promise, and any other change
_FEWEST_TO_MOVE = 32  # levels that a mode must need before a frame can save much
_COMPARED_TAIL = 1e-7  # by which frames are judged; the cut has disturbed what lies below
_FELT_BAND = 0.5  # the part of a displacement's band that holds its elements above about 1e-7
_SPARE = 3  # levels beyond one stride, that let the gauge see a state begin to move
_MOST_FRAME_LEVELS = 400  # that a state may need in a frame, which does not pay beyond
_NOTHING_LEFT = 1e-18  # squared amplitude on the last levels, that shows them to hold a state
_MOST_KET_LEVELS = 2**15  # on which a ket is viewed from another frame


class BeyondFenceError(Exception):
    """A mode needs more levels than its well has."""


class Plan(NamedTuple):
    """The cutoffs of a space, and the motion of its frame."""

    cutoffs: tuple[int, ...]
    motion: Motion

    def with_cutoffs(self, cutoffs: Iterable[float]) -> "Plan":
        """Return the plan with other cutoffs, none of which lies beyond the reach of the rest."""
        *levels, quanta = map(math.ceil, cutoffs)
        if levels:
            quanta = min(quanta, sum(levels) - len(levels) + 1)
        return self._replace(cutoffs=(*(min(N, quanta) for N in levels), quanta))

    def whole_box(self) -> "Plan":
        """Return the plan with no cutoff on the total quanta."""
        return self.with_cutoffs([*self.cutoffs[:-1], sum(self.cutoffs)])

    def widened(self, more: Sequence[float] | Reals) -> "Plan":
        """Return the plan with more levels. What a mode gains, all the modes together do too."""
        return self.with_cutoffs(np.add(self.cutoffs, [*more[:-1], max(more)]).tolist())


class Costs(Protocol):
    """What a solver would spend on a plan."""

    def work(self, plan: Plan, frame: Frame) -> float:
        """Return the multiplications."""

    def memory(self, plan: Plan) -> float:
        """Return the bytes."""

    def runs_away(self, mode: int, photons: float) -> bool:
        """Say whether no levels will do for a mode that has got so far."""


def largest_between(small: Plan, large: Plan, allows: Callable[[Plan], bool]) -> Plan:
    """Return the largest plan on the way from ``small`` to ``large`` that is allowed."""
    if allows(large):
        return large
    gaps = [high - low for low, high in zip(small.cutoffs, large.cutoffs, strict=True)]
    low, high, best = 0, max(gaps), small
    while high - low > 1:
        middle = (low + high) // 2
        plan = large.with_cutoffs(
            N + gap * middle // max(gaps) for N, gap in zip(small.cutoffs, gaps, strict=True)
        )
        low, high, best = (middle, high, plan) if allows(plan) else (low, middle, best)
    return best


def tail_slope(marginal: Reals, stride: int) -> float:
    """Return the e-folds by which the populations fall with each level, near the last."""
    width = max(2, stride)  # as a squeeze fills only every other level
    top, middle, bottom = (marginal[::-1][k * width : (k + 1) * width].sum() for k in range(3))
    # The cut piles probability up on the last levels, so those below may show the slope better.
    falls = middle / (top + 1e-300), bottom / (middle + 1e-300)
    return math.log(max(*falls, 1.0)) / width if falls[0] > 1 else 0.0


def warn_of_cap(layout: Layout, levels: Sequence[int], error: float, limits: Limits) -> None:
    """Say how far from ``cutoff_tol`` the levels had to stop."""
    most = limits.max_states
    cap = "that time and memory allow" if most is None else f"of max_states = {most}"
    warn(
        f"the levels reached the cap {cap}, at dims {layout.with_levels(levels)}, with a cutoff "
        f"error of about {error:.1g} and not cutoff_tol = {limits.cutoff_tol:g}; raise max_states, "
        "unless the model runs away to infinity"
    )


class Planner:
    """For one equation, which the user wrote on ``written`` levels."""

    def __init__(
        self,
        equation: Equation,
        written: Sequence[int],
        limits: Limits,
        costs: Costs,
        may_move: bool,
    ) -> None:
        self._equation, self._written, self._limits = equation, written, limits
        self._costs, self._may_move = costs, may_move

    def _is_within_max_states(self, plan: Plan) -> bool:
        size = math.prod(levels_of(plan.cutoffs)) * self._equation.finite
        return self._limits.max_states is None or size <= self._limits.max_states

    def allows(self, plan: Plan, frame: Frame, most_work: float = _MOST_WORK) -> bool:
        """Say whether a plan lies within the cap."""
        is_written = all(np.less_equal(levels_of(plan.cutoffs), self._written))
        if (
            self._limits.max_states is None
            and not is_written
            and self._costs.work(plan, frame) > most_work
        ):
            return False
        return self._is_within_max_states(plan) and cost.fits_easily(self._costs.memory(plan))

    def returning(self, plan: Plan, accuracy: WantedAccuracy) -> Reals:
        """Return the part of the amplitude that each cutoff reflects, that the user's levels see.

        The far tail of a steep mode is made of high eigenstates, which barely touch those levels.
        The square is what x⁴ shows.
        """
        returning = np.ones(len(plan.cutoffs))
        for mode, N in enumerate(self._written if accuracy.of_states and accuracy.are_cut else ()):
            if self._equation.is_steep(mode):
                returning[mode] = min(1, N / plan.cutoffs[mode]) ** 2
        returning[-1] = returning[: self._equation.modes].max()
        return returning

    def _room(self, motion: Motion) -> Integers:
        """Return the levels that each cutoff keeps free, so that the gauge sees a state coming."""
        return np.array([stride and stride + _SPARE for stride in self._equation.strides(motion)])

    def reach(self, cutoffs: Sequence[int] | Integers) -> Reals:
        """Return how far beyond each cutoff the displacements would put some of a state."""
        widths = self._equation.band_widths(levels_of(list(cutoffs)))
        return np.asarray(_FELT_BAND * np.array([*widths, max(widths)][: len(cutoffs)]))

    def holding(self, levels: Sequence[int] | Integers, motion: Motion) -> Plan:
        """Return the plan for a state that needs these cutoffs, with room for it to move."""
        return Plan((), motion).with_cutoffs(np.add(levels, self._room(motion)).tolist())

    def as_written(self, motion: Motion) -> Plan:
        """Return the levels that the user chose, and a quarter more where they can be reached."""
        grows = np.sign(self._equation.strides(motion))
        levels = [
            N + max(N // 4, _SPARE) * more for N, more in zip(self._written, grows, strict=False)
        ]
        return Plan((), motion).with_cutoffs([*levels, sum(levels)][: len(grows)])

    def roomy(self, plan: Plan, frame: Frame) -> Plan:
        """Return a first plan, with the further levels that cost less than building again would."""
        strides = self._equation.strides(plan.motion)
        # The user's levels say nothing of what a mode needs in a frame.
        sizes = zip(self._written, plan.cutoffs, plan.motion.moved, strict=False)
        wanted = [4 * own if is_moved else 2 * N for N, own, is_moved in sizes]
        wanted += [0] * (len(plan.cutoffs) > 1)
        more = np.maximum(0, np.subtract(wanted, plan.cutoffs)) * np.sign(strides)
        return largest_between(
            plan, plan.widened(more), lambda wider: self._costs.work(wider, frame) < BUILDING_WORK
        )

    def within_max_states(self, plan: Plan) -> Plan:
        """Return as much of a plan as ``max_states`` allows."""
        if self._is_within_max_states(plan):
            return plan
        least = plan.with_cutoffs([1] * len(plan.cutoffs))
        if not self._is_within_max_states(least):
            raise ValueError(
                f"max_states must be at least {self._equation.finite}, the size of the finite "
                f"subsystems, got {self._limits.max_states}"
            )
        return largest_between(least, plan, self._is_within_max_states)

    def _views(self, plan: Plan, state: State, mode: int) -> Iterable[tuple[Plan, State]]:
        """Yield the state in each other kind of frame for a mode, with the plan it would need."""
        held = _held(state, _COMPARED_TAIL)
        for is_moved, is_squeezed in ((False, False), (True, False), (True, True)):
            motion = plan.motion.with_mode(mode, is_moved, is_squeezed)
            if motion == plan.motion or (is_squeezed and self._equation.displaces(mode)):
                continue
            element, N = state.centred(mode, is_squeezed) if is_moved else STILL, plan.cutoffs[mode]
            levels = min(N + 8, _MOST_FRAME_LEVELS)
            if not is_moved:
                levels = state.level_bounds(_COMPARED_TAIL / 10)[mode]
            is_idle = is_moved and (abs(element.z) < 0.1 if is_squeezed else abs(element.alpha) < 1)
            if is_idle or levels > 8 * N + 8:
                continue
            seen = state.seen_from(mode, element, levels)
            if seen.populations.sum() > (1 - _COMPARED_TAIL) * state.populations.sum():
                # The far tail is taken to shrink as the near one does.
                cutoffs = plan.cutoffs * _held(seen, _COMPARED_TAIL) / held
                cutoffs[[mode, -1]] = (
                    np.maximum(cutoffs, self._room(motion) + 2)[[mode, -1]] + 2 * is_moved
                )
                yield Plan((), motion).with_cutoffs(cutoffs.tolist()), seen

    def in_best_frames(
        self, plan: Plan, state: State, modes: Iterable[int], is_racing: bool = False
    ) -> tuple[Plan, Frame]:
        """Give each of these modes the kind of frame that makes the work least.

        The first frame is not given to a mode on few levels, unless the state ``is_racing``.
        """
        if not self._may_move:
            return plan, state.frame
        least = (
            self._costs.work(plan, state.frame) if self._is_within_max_states(plan) else math.inf
        )
        box = 16.0 * math.prod(state.space.shape) ** (1 + state.is_density)
        if (least < _WORTH_A_LOOK and not any(plan.motion.moved)) or not cost.fits_easily(20 * box):
            return plan, state.frame
        state = state.first_member()
        for mode in (mode for mode in modes if mode not in self._equation.walls):
            is_short = plan.cutoffs[mode] < _FEWEST_TO_MOVE and not any(plan.motion.moved)
            if is_short and not is_racing and least < math.inf:
                continue
            gain = _LATER_GAIN if any(plan.motion.moved) else _FIRST_GAIN
            bar = least / gain
            for other, seen in list(self._views(plan, state, mode)):
                work = self._costs.work(other, seen.frame)
                if work < bar and (least < math.inf or other.cutoffs[mode] < plan.cutoffs[mode]):
                    plan, state, least, bar = other, seen, work, work / _LATER_GAIN
        if is_racing and any(plan.motion.moved):
            # A mode that races away drags along those that it can excite.
            rises = np.greater(self._equation.strides(plan.motion), 0)[: len(state.frame)]
            moved = tuple((rises | plan.motion.moved).tolist())
            plan = plan._replace(motion=plan.motion._replace(moved=moved))
        return plan, state.frame

    def centred_frame(self, plan: Plan, state: State) -> Frame:
        """Return the frame of a plan's kind that is centred on a state, if frames may move."""
        if not self._may_move:
            return state.frame
        return tuple(
            state.centred(mode, is_squeezed) if is_moved else STILL
            for mode, (is_moved, is_squeezed) in enumerate(zip(*plan.motion, strict=True))
        )

    def frame_pays(self, in_laboratory: Plan, framed: Plan, frame: Frame) -> bool:
        """Say whether to start in a frame, when no state is known yet to judge it by."""
        if not self._is_within_max_states(in_laboratory):
            return True
        work = self._costs.work(in_laboratory, (STILL,) * len(frame))
        return work > max(_WORTH_A_LOOK, _FIRST_GAIN * self._costs.work(framed, frame))

    def is_worth_solving(self, present: Plan, last: Plan, frame: Frame) -> bool:
        """Say whether the last plan within the cap adds enough to solve everything again."""
        if self._limits.max_states is not None:
            return last != present
        return self._costs.work(last, frame) > _LATER_GAIN * self._costs.work(present, frame)

    def slopes(self, plan: Plan, marginals: Sequence[Reals]) -> Reals:
        """Return the `tail_slope` of each cutoff."""
        return np.array(list(map(tail_slope, marginals, self._equation.strides(plan.motion))))

    def wider(self, plan: Plan, e_folds: Reals, slopes: Reals, growth: Reals | float = 0.5) -> Plan:
        """Return the plan on which the error of each cutoff is smaller by so many ``e_folds``.

        It falls by these ``slopes`` with each level. ``growth`` limits the part that is added.
        """
        cutoffs, strides = np.array(plan.cutoffs), self._equation.strides(plan.motion)
        # From the bulk of a coherent state to its far tail; or half again, for a state that moves.
        most = np.maximum(3.2 * np.sqrt(cutoffs) + 2, growth * cutoffs)
        most = np.maximum(most, self.reach(plan.cutoffs))
        more = np.minimum(e_folds / (slopes + 1e-30), most)
        return plan.widened(
            np.where(e_folds > 0, np.maximum(more, np.maximum(strides, 0.06 * cutoffs)), 0)
        )

    def mind_fences(self, present: Plan, wanted: Plan, frame: Frame) -> None:
        """Raise `BeyondFenceError` if a wider plan would leave a mode's well."""
        if not (fences := self._equation.fences):
            return
        is_quick = self.allows(wanted, frame, _RUNAWAY_WORK)
        for mode, fence in () if fences.is_soft and is_quick else fences.levels.items():
            # A slow run gives up a step sooner, before the cap would hide the cause.
            levels = (present if is_quick else wanted).cutoffs[mode]
            reach = abs(frame[mode].alpha) + math.sqrt(levels)
            if wanted.cutoffs[mode] > present.cutoffs[mode] and reach**2 >= fence:
                raise BeyondFenceError

    def within_cap(self, present: Plan, wanted: Plan, frame: Frame) -> Plan:
        """Return as much of the way from the present plan to a wider one as the cap allows."""
        self.mind_fences(present, wanted, frame)
        if self.allows(wanted, frame, _RUNAWAY_WORK):
            return wanted
        photons = [N + abs(U.alpha) ** 2 for N, U in zip(present.cutoffs, frame, strict=False)]
        runs_away = any(itertools.starmap(self._costs.runs_away, enumerate(photons)))
        least = (
            present
            if wanted.motion == present.motion
            else wanted.with_cutoffs([1] * len(wanted.cutoffs))
        )
        most_work = _RUNAWAY_WORK if runs_away else _MOST_WORK
        return largest_between(least, wanted, lambda plan: self.allows(plan, frame, most_work))


def _held(state: State, tail: float) -> Integers:
    return np.array(
        [levels_holding(marginal, tail) for marginal in state.space.marginals(state.populations)]
    )


def _seen_whole(state: State, mode: int, element: Parameters, is_centred: bool) -> State:
    """Return the state with another frame for one mode, on levels that hold all of it."""
    enough = math.ceil(state.levels_seen_from(mode, element))
    if not is_centred:
        return state.seen_from(mode, element, enough)
    # That bound is for any state, and a centred one needs far less.
    most = min(enough, 2 * _MOST_FRAME_LEVELS if state.is_density else _MOST_KET_LEVELS)
    levels = min(state.space.levels[mode], _MOST_FRAME_LEVELS) + 12
    while True:
        seen = state.seen_from(mode, element, min(levels, most))
        on_last_levels = seen.space.marginals(seen.squared_rows)[mode][-4:].sum()
        lost = abs(seen.total - state.total)
        if levels >= most or (on_last_levels < _NOTHING_LEFT and lost < 1e-13):
            return seen
        levels = 3 * levels // 2


def in_motion(state: State, was: Motion, motion: Motion) -> State:
    """Return a state in the kinds of frame of another motion."""
    for mode, (is_moved, is_squeezed) in enumerate(zip(*motion, strict=True)):
        if (is_moved, is_squeezed) != (was.moved[mode], was.squeezed[mode]):
            element = state.centred(mode, is_squeezed) if is_moved else STILL
            state = _seen_whole(state, mode, element, is_moved)
    return state


def only_shifted(state: State, modes: Iterable[int]) -> State:
    """Return a state whose frames neither turn nor squeeze these modes."""
    for mode in modes:
        if state.frame[mode].z or state.frame[mode].rotation:
            state = _seen_whole(state, mode, state.centred(mode, False), True)
    return state
