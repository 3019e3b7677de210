"""A generator that is ready for the compiled stepper, for one trajectory after another."""

import math
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Reals
from ..._kernels.evolution import (
    CLEAN,
    SHORTEST_CUT,
    STATE,
    Jumps,
    Observed,
    Position,
    Record,
    Series,
    Stops,
    System,
    follow,
    taylor,
)
from ..fock import Generator, Packer, State
from .accuracy import WantedAccuracy
from .gauge import CutoffError, Gauge
from .readout import Readout
from .stage import MEAN_SLACK, NOISE_SHARE, WORK_PER_CALL, stage_work
from .tables import steering_of, system_of, vectors_for

STAGES_PER_STEP = 17  # with the interpolation that a jump needs
_BATCH_ENTRIES = 2**20  # doubles that are read out at once


class Stretch(NamedTuple):
    """The results at some output times. They replace any that came before, from ``first`` on."""

    first: int
    means: Complexes  # at [time, observed operator]
    states: list[State]  # one for each frame, whose members are the kets of those times


def _observed(generator: Generator, packer: Packer) -> tuple[Observed, Complexes]:
    """Return the slots of the observed operators, and the matrix that adds up their means."""
    operators = generator.slots.operators[generator.slot_count :] - generator.operator_count
    asked = np.arange(len(generator.equation.observed))
    slot_sums = np.equal.outer(operators[operators < len(asked)], asked).astype(np.complex128)
    slot, row, column, value = generator.observed
    starts = np.searchsorted(slot, generator.slot_count + np.arange(len(slot_sums) + 1))
    places = np.stack([packer.places(0 * side, side)[0] for side in (row, column)], axis=1)
    return Observed(starts, places, value), slot_sums


def _in_powers(nested: Reals) -> Reals:
    """Return the rows of x (c0 + (1 - x) (c1 + x (c2 + …))) as those of x, x², x³ and so on."""
    factor, powers = np.ones(1), np.zeros_like(nested)
    for order, row in enumerate(nested):
        factor = np.convolve(factor, [1, -1] if order % 2 else [0, 1])
        powers[: order + 1] += np.outer(factor[1:], row)
    return powers


def _for_one_ket(generator: Generator, packer: Packer) -> tuple[System, Reals]:
    """Return the stepper's system, and the polynomials that give the ket within a step."""
    system = system_of(generator, packer, 0.0, vectors_for(generator, packer))
    if generator.equation.is_constant:
        return system._replace(tableau=taylor()), np.eye(len(taylor().nodes))
    # The ket's row gets a first term, a number times the ket, which the stepper sets to its shift.
    (one,), zeros = system.stencil.term_elements, np.zeros(2, np.int64)
    stencil = system.stencil._replace(
        row_starts=np.arange(3),
        term_elements=np.array([one + 1, one]),  # the lanes beside the 1 are free
        term_sources=zeros,
        term_operators=zeros.copy(),
    )
    weights = system.weights._replace(are_applied_directly=False)
    return system._replace(stencil=stencil, weights=weights), _in_powers(
        system.tableau.interpolation
    )


class Track:
    """Holds one ket at a time, and the last one whose edge was clean.

    ``watched`` has rows of weights for the finite subsystems' states, whose largest sums are kept.
    """

    def __init__(
        self, generator: Generator, example: State, accuracy: WantedAccuracy, watched: Reals
    ) -> None:
        self.generator, self._accuracy = generator, accuracy
        size, packer = generator.space.size, Packer(generator, example)
        self._packer = packer
        self._system, polynomials = _for_one_ket(generator, packer)
        self._steering = steering_of(generator, packer)
        self._readout = Readout(generator, packer, 0.0, 0.0)
        self._observed, self._slot_sums = _observed(generator, packer)
        self._vectors = self._system.vectors.reshape(-1, self._system.size)
        self.gauge = Gauge(generator, accuracy, watched)
        of_outflows = generator.slots.operators[self.gauge.monitor.outflow_slots] - 1
        rates = np.zeros(len(generator.equation.baths))
        self._jumps = Jumps(of_outflows, rates, polynomials.ravel())

        # The last ket that was begun; packed; its populations; and the probability cut off it.
        self._begun: tuple[State | None, Reals, Reals, float] = None, np.empty(0), np.empty(0), 0.0
        self.first_step = 0.2 / float(np.abs(generator.elements.value).max(initial=1e-300))
        terms, is_moving = len(generator.elements.slot) / size, self._steering is not None
        self.step_work = STAGES_PER_STEP * stage_work(size, terms, is_moving)
        self.most_steps = math.ceil(WORK_PER_CALL / self.step_work)
        self.most_outputs = max(1, _BATCH_ENTRIES // self._system.size)

    def begin(self, whole: State) -> float:
        """Take a ket in place of the last, and return the probability that is cut off it."""
        if whole is not self._begun[0]:  # most trajectories begin as the last one did
            state, is_cut = whole.on(self.generator.space), np.ones(whole.space.size, bool)
            is_cut[whole.space.shared_with(state.space)[0]] = False
            if not (norm := np.linalg.norm(state.array)):
                raise ValueError(
                    "max_states must leave room for the initial state, got "
                    f"{self._accuracy.limits.max_states}"
                )
            state, lost = state._replace(array=state.array / norm), whole.populations[is_cut].sum()
            self._begun = whole, self._readout.pack(state), state.populations, float(lost)
        _, vector, populations, lost = self._begun
        self._vectors[STATE] = self._vectors[CLEAN] = vector
        self.gauge.reset()
        if self._steering is not None:
            self._steering.farthest[:] = 0
        self.gauge.note_populations(populations[None])
        return lost

    @property
    def state(self) -> State:
        """The ket at the time that has been reached."""
        return self._readout.state(self._vectors[STATE], 0.0)

    @property
    def clean_state(self) -> State:
        """The ket at the checkpoint."""
        return self._readout.state(self._vectors[CLEAN], 0.0)

    def most_photons(self) -> list[float]:
        """Return about the most photons that the ket's bulk has had in each mode since `begin`."""
        return self.gauge.most_photons(self._readout.frame(self._vectors[STATE]), self._steering)

    def error(self, returning: Reals) -> CutoffError:
        """Return the error from the cutoffs since `begin`; see `Gauge.error`."""
        weights = self._readout.slot_weights(self._vectors[None, STATE])[0]
        return self.gauge.error(np.abs(weights), returning)

    def advance(
        self,
        series: Series,
        record: Record,
        positions: tuple[Position, Position],
        stops: Stops,
        rtol: float,
        most_astray: float,
        times: Reals,
        with_states: bool,
    ) -> tuple[Position, Position, int, Stretch]:
        """Go on for a while from the first of the ``positions``; the second is the checkpoint's.

        Return both anew, the steps that were tried, and the results at the output times on the way.
        ``most_astray`` is the probability that may go astray in the whole trajectory.
        """
        accuracy, (position, _) = self._accuracy, positions
        length = float(series.edges[-1] - series.edges[0]) or 1.0
        floors = NOISE_SHARE * most_astray / length, NOISE_SHARE * accuracy.clean / length
        tolerances = accuracy.atol, rtol, MEAN_SLACK * rtol, *floors
        first, size = position.outputs, self._system.size
        values = np.empty((len(times), size))
        of_slots = np.empty((len(values), len(self._slot_sums)), np.complex128)
        panel = int(series.edges[1:-1].searchsorted(position.t, "right"))
        reached, clean, steps = follow(
            self._system,
            self._steering,
            None if self.generator.equation.is_constant else series,
            series,
            panel,
            self.gauge.monitor,
            tolerances,
            self._jumps,
            record,
            *positions,
            stops,
            self._observed,
            times,
            values.ravel(),
            of_slots,
        )
        position = Position(*reached)
        if position.t < stops.t and position.t + SHORTEST_CUT * position.step == position.t:
            raise OverflowError(
                f"the integration failed at t = {position.t:.12g}, where the state changes too "
                "quickly for the precision of the times; start tlist nearer to 0"
            )
        count = position.outputs - first
        stretch = self._stretch(first, values[:count], of_slots[:count], with_states)
        return position, Position(*clean), steps, stretch

    def _stretch(
        self, first: int, values: Reals, of_slots: Complexes, with_states: bool
    ) -> Stretch:
        """Return the results from packed kets, and from the means of their observed slots."""
        if len(values) and self._steering is not None:
            slots = self.generator.slot_count + np.arange(len(self._slot_sums))
            of_slots *= self._readout.slot_weights(values)[:, slots]
        states = []
        if with_states and self._steering is not None:
            states = [self._readout.state(vector, 0.0) for vector in values]
        elif with_states and len(values):
            states = [self.state._replace(array=self._packer.unpack(values))]
        return Stretch(first, of_slots @ self._slot_sums, states)
