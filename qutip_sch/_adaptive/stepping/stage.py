"""A state on its way through time, on one space."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._base import Complexes, Integers, Reals, thread_count
from ..._kernels.evolution import (
    CLEAN,
    ROUNDING_OF_STATE,
    STATE,
    Course,
    Stops,
    System,
    advance,
    advance_on_threads,
)
from ..._model import scattered
from ..fock import CHUNK, Frame, Generator, Packer, State, most_raising, raised_populations
from .accuracy import WantedAccuracy
from .exponentials import Diagonalised, Exponential, Projected, diagonalising_work, projecting_work
from .gauge import CutoffError, Gauge
from .readout import Outputs, Readout
from .schedule import Schedule
from .tables import steering_of, system_of, vectors_for

# Work is counted in multiplications of one entry, of which a core does some 5e9 in a second.
_STAGES_PER_STEP, _COMBINING, _STAGE_OVERHEAD = 13, 8, 500
_FRAME_PASSES = 1.6
WORK_PER_CALL = 3e8  # so that Ctrl-C and the progress bar get their turn
_THREADED_WORK = 5e6  # of one stage, from which starting threads costs little
_LONGEST_BLIND_WORK = 5e9  # of a factorisation, which Ctrl-C cannot stop
_WORTH_A_TRIAL = 3  # times its own work, that an exponential must promise to save
_PATIENCE = 10  # times the work so far, that passes before a failed exponential is tried again
_SAMPLES_PER_E_FOLD = 32  # of the time since an exponential began, at which the edge is gauged
_BATCH_OF_MEANS, _BATCH_OF_STATES = 2**15, 2**19  # doubles that are read out at once
NOISE_SHARE = 0.03  # of what the edge may let through
_STABLE_RADIANS = 5.5  # in one step; the method amplifies an oscillation from 5.96 on
_FIRST_STEPS = 500
MEAN_SLACK = 10  # times rtol, as errors in the populations mostly cancel in a mean


def stage_work(entries: float, terms: float, is_moving: bool) -> float:
    """Return the work of one stage of a step, with so many terms for each entry of the state."""
    work = entries * (terms + _COMBINING) + _STAGE_OVERHEAD
    return _FRAME_PASSES * (work + 4 * _STAGE_OVERHEAD) if is_moving else work


def _mean_energy(generator: Generator, state: State) -> float:
    """Return the mean of H's constant part in kets, whose common phase need not be integrated."""
    if state.is_density or any(generator.equation.motion.moved):
        return 0.0
    _, row, column, value = generator.elements.only(generator.elements.slot == 0)
    mean = np.vdot(state.array[:, row], value * state.array[:, column])
    mean += sum(term.mean_in(state.array) for term in generator.kroneckers if term.slot == 0)
    return -float(mean.imag) / (float(state.populations.sum()) or 1)


def _stable_step(generator: Generator, is_density: bool, energy: float) -> float:
    """Return the longest step under which the noise on a ket's empty top levels does not grow.

    The error estimate would see that noise only after it had swamped a faint mean.
    """
    elements = generator.elements
    slot, row, _, value = elements.only(elements.row == elements.column)
    if is_density or any(generator.equation.motion.moved) or slot.any():
        return math.inf
    frequencies = np.bincount(row, value.imag, generator.space.size) + energy
    return _STABLE_RADIANS / (float(np.abs(frequencies).max()) + 1e-300)


class Stage:
    """Evolves from the time ``t`` towards ``end``, and keeps the last state whose edge was clean.

    It takes explicit steps. If the equation is constant and they prove expensive, it tries a sum of
    exponentials, but only once the steps have cost about as much. So a failure wastes little.
    """

    def __init__(
        self,
        generator: Generator,
        state: State,
        schedule: Schedule,
        span: tuple[float, float],
        first_step: float,
        accuracy: WantedAccuracy,
        watched: Reals,
    ) -> None:
        self.generator, self._schedule, self.accuracy = generator, schedule, accuracy
        self._packer, (start, self.end) = Packer(generator, state), span
        self._energy = _mean_energy(generator, state)
        self._steering = steering_of(generator, self._packer)
        self._readout = Readout(generator, self._packer, self._energy, start)
        self._vectors = vectors_for(generator, self._packer)
        self._vectors[STATE] = self._readout.pack(state)
        self.gauge = Gauge(generator, accuracy, watched)
        self.gauge.note_populations(state.populations[None])
        first_step = first_step or 0.2 / float(np.abs(generator.elements.value).max(initial=1e-300))
        self.course = Course(start, min(first_step, self.end - start), 1.0, -math.inf)
        self.floors = (math.inf, math.inf)  # of the noise in the two rates at the edge
        self.clean_limits = (-1.0, -1.0)  # of the two tallies, at the checkpoint
        self.work, self._next_trial, self._start, self._steps = 0.0, 0.0, start, 0
        self._exponential: Exponential | None = None
        self._samples: Reals = np.empty(0)
        self.method = "dop853"

        terms = len(generator.elements.slot) / generator.space.size
        if generator.kroneckers:
            terms += generator.equation.kronecker_work(generator.space.levels)
        terms *= 1 + state.is_density
        entries = self._packer.members * self._packer.length / 2
        self._step_work = _STAGES_PER_STEP * stage_work(entries, terms, self._steering is not None)

    @functools.cached_property
    def _system(self) -> System:
        return system_of(self.generator, self._packer, self._energy, self._vectors)

    @functools.cached_property
    def _longest_step(self) -> float:
        return _stable_step(self.generator, self._packer.is_density, self._energy)

    @property
    def t(self) -> float:
        """The time that has been reached."""
        return self.course.t

    @property
    def state(self) -> State:
        """The state at that time."""
        return self._readout.state(self._vectors[STATE], self.t)

    @property
    def frame(self) -> Frame:
        """The frame at that time."""
        return self._readout.frame(self._vectors[STATE])

    def most_photons(self) -> list[float]:
        """Return about the most photons that the bulk of the state has had in each mode."""
        return self.gauge.most_photons(self.frame, self._steering)

    @property
    def clean_state(self) -> State:
        """The state at ``course.clean_time``, if that is finite."""
        return self._readout.state(self._vectors[CLEAN], self.course.clean_time)

    @property
    def remaining_work(self) -> float:
        """What the rest of the way would cost, at the present pace."""
        if self.method == "eigenstates":  # which serve to the end
            return 0.0
        if self._exponential:
            return (
                self._exponential_work()
                * (self.end - self.t)
                / (self._exponential.end - self.t + 1e-300)
            )
        step = min(self.course.step, self.accuracy.max_step or math.inf)
        return self._step_work * (self.end - self.t) / (step or 1)

    @property
    def faintest_branch(self) -> float:
        """The least probability astray that could matter, if it all came from a rare branch."""
        return 0.3 * self.accuracy.limits.cutoff_tol / most_raising(self._packer.is_density)

    def batch_length(self, with_states: bool) -> int:
        """Return how many output times to ask for at once."""
        packer, elements = self._packer, len(self.generator.observed.slot)
        whole = packer.size**2 if packer.is_density else packer.size
        doubles = 2 * packer.members * (elements + whole * (with_states or not packer.is_density))
        return max(1, (_BATCH_OF_STATES if with_states else _BATCH_OF_MEANS) // doubles)

    def error(self, returning: Reals) -> CutoffError:
        """Return the error from the cutoffs so far; see `Gauge.error`."""
        equation = self.generator.equation
        if equation.finite > 1 and equation.observed and self.gauge.astray > self.faintest_branch:
            state = self.state
            self.gauge.note_branches(state.populations, raised_populations(state))
        weights = self._readout.slot_weights(self._vectors[None, STATE])[0]
        return self.gauge.error(np.abs(weights), returning)

    def _exponential_work(self) -> float:
        space, packer = self.generator.space, self._packer
        if not packer.is_density:
            is_diagonal = self.generator.sectors[-1] == space.size - 1
            return diagonalising_work(space.size, packer.members, is_diagonal)
        unknowns = 2 * float(np.maximum(0, packer.row_ends - np.arange(space.size)).sum())
        length = self.generator.equation.longest_chain(space.levels)
        return projecting_work(unknowns, length, packer.members)

    def _sizes(self, values_at: Callable[[Integers], Reals]) -> tuple[Reals, Reals]:
        """Return a matrix's populations and squared rows of the edge, from places of vectors."""
        packer, edge, every = self._packer, self.generator.edge, np.arange(self._packer.size)
        members = packer.length * np.arange(packer.members)
        rows = packer.places(edge[:, None], every)[0]
        places = rows[:, :, None] + np.concatenate([members, members + CHUNK])
        diagonal = packer.places(every, every)[0]
        values = values_at(np.concatenate([diagonal, places.ravel()]))
        in_rows = values[:, len(diagonal) :].reshape(len(values), len(rows), places[:1].size)
        return np.abs(values[:, : len(diagonal)]), (in_rows**2).sum(axis=2)

    def _allowed_multiple(self, direction: Reals) -> float:
        """Return how much of a vector may be added to the state, unseen by means and gauge."""
        (noise,), (squared_noise,) = self._sizes(lambda places: direction[None, places])
        (populations,), (squares,) = self._sizes(lambda places: self._vectors[None, STATE, places])
        rates, edge, monitor = (
            self.generator.outflow_rates(),
            self.generator.edge,
            self.gauge.monitor,
        )
        weights = monitor.watched.reshape(len(monitor.watch_peaks), len(monitor.peaks))[
            :, : len(noise)
        ]
        of_means = MEAN_SLACK * self.accuracy.rtol * monitor.watch_peaks + monitor.watch_floors
        return float(
            min(
                (self.floors[0] + 0.1 * rates @ populations[edge]) / (rates @ noise[edge] + 1e-300),
                np.sqrt(
                    (self.floors[1] + 0.01 * rates @ squares) / (rates @ squared_noise + 1e-300)
                ),
                max(
                    ROUNDING_OF_STATE, (of_means / (weights @ noise + 1e-300)).min(initial=math.inf)
                ),
            )
        )

    def _try_exponential(self, work: float) -> None:
        t, vector, length, step = self.t, self._vectors[STATE], self.end - self.t, self.course.step
        # Samples lie a step apart at first, and later a fraction of the time that has passed.
        scale = _SAMPLES_PER_E_FOLD * step
        count = math.ceil(_SAMPLES_PER_E_FOLD * math.log1p(length / scale))
        uneven = (np.arange(count) + scattered(0, 1, count, 1)) / count
        self._samples = np.append(
            t + scale * np.expm1(uneven * math.log1p(length / scale)), self.end
        )
        self._next_trial = self.work + _PATIENCE * max(work, self.work)
        self.work += work
        if not self._packer.is_density:
            self._exponential = Diagonalised(
                self.generator, self._packer, vector, self._energy, t, self.end
            )
            self.method = "eigenstates"
            return
        projected = Projected(self._packer, vector, t, math.sqrt(length * step))
        tolerance = self.accuracy.atol + self.accuracy.rtol * float(np.linalg.norm(vector))
        if projected.converge(self._samples, tolerance, self._allowed_multiple):
            self._exponential, self.method = projected, "rational Krylov"
            if self.remaining_work < self._step_work * length / step:
                self._next_trial = 0.0

    def expect_steps(self, work: float) -> None:
        """Diagonalise a constant H at once, if that takes less than this ``work`` of steps."""
        if self.t < self.end and (own := self._exponential_work()) < min(work, _LONGEST_BLIND_WORK):
            self._try_exponential(own)

    def _steps_before_trial(self) -> float:
        """Try an exponential if its time has come, and else return the steps until then."""
        if (
            not self.generator.equation.is_constant
            or self.generator.kroneckers
            or self._exponential
        ):
            return math.inf
        work = self._exponential_work()
        if work > _LONGEST_BLIND_WORK or (
            self.work and self.remaining_work < _WORTH_A_TRIAL * work
        ):
            return math.inf
        if (wait := max(self._next_trial, work / _WORTH_A_TRIAL) - self.work) > 0:
            return wait / self._step_work
        self._try_exponential(work)
        return self._steps_before_trial()

    def _follow_exponential(self, stops: Stops, outputs: Reals, places: Integers) -> Reals:
        """Do what the compiled stepper does, with the edge gauged at the samples."""
        exponential, monitor, edge = self._exponential, self.gauge.monitor, self.generator.edge
        assert exponential is not None
        stop = min(stops.t, exponential.end)
        inside = self._samples[(self._samples > self.t) & (self._samples < stop)]
        most = max(1, _BATCH_OF_STATES // self._readout.size)
        times = np.append(inside if len(edge) or len(self.gauge.watched_peaks) else [], stop)[:most]
        if isinstance(exponential, Diagonalised):
            populations = exponential.populations(times)
            squares = populations[:, edge]
        else:
            populations, squares = self._sizes(lambda places: exponential.values(times, places))
        flows = np.diff(times, prepend=self.t)[:, None] * self.generator.outflow_rates()
        astray = monitor.astray + np.cumsum(flows * populations[:, edge], axis=0)
        reflected = monitor.reflected + np.cumsum(flows * squares, axis=0)
        all_astray, all_reflected = astray.sum(axis=1), reflected.sum(axis=1)
        goes_on = (all_astray <= stops.astray) & (all_reflected <= stops.reflected)
        last = min(int(np.count_nonzero(goes_on)), len(times) - 1)
        monitor.astray[:], monitor.reflected[:] = astray[last], reflected[last]
        self.gauge.note_populations(populations[: last + 1])

        is_clean = (all_astray <= stops.clean_astray) & (all_reflected <= stops.clean_reflected)
        clean = int(np.count_nonzero(is_clean[: last + 1]))
        self.course = self.course._replace(t=float(times[last]))
        ends = exponential.values(times[[last, clean - 1]], np.arange(self._readout.size))
        self._vectors[STATE] = ends[0]
        if clean:
            self._vectors[CLEAN] = ends[1]
            self.course = self.course._replace(clean_time=float(times[clean - 1]))
        if self.t == exponential.end:
            self._exponential = None
        return exponential.values(outputs[outputs <= self.t], places)

    def _take_steps(self, stops: Stops, outputs: Reals, places: Integers) -> Reals:
        series, panel = self._schedule.window(self.t)
        series = series._replace(longest_steps=np.minimum(series.longest_steps, self._longest_step))
        stops = stops._replace(t=min(stops.t, float(series.edges[-1])))
        # The first steps show how many the stage will take in all.
        stops = stops._replace(steps=min(stops.steps, max(_FIRST_STEPS, 10 * self._steps)))
        covered = (self.t - self._start) / (self.end - self._start)
        in_all = self._steps / covered if self._steps >= _FIRST_STEPS and covered else 1
        atol, rtol = self.accuracy.atol, self.accuracy.rtol_of_each(in_all)
        tolerances = atol, rtol, MEAN_SLACK * rtol, self.floors[0], self.floors[1]
        is_large = self._step_work > _STAGES_PER_STEP * _THREADED_WORK and self._packer.is_density
        # Python shares the parts of a step among threads, and can be interrupted between them.
        needs_python = thread_count() > 1 or self._step_work > WORK_PER_CALL
        stepper = advance_on_threads if is_large and needs_python else advance
        values = np.empty((len(outputs), len(places)))
        t, step, error, clean_time, steps, done = stepper(
            self._system,
            self._steering,
            series,
            panel,
            self.gauge.monitor,
            tolerances,
            self.course,
            stops,
            outputs,
            places,
            values,
        )
        self.course, self.work = (
            Course(t, step, error, clean_time),
            self.work + steps * self._step_work,
        )
        self._steps += steps
        if t < stops.t and t + step == t:
            raise OverflowError(
                f"the integration failed at t = {self._schedule.sign * t:.12g}, where the state "
                "changes too quickly for the precision of the times; start tlist nearer to 0"
            )
        return values[:done]

    def limit_noise(self, astray: float, length: float) -> None:
        """Keep the noise at the edge below what lets so much go astray in a run of this length."""
        # Noise in a reflected amplitude that does not count only holds the checkpoint back.
        reflected = self.accuracy.clean if self.accuracy.counted_amplitude else math.inf
        self.floors = NOISE_SHARE * astray / length, NOISE_SHARE * reflected / length

    def advance(
        self, stop: float, pauses: tuple[float, float], outputs: Reals, with_states: bool
    ) -> Outputs | None:
        """Go on for a while, towards ``stop``, and return the results at the outputs on the way.

        It comes back early if what has gone astray, or has been reflected, passes its ``pauses``.
        """
        places = self._readout.places(with_states)
        values = np.tile(
            self._vectors[STATE, places], (int(np.count_nonzero(outputs <= self.t)), 1)
        )
        if self.t < stop:
            steps = math.ceil(min(self._steps_before_trial(), WORK_PER_CALL / self._step_work))
            stops = Stops(stop, steps, *pauses, *self.clean_limits)
            go = self._follow_exponential if self._exponential else self._take_steps
            later = go(stops, outputs[len(values) :], places)
            values = np.concatenate([values, later]) if len(values) else later
        return (
            self._readout.outputs(values, outputs[: len(values)], with_states)
            if len(values)
            else None
        )

    def states_at(self, times: Reals) -> Iterator[Complexes]:
        """Yield the members at some of the rising times after another, ignoring the edge."""
        while len(times):
            outputs = times[: self.batch_length(True)]
            found = self.advance(float(outputs[-1]), (math.inf, math.inf), outputs, True)
            if found is not None and found.states is not None:
                yield found.states.array
                times = times[len(found.means) :]
