"""Integrating on as many levels as the state needs.

The error is gauged every few steps. When it outruns its share of the tolerance, the run goes back
to the last point at which the edge was still clean, and on again with a new plan. Going back less
far would keep what the old edge reflected, and the state may later meet that head on.
"""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .._base import Complexes, Reals, cost
from .._model import Limits, Model, scattered
from . import budget
from .fixed import FixedStage, Observed, SpectralStage, Stage, States
from .fock import Equation, State, populations, users_space
from .gauge import Demands, Gauge, Spent
from .moving import Motion, MovingEquation, MovingStage
from .planning import Plan, Planner
from .pulses import find_stretches
from .stepping import Clock, Pace, Stepper

_SAMPLES = 24  # times at which the coefficients show their usual size
_IN_ADVANCE = 0.2  # of the tolerance, which may be spent at once
_BATCH_SECONDS = 1e-3  # of integration between two uses of the gauge
_BATCH_ENTRIES = 2**13  # of the states that are gauged together
_RESOLUTIONS_PER_CHECK = 8  # so that a pulse gets its share of the checks
_CLEAN = 10  # times the tolerance: the amplitude that may have been reflected at a clean point
_BUILDS_BEFORE_REVIEW = 20  # a stage lasts as long as these would, before its plan is reviewed


class _Point(NamedTuple):
    """A state at a time, the plan that it is on, and the error so far."""

    tau: float
    plan: Plan
    state: State
    spent: Spent


class _Batch(NamedTuple):
    """States at successive times, the error up to each, and the strongest outward element."""

    taus: Reals
    states: States
    spent: Spent
    outflow: float


class Report(NamedTuple):
    """The states and means at some output times, and the part of the run that is done.

    If there are no such times, ``states`` holds one from in between.
    """

    indices: range
    states: States
    means: Complexes
    part: float


class Run:
    """A state on its way."""

    def __init__(
        self,
        model: Model,
        first: State,
        times: Reals,
        demands: Demands,
        observed: Observed,
        options: Mapping[str, Any],
        limits: Limits,
    ) -> None:
        self._first, array = first, first.array
        self._model, self._demands, self._observed = model, demands, observed
        self._options, self._limits = options, limits
        self._times, self._length = times, float(np.abs(np.diff(times)).sum())
        self._equation = Equation.of(
            model, scattered(times.min(), times.max(), _SAMPLES, 1).tolist()
        )
        self._users = users_space(model.layout)
        self._is_density = array.ndim == 3 or bool(model.baths)
        may_diagonalise = not self._is_density and "method" not in options
        self._costs = budget.Costs(
            self._equation, self._is_density, array.shape[-1], may_diagonalise, self._length
        )
        self._planner = Planner(self._equation, self._users, self._costs, demands, limits)
        self._moving: dict[Motion, MovingEquation] = {}
        self._weights: Complexes | None = None
        self.total = (
            float(populations(array, True).sum() if demands.is_positive else np.abs(array).max())
            or 1.0
        )
        self.total /= array.shape[-1] if array.ndim == 2 else 1  # each column counts in full
        self.most_levels, self.moved = (0,) * len(self._users.levels), set[int]()
        self.error, self.method = 0.0, ""
        self._is_capped = self._has_narrowed = False
        self._patience = _BUILDS_BEFORE_REVIEW * budget.SECONDS_TO_BUILD  # more after a mistake
        self._forgiven = 0.0  # of the reflected amplitude, squared
        self._frontier = -math.inf  # the latest time from which the run has gone back

    def _cut(self, point: _Point) -> _Point:
        """Put a state on its plan's space, and count what that cuts off."""
        tau, plan, state, spent = point
        if any(np.less(plan.space.levels, state.space.levels)):
            spent = spent.plus(Spent.of_cut(state, plan.space, self._demands, self.total))
        state = state.on(plan.space)
        if self._is_density and state.array.ndim == 2:
            request = f"a density matrix of {plan.space.size} states"
            cost.fits_in_memory(self._costs.memory(plan.space), request, "start from a smaller one")
            state = state._replace(array=(state.array @ state.array.conj().T)[:, :, None])
        return _Point(tau, plan, state, spent)

    def _begin_stage(self, point: _Point) -> None:
        self._now = point = self._cut(point)
        space, motion = point.plan
        self._stage: Stage
        if any(motion.moved):
            if motion not in self._moving:
                self._moving[motion] = MovingEquation(
                    self._equation, motion, space.finite, self._observed
                )
            self._stage = MovingStage(
                self._moving[motion], space, point.state.array.shape, self._clock
            )
        else:
            kind = SpectralStage if self._costs.prefers_spectrum(space) else FixedStage
            self._stage = kind(self._equation, space, self._is_density, self._observed, self._clock)
        self._gauge = Gauge(space, self._stage.edge, self._demands, self.total)
        self._discount = budget.discounts(self._equation, self._users, space)
        self.most_levels = tuple(map(max, self.most_levels, space.levels))
        self.moved.update(np.flatnonzero(motion.moved).tolist())
        self._seconds, self._next_review = 0.0, self._patience
        self._restart()

    def _restart(self) -> None:
        """Start the integrator afresh from the present point."""
        tau = self._now.tau
        index = min(
            bisect.bisect_right(self._stretches, tau, key=attrgetter("stop")),
            len(self._stretches) - 1,
        )
        self._stretch = stretch = self._stretches[index]
        start = self._stretches[index - 1].stop if index else self._leg_start
        self._clock.hold_within(
            start, self._stretches[-1].stop if stretch.is_open else stretch.stop
        )
        self._stepper = Stepper(
            self._stage.system, self._is_density, self._options, self._length, stretch
        )
        self._stepper.start(tau, self._stage.pack(self._now.state, tau))
        of_pulses = 1 / (_RESOLUTIONS_PER_CHECK * stretch.resolution)
        self._pace.hold_below(max(of_pulses, self._stage.unseen_speed(self._now.state)))
        self.method, self._is_ahead = self._stepper.name, False

    def _errors(self, spent: Spent, progress: Reals | float = 1.0) -> Reals:
        return spent.errors(self._discount * self._demands.wants_states, progress)

    def _sample(self, outputs: Sequence[float]) -> _Batch:
        """Integrate on for a while, stopping at every check and at each of these times.

        Small states are gauged many at a time, as NumPy's overhead would outweigh their steps.
        """
        if self._now.tau >= self._stretch.stop:
            self._restart()
        tau, stop = self._now.tau, min(self._stretch.stop, outputs[-1])
        per_step = self._costs.seconds_per_call(*self._now.plan)
        taus: list[float] = []
        columns, outflows, seconds = [], [], 0.0
        upcoming = bisect.bisect_right(outputs, tau)
        most = _BATCH_ENTRIES / self._now.state.array.size
        while tau < stop and seconds < _BATCH_SECONDS and len(taus) < most:
            target = self._pace.next_check(tau, min(outputs[upcoming], stop))
            found, steps = self._stepper.advance(target)
            if self._pace.was_too_long(target - tau, steps):
                self._is_ahead = True
                break
            tau, seconds = target, seconds + (steps + 1) * per_step
            while tau < stop and outputs[upcoming] <= tau:
                upcoming += 1
            taus.append(tau)
            columns.append(found)
            outflows.append(self._stage.outflow(tau))
        self._seconds += seconds
        if not taus:
            self._restart()
            return self._sample(outputs)
        times, states = np.array(taus), self._stage.unpack(np.array(columns), np.array(taus))
        if not np.isfinite(states.arrays[-1]).all():
            raise OverflowError(f"the state is no longer finite at t = {self._clock(tau):.12g}")
        rates = self._gauge.rates(states.arrays, np.array(outflows), states.at(-1))
        spent = self._now.spent.plus(rates.integrated(np.diff(times, prepend=self._now.tau)))
        return _Batch(times, states, spent, float(outflows[-1].max(initial=0)))

    def _point(self, batch: _Batch, index: int) -> _Point:
        return _Point(
            float(batch.taus[index]), self._now.plan, batch.states.at(index), batch.spent.at(index)
        )

    def _first_overflow(self, batch: _Batch, offset: float) -> tuple[int, Plan | None]:
        """Return how many of the batch stand, and the plan with which to go back, if any.

        tau + ``offset`` is the length of the run that is done.
        """
        done = batch.taus + offset
        progress = _IN_ADVANCE + (1 - _IN_ADVANCE) * done[:, None] / self._length
        is_over = self._errors(batch.spent, progress) > self._limits.cutoff_tol / len(
            self.most_levels
        )
        if self._is_capped or not is_over.any():
            return len(done), None
        is_over &= self._errors(batch.spent) > self._errors(self._now.spent)
        if not is_over.any():
            return len(done), None
        first, plan = int(is_over.any(axis=1).argmax()), self._now.plan
        remaining = self._length - offset - self._clean.tau
        wider = self._planner.wider(plan, batch.states.at(first), is_over[first], remaining)
        self._is_capped = wider == plan
        return (len(done), None) if self._is_capped else (first, wider)

    def _go_on(self, batch: _Batch, count: int, wider: Plan | None, offset: float) -> None:
        """Move to the end of what stands of a batch, or back to the last clean point."""
        reflected = batch.spent.squared_amplitude[:count].sum(axis=1) - self._forgiven
        if clean := int(np.count_nonzero(reflected <= (_CLEAN * self._limits.cutoff_tol) ** 2)):
            self._clean = self._point(batch, clean - 1)
        if wider:
            self._frontier = max(self._frontier, batch.taus[count])
            self._patience *= 4 if self._has_narrowed else 1
            self._has_narrowed = False
            plan, state = self._planner.moved_into(
                wider, self._clean.state, self._clean.plan.motion
            )
            self._begin_stage(self._clean._replace(plan=plan, state=state))
            return
        self._now = now = self._point(batch, -1)
        if self._seconds > self._next_review and now.tau > self._frontier and not self._is_capped:
            self._next_review = 1.5 * self._seconds  # ever more rarely, while nothing comes of it
            spending, remaining = batch.outflow * self._length, self._length - offset - now.tau
            plan, state = self._planner.narrower(now.plan, now.state, spending, remaining)
            if plan != now.plan:
                self._begin_stage(now._replace(plan=plan, state=state))
                # The state has left the old edge, so nothing before this need be taken again.
                self._clean, self._has_narrowed = now, True
                self._forgiven = float(self._now.spent.squared_amplitude.sum())
        if self._is_ahead:
            self._restart()

    def _report(self, indices: range, states: States, spent: Spent, part: float) -> Report:
        if indices:
            self.error = max(self.error, min(1.0, float(self._errors(spent).sum())))
        means = np.empty((len(indices), len(self._observed)), np.complex128)
        if means.size:
            weights, arrays = self._weights, states.arrays
            mixed = arrays if weights is None else (arrays @ weights)[..., None]
            means = self._stage.means(states._replace(arrays=mixed))
        return Report(indices, states, means, part)

    def _leg(self, times: Reals, first: int, done: float) -> Iterator[Report]:
        """Go through times that only increase or only decrease; tau runs forwards either way."""
        sign = -1 if times[-1] < times[0] else 1
        self._clock, self._leg_start = Clock(sign), sign * float(times[0])
        taus = (sign * times).tolist()
        self._stretches = find_stretches(self._model, times, self._options.get("max_step", 0.0))
        if done:
            start = self._now._replace(tau=taus[0])
        else:
            plan, state = self._planner.first(self._first, self._length)
            start = _Point(taus[0], plan, state, Spent.nothing(len(self.most_levels)))
        self._pace = Pace(self._length, self._equation.speed(start.plan.space.levels))
        self._clean, self._frontier = start, taus[0]
        self._begin_stage(start)
        given = bisect.bisect_right(taus, taus[0])
        here = States(self._now.state.space, [self._now.state.frame], self._now.state.array[None])
        yield self._report(
            range(first + bool(first), first + given),
            here.only([0] * (given - bool(first))),
            self._now.spent,
            0.0,
        )
        offset = done - taus[0]
        while given < len(taus):
            batch = self._sample(taus)
            count, wider = self._first_overflow(batch, offset)
            if count:
                due = max(given, bisect.bisect_right(taus, batch.taus[count - 1]))
                states = batch.states.only(
                    np.searchsorted(batch.taus, taus[given:due]).tolist() or [count - 1]
                )
                part = (batch.taus[count - 1] + offset) / self._length
                yield self._report(
                    range(first + given, first + due), states, batch.spent.at(count - 1), part
                )
                given = due
            self._go_on(batch, count, wider, offset)

    def onwards(self, weights: Complexes | None = None) -> Iterator[Report]:
        """Move on through the output times, and report every little while.

        Means are those of the first matrix, or of the sum of all with these ``weights``.
        """
        times, done, self._weights = self._times, 0.0, weights
        steps = np.sign(np.diff(times))
        moves = np.flatnonzero(steps)
        turns = [0, *moves[1:][np.diff(steps[moves]) != 0].tolist(), len(times) - 1]
        for first, last in itertools.pairwise(turns):
            yield from self._leg(times[first : last + 1], first, done)
            done += abs(times[last] - times[first])
