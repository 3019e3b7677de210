"""One trajectory, on levels that grow.

When the error from the cutoffs outruns its share of the tolerance, the trajectory returns to the
last checkpoint at which the edge was clean, and goes on with a wider plan. It then meets the same
random numbers again. Fresh ones would favour the trajectories that stay low.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._kernels.evolution import Position, Record, Stops
from .leg import Usage, step_noise
from .planning import BUILDING_WORK
from .stepping import CutoffError, Stretch
from .unravelling import Checkpoint, Unravelling

_IN_ADVANCE = 0.2  # of the tolerance, which may be spent at once
_CLEAN_SHARE = 0.01  # of the tolerance, that may have gone astray at a checkpoint
_FIRST_DRAWS = 256
_FIRST_STEPS = 1000  # which show how many a trajectory will take in all
_SCOUTING_WORK = 20 * BUILDING_WORK  # beside which a trajectory's own growth costs little


class Trajectory:
    """The way of one of the unravelling's kets, with the ``random`` numbers of one seed.

    With no random numbers it never jumps. Otherwise its first jump comes before the probability of
    no jump has fallen to ``floor``.
    """

    def __init__(
        self,
        unravelling: Unravelling,
        ket: int,
        random: np.random.Generator | None,
        floor: float = 0.0,
    ) -> None:
        self._unravelling, self._random = unravelling, random
        self._tolerance = unravelling.accuracy.limits.cutoff_tol
        self._sensitivity = 10.0  # the error of the means over the probability that goes astray
        start = unravelling.start(ket)
        self.usage = Usage([0] * len(start.state.frame), np.zeros(len(unravelling.watched)))
        self.work, self._steps = 0.0, 0

        numbers = np.zeros(_FIRST_DRAWS) if random is None else random.random(_FIRST_DRAWS)
        self._record = Record(numbers, np.empty(_FIRST_DRAWS), np.empty(_FIRST_DRAWS, np.int64))
        probability = floor + (1 - floor) * float(numbers[0])
        threshold = -math.log(probability) if probability else math.inf
        step = min(unravelling.track(start).first_step, unravelling.length)
        t = float(unravelling.times[0])
        self._begin(start, Position(t, step, 1.0, 0.0, threshold, 0.0, 1, 0, 0))

    @property
    def clicks(self) -> list[tuple[float, int]]:
        """The time and the collapse operator of each jump so far."""
        _, times, operators = (part[: self._position.clicks].tolist() for part in self._record)
        return list(zip(times, operators, strict=True))

    @property
    def probability(self) -> float:
        """The probability of no jump since the last one."""
        return min(1.0, math.exp(-self._position.decay))

    def _begin(self, checkpoint: Checkpoint, position: Position) -> None:
        """Put the ket on the track of a checkpoint's plan."""
        self.checkpoint, self.track = checkpoint, self._unravelling.track(checkpoint)
        self._first = self._position = self._clean = position
        self._clean_astray = 0.0  # the most that may have gone astray by the clean position
        self._returning = self._unravelling.returning(checkpoint.plan)
        lost, accuracy = self.track.begin(checkpoint.state), self._unravelling.accuracy
        if lost and accuracy.of_states:
            noise = len(checkpoint.plan.cutoffs) * step_noise(checkpoint.state, accuracy)
            self.usage.error += math.sqrt(max(0.0, lost - noise))
        self.usage.error += lost
        self.usage.note(self.track.generator)

    def _draw_more(self) -> None:
        assert self._random is not None
        numbers, times, operators = self._record
        numbers = np.concatenate([numbers, self._random.random(len(numbers))])
        self._record = Record(numbers, np.tile(times, 2), np.tile(operators, 2))

    @property
    def _covered(self) -> float:
        """The part of the time that is done."""
        return float(self._position.t - self._unravelling.times[0]) / self._unravelling.length

    def _allowed_error(self) -> float:
        """Return how much of the tolerance may have been spent by now."""
        return self._tolerance * (_IN_ADVANCE + (1 - _IN_ADVANCE) * self._covered)

    def _stops(self, t: float) -> Stops:
        """Return when the stepper has to come back, on its way to this time."""
        accuracy, gauge = self._unravelling.accuracy, self.track.gauge
        steps = min(self.track.most_steps, max(_FIRST_STEPS, 10 * self._steps))
        if self.checkpoint.is_capped:
            return Stops(t, steps, math.inf, math.inf, -1.0, -1.0)
        allowed, reflected = self._allowed_error(), math.inf
        astray = 1.5 * max(gauge.astray, allowed / self._sensitivity)
        if accuracy.of_states:
            reflected = max(1.5 * gauge.reflected, 2 * (allowed / self._returning.max()) ** 2)
        clean_astray = _CLEAN_SHARE * self._tolerance / self._sensitivity
        return Stops(t, steps, astray, reflected, clean_astray, accuracy.clean)

    def _advance(self, with_states: bool) -> Stretch:
        """Go on for a while, or until the error may have passed what is allowed."""
        if self._position.drawn + 1 >= len(self._record.random):
            self._draw_more()
        track, first, earlier = self.track, self._position.outputs, self._clean
        times = self._unravelling.times[first : first + track.most_outputs]
        stops, most_astray = self._stops(float(times[-1])), self._tolerance / self._sensitivity
        in_all = self._steps / self._covered if self._steps >= _FIRST_STEPS and self._covered else 1
        self._position, self._clean, steps, stretch = track.advance(
            self._unravelling.series,
            self._record,
            (self._position, self._clean),
            stops,
            self._unravelling.accuracy.rtol_of_each(in_all),
            math.inf if self.checkpoint.is_capped else most_astray,
            times,
            with_states,
        )
        self.work, self._steps = self.work + steps * track.step_work, self._steps + steps
        if self._clean.t > earlier.t:
            self._clean_astray = min(stops.clean_astray, stops.clean_reflected, track.gauge.astray)
        return stretch

    def _judged(self) -> CutoffError:
        """Return the track's error, and learn from it how much the means feel what goes astray."""
        error = self.track.error(self._returning)
        if (of_means := float(error.of_means.max())) > self._tolerance / 1e4:
            self._sensitivity = max(1.0, of_means / self.track.gauge.astray)
        return error

    def _go_back(self, error: CutoffError) -> None:
        """Start again from the last clean ket, on a wider plan."""
        position, state = self._clean, self.track.clean_state
        if self._clean_astray * self._sensitivity > 10 * _CLEAN_SHARE * self._tolerance:
            # The means have proved too sensitive for what passed as clean.
            position, state = self._first, self.checkpoint.state
        clean, rate = self.checkpoint._replace(state=state), self._position.rate
        wider = self._unravelling.wider(clean, error, position.t, rate)
        self._begin(wider, position._replace(step=position.step / 2))

    def stretches(self, with_states: bool) -> Iterator[Stretch]:
        """Move on through the output times, and report every little while."""
        usage = self.usage
        while self._position.outputs < len(self._unravelling.times):
            yield self._advance(with_states)
            error = self._judged()
            usage.watched_peaks = np.maximum(usage.watched_peaks, self.track.gauge.watched_peaks)
            if error.total > self._allowed_error() and not self.checkpoint.is_capped:
                self._go_back(error)
            elif self._unravelling.is_uncertain:
                photons = self.track.most_photons()
                usage.photons = list(map(max, usage.photons or photons, photons))
        usage.error = min(1.0, usage.error + error.total)


def scout(unravelling: Unravelling, ket: int) -> float:
    """Let a trial trajectory find the levels on which the others begin, and return its work.

    It has a seed of its own, so that none of the user's trajectories depends on another.
    """
    trial = Trajectory(unravelling, ket, np.random.default_rng(0))
    is_unfinished = any(trial.work > _SCOUTING_WORK for _ in trial.stretches(False))
    unravelling.start_like(trial.checkpoint, not is_unfinished)
    return trial.work
