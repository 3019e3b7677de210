"""Choosing the levels of each mode, and its frame."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Complexes, Reals
from .._group import Parameters
from .._model import Limits
from . import budget
from .fock import (
    STILL,
    Branches,
    Equation,
    Space,
    State,
    largest_between,
    levels_holding,
    populations,
)
from .gauge import Demands, noise_floor
from .moving import Motion

_CHEAP_SIZE = 400  # entries of a state, below which fewer levels save no time
_FIRST_MARGIN = 30  # on the tolerance, in cutting the first state
_SPARE = 3  # levels beyond one stride, that let the gauge see a state begin to move
_RUNAWAY_SECONDS = 5.0  # that are spent on a model for which no levels will do
_WORTH_A_CHANGE = 0.65  # of the cost
_WORTH_A_LOOK = 0.1  # seconds that a run must have left before frames are considered
_ROUNDING = 1e-11  # of the probability, in a change of frame
_COMPARED_TAIL = 1e-7  # by which frames are judged; the cut has disturbed what lies below


class Plan(NamedTuple):
    """A space, and the motion of its frame."""

    space: Space
    motion: Motion


def _changed(flags: tuple[bool, ...], mode: int, value: bool) -> tuple[bool, ...]:
    return (*flags[:mode], value, *flags[mode + 1 :])


class Planner:
    """For one equation, and a state that starts on the ``users`` space."""

    def __init__(
        self,
        equation: Equation,
        users: Space,
        costs: budget.Costs,
        demands: Demands,
        limits: Limits,
    ) -> None:
        self._equation, self._users, self._costs = equation, users, costs
        self._demands, self._limits, self._modes = demands, limits, len(users.levels)
        self._strides = equation.strides(self._modes)

    def _raised(self, state: State, like: State) -> Complexes:
        """Return a state's array, with the branches raised that are rare in another."""
        noise = noise_floor(self._demands.atol, like.array.size) * (state is like)
        branches = Branches.of(like, self._demands.is_positive)
        return np.asarray(branches.raised(state.array[None], noise)[0])

    def _held(self, seen: State, whole: State, mode: int) -> Reals:
        """Return the part of a state that each level of one mode holds, in another frame."""
        own, every = (populations(self._raised(s._replace(), whole), True) for s in (seen, whole))
        return np.asarray(seen.space.marginals(own)[mode] / (every.sum() or 1))

    def _marginals(self, state: State, of_probability: float) -> list[Reals]:
        """Return the squared norm of each level's rows, or so much of its probability if more."""
        probabilities = populations(self._raised(state, state), self._demands.is_positive)
        probabilities = probabilities / (probabilities.sum() or 1)
        if state.array.ndim == 3:
            squares = np.abs(state.array) ** 2
            rows = np.maximum(squares.sum(axis=(1, 2)), squares.sum(axis=(0, 2)))
            if not self._demands.is_positive:
                probabilities = (
                    np.abs(state.array.diagonal()).max(axis=0) / (squares.max() or 1) ** 0.5
                )
            is_noise = probabilities < noise_floor(self._demands.atol, state.array.size)
            probabilities = np.maximum(
                rows / (rows.sum() or 1), ~is_noise * probabilities * of_probability
            )
        return state.space.marginals(probabilities)

    def _strides_in(self, motion: Motion) -> list[int]:
        degrees = [
            max((p.degree_in(mode) for p in self._equation.polynomials), default=0)
            for mode in range(self._modes)
        ]
        return [
            max(2, degree) if is_squeezed else max(stride, degree // 2, 1) if is_moved else stride
            for stride, degree, is_moved, is_squeezed in zip(
                self._strides, degrees, *motion, strict=True
            )
        ]

    def _needed(self, state: State, motion: Motion, margin: float, is_strict: bool) -> Space:
        """Return the space that holds the state, with room to see it move.

        Amplitudes count in the second order unless it ``is_strict``, and are left out if they are
        ``margin`` times below the tolerance.
        """
        tol = self._limits.cutoff_tol / self._modes
        amplitude = (tol if is_strict else math.sqrt(tol) / 2) / margin
        tail = max(amplitude, noise_floor(self._demands.atol, state.array.size)) ** 2
        marginals = self._marginals(state, min(1, tail * margin**2 / tol))
        held = [levels_holding(marginal, tail) for marginal in marginals]
        return state.space.on(
            [
                N + (stride and stride + _SPARE)
                for N, stride in zip(held, self._strides_in(motion), strict=True)
            ]
        )

    def _allows(
        self, plan: Plan, frame: tuple[Parameters, ...], remaining: float, seconds: float
    ) -> bool:
        space = plan.space
        if self._limits.max_states is not None:
            return space.size <= self._limits.max_states and self._costs.fits_in_memory(space)
        return space.size <= self._users.size or (
            self._costs.fits_in_memory(space)
            and self._costs.pace(*plan, frame) * remaining <= seconds
        )

    def first(self, state: State, length: float) -> tuple[Plan, State]:
        """Return where a run starts, and its state there, which may still have to be cut."""
        motion = Motion(*zip(*((U != STILL, U.z != 0) for U in state.frame), strict=True))
        plan = Plan(self._needed(state, motion, _FIRST_MARGIN, True), motion)
        plan, state = self._in_best_frames(plan, state, range(self._modes), length)
        if any(plan.motion.moved):
            plan = plan._replace(space=self._needed(state, plan.motion, _FIRST_MARGIN, True))
        else:  # building again costs more than a few spare levels do
            roomy = plan.space.on(
                np.where(
                    self._strides,
                    np.maximum(plan.space.levels, self._users.levels),
                    plan.space.levels,
                )
            )
            cheap = max(_CHEAP_SIZE ** (1 / (1 + self._costs.is_density)), 16 * self._users.finite)
            plan = plan._replace(
                space=largest_between(plan.space, roomy, lambda space: space.size <= cheap)
            )
        if (most := self._limits.max_states) is not None:
            least = plan.space.on([1] * self._modes)
            if least.size > most:
                raise ValueError(
                    f"max_states must be at least {least.size}, the size of the finite "
                    f"subsystems, got {most}"
                )
            plan = plan._replace(
                space=largest_between(least, plan.space, lambda space: space.size <= most)
            )
        return plan, state

    def _in_best_frames(
        self,
        plan: Plan,
        state: State,
        modes: range | list[int],
        remaining: float,
        is_trial: bool = False,
    ) -> tuple[Plan, State]:
        """Give each of these modes the frame that makes the run cheapest.

        Unless it ``is_trial``, the run goes on from the state that is returned.
        """
        lost = _COMPARED_TAIL if is_trial else max(_ROUNDING, self._limits.cutoff_tol / 100)
        best = self._costs.pace(*plan, state.frame)
        is_roomy = self._limits.max_states is None or plan.space.size <= self._limits.max_states
        if not self._demands.may_move or (
            is_roomy and best * remaining < _WORTH_A_LOOK and not any(plan.motion.moved)
        ):
            return plan, state
        best = best if is_roomy else math.inf
        for mode in modes:
            given, N = (plan, state), state.space.levels[mode]
            held = levels_holding(self._held(state, state, mode), _COMPARED_TAIL)
            for is_moved, is_squeezed in ((False, False), (True, False), (True, True)):
                motion = Motion(
                    _changed(given[0].motion.moved, mode, is_moved),
                    _changed(given[0].motion.squeezed, mode, is_squeezed),
                )
                element = given[1].centred(mode, is_squeezed) if is_moved else STILL
                is_far = not is_moved and given[1].photons[mode] > N
                if motion == given[0].motion or is_far or (is_squeezed and abs(element.z) < 0.1):
                    continue
                seen = given[1].seen_from(mode, element, min(N + 8, budget.MOST_FRAME_LEVELS))
                if (marginal := self._held(seen, given[1], mode)).sum() < 1 - lost:
                    continue
                # The far tail is taken to shrink as the near one does.
                levels = list(given[0].space.levels)
                levels[mode] = (
                    math.ceil(levels[mode] * levels_holding(marginal, _COMPARED_TAIL) / held)
                    + self._strides_in(motion)[mode]
                    + _SPARE
                )
                candidate = Plan(given[0].space.on(levels), motion)
                pace = self._costs.pace(*candidate, seen.frame) / _WORTH_A_CHANGE
                if pace < best and (is_roomy or levels[mode] < given[0].space.levels[mode]):
                    best, plan, state = pace, candidate, seen
        return plan, state

    def wider(
        self,
        plan: Plan,
        state: State,
        is_over: NDArray[np.bool_],
        remaining: float,
    ) -> Plan:
        """Return the next plan, as these modes have outgrown the present one; itself at the cap."""
        seconds, modes = budget.LONGEST_SECONDS, np.flatnonzero(is_over).tolist()
        reach = np.add(plan.space.levels, state.photons)
        if any(self._equation.runs_away(mode, reach[mode]) for mode in modes):
            seconds = _RUNAWAY_SECONDS
        # Spare levels are cheaper than building again, until a run is long.
        is_short = self._costs.pace(*plan, state.frame) * remaining < 10 * budget.SECONDS_TO_BUILD
        wanted = plan._replace(
            space=budget.grown(
                plan.space,
                is_over.tolist(),
                self._strides_in(plan.motion),
                1.5 if is_short else 1.2,
            )
        )
        wanted, state = self._in_best_frames(wanted, state, modes, remaining, is_trial=True)

        def allows(space: Space) -> bool:
            return self._allows(Plan(space, wanted.motion), state.frame, remaining, seconds)

        if allows(wanted.space):
            return wanted
        if self._limits.max_states is None or wanted.motion != plan.motion:
            return plan
        return plan._replace(space=largest_between(plan.space, wanted.space, allows))

    def narrower(
        self, plan: Plan, state: State, spending: float, remaining: float
    ) -> tuple[Plan, State]:
        """Return a cheaper plan if one is safe and worth building, and the state in its frames.

        ``spending`` is the strongest outward element times the length of the run.
        """
        margin = 3 * math.sqrt(1 + spending)
        framed, seen = self._in_best_frames(plan, state, range(self._modes), remaining)
        best = plan, state
        least = _WORTH_A_CHANGE * self._costs.pace(*plan, state.frame)
        for motion, candidate in {plan.motion: state, framed.motion: seen}.items():
            needed = self._needed(candidate, motion, margin, self._demands.wants_states)
            is_held = motion == plan.motion or all(
                np.less_equal(needed.levels, candidate.space.levels)
            )
            smaller = Plan(needed.on(np.minimum(needed.levels, candidate.space.levels)), motion)
            if is_held and (pace := self._costs.pace(*smaller, candidate.frame)) < least:
                best, least = (smaller, candidate), pace
        return best

    def moved_into(self, plan: Plan, state: State, was: Motion) -> tuple[Plan, State]:
        """Return an earlier state in a plan's frames, and that plan with room for it."""
        for mode, (is_moved, is_squeezed) in enumerate(zip(*plan.motion, strict=True)):
            if (is_moved, is_squeezed) != (was.moved[mode], was.squeezed[mode]):
                element = state.centred(mode, is_squeezed) if is_moved else STILL
                levels = max(state.space.levels[mode], plan.space.levels[mode])
                most = budget.MOST_FRAME_LEVELS * (2 if state.array.ndim == 3 else 32)
                while True:  # until the last quarter of the new levels is empty
                    seen = state.seen_from(mode, element, levels := 2 * levels)
                    held = self._held(seen, state, mode)[: 3 * levels // 4].sum()
                    if held > 1 - _ROUNDING or levels > most:
                        break
                state = seen
        if any(np.less(plan.space.levels, state.space.levels)) and self._limits.max_states is None:
            needed = self._needed(
                state, plan.motion, 10 if self._demands.wants_states else 0.1, True
            )
            plan = plan._replace(
                space=plan.space.on(
                    np.maximum(np.minimum(needed.levels, state.space.levels), plan.space.levels)
                )
            )
        return plan, state
