"""Reading means, frames and states off packed vectors."""

import cmath
import functools
import math
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Integers, Reals
from ..._group import Parameters
from ..._kernels.evolution import FRAME_FIELDS
from ..fock import CHUNK, STILL, Frame, Generator, Packer, State, bogoliubov
from .tables import frame_fields, weights_at


class Outputs(NamedTuple):
    """Results at some times. The last of the means is that of the identity."""

    means: Complexes  # at [time, member, observed operator]
    states: State | None  # with the members of one time after those of the other
    frames: list[Frame]  # of each time, unless they are all the laboratory's


class Readout:
    """Reads the vectors of one generator. Kets have the constant ``energy`` taken off H."""

    def __init__(self, generator: Generator, packer: Packer, energy: float, start: float) -> None:
        self._generator, self._packer = generator, packer
        self._energy, self._start = energy, start
        self._moved = generator.equation.motion.modes
        self._members = packer.length * np.arange(packer.members)[:, None]
        self._first_field = packer.members * packer.length
        self.size = self._first_field + frame_fields(generator)

    @functools.cached_property
    def _entries(self) -> tuple[Integers, Integers]:
        """The places that the means of matrices need, and the signs of the imaginary parts."""
        _, row, column, _ = self._generator.observed
        places, signs = self._packer.places(column, row)
        return (self._members + np.concatenate([places, places + CHUNK])).ravel(), signs

    def places(self, with_states: bool) -> Integers:
        """Return the places of a packed vector that `outputs` takes."""
        if with_states or not self._packer.is_density:
            return np.arange(self.size)
        return np.concatenate([self._entries[0], np.arange(self._first_field, self.size)])

    def pack(self, state: State) -> Reals:
        """Return the vector of a state at the start."""
        vector = np.zeros(self.size)
        vector[: self._first_field] = self._packer.pack(state.array).ravel()
        fields = vector[self._first_field :]
        for count, element in enumerate(state.frame[mode] for mode in self._moved):
            (_, nu), angle = bogoliubov(element), math.remainder(element.rotation, math.tau)
            own = element.alpha.real, element.alpha.imag, angle, nu.real, nu.imag
            fields[FRAME_FIELDS * count : FRAME_FIELDS * (count + 1)] = own
            fields[FRAME_FIELDS * len(self._moved)] += math.remainder(element.phase, math.tau)
        return vector

    def _fields(self, values: Reals) -> Reals:
        return values[:, values.shape[1] - (self.size - self._first_field) :]

    def _frame(self, fields: list[float]) -> Frame:
        frame = [STILL] * self._generator.equation.modes
        for count, mode in enumerate(self._moved):
            x, p, angle, *nu = fields[FRAME_FIELDS * count : FRAME_FIELDS * (count + 1)]
            z = -cmath.rect(math.asinh(math.hypot(*nu)), angle + math.atan2(nu[1], nu[0]))
            phase = 0.0 if count else fields[FRAME_FIELDS * len(self._moved)]
            frame[mode] = Parameters(complex(x, p), z, angle, phase)
        return tuple(frame)

    def slot_weights(self, values: Reals) -> Complexes:
        """Return the weights of the observed operators' slots in the frames of these vectors."""
        if not self._moved:
            return np.ones((len(values), len(self._generator.slots.operators)), np.complex128)
        fields = self._fields(values)[:, : FRAME_FIELDS * len(self._moved)]
        x, p, angle, nu_real, nu_imag = fields.reshape(len(values), -1, FRAME_FIELDS).transpose(
            2, 0, 1
        )
        nu = nu_real + 1j * nu_imag
        own = np.stack([x + 1j * p, np.hypot(1, abs(nu)) * np.exp(1j * angle), nu], axis=2)
        of_frame = np.stack([own, own.conj()], axis=3).reshape(len(values), -1)
        ones = np.ones((len(values), 2 * self._generator.equation.coefficients + 1))
        exponents = np.reshape(self._generator.equation.exponents, (-1, 2 * len(self._moved)))
        shifts = np.stack([x - 1j * p, x + 1j * p], axis=2).reshape(len(values), -1)
        factors = np.exp(shifts @ exponents.T)
        of_displacements = np.stack([factors, factors.conj()], axis=2).reshape(len(values), -1)
        variables = np.hstack([ones[:, 1:], of_frame, of_displacements, ones[:, :1]])
        return weights_at(self._generator, variables)

    def _unpacked(self, values: Reals, times: Reals) -> Complexes:
        array = self._packer.unpack(values[:, : self._first_field].reshape(-1, self._packer.length))
        if self._energy:
            phases = np.exp(-1j * self._energy * (times - self._start))
            array *= np.repeat(phases, self._packer.members)[:, None]
        return array

    def frame(self, vector: Reals) -> Frame:
        """Return the frame of one whole vector."""
        return self._frame(vector[self._first_field :].tolist())

    def state(self, vector: Reals, t: float) -> State:
        """Return the state that one whole vector stands for."""
        array = self._unpacked(vector[None], np.array([t]))
        return State(self._generator.space, self.frame(vector), array, self._packer.is_density)

    @functools.cached_property
    def _operator_starts(self) -> tuple[Integers, Integers]:
        """The observed operators that have any elements, and where those of each begin."""
        generator = self._generator
        operators = generator.slots.operators[generator.observed.slot] - generator.operator_count
        starts = np.flatnonzero(np.diff(operators, prepend=-1))
        return operators[starts], starts

    def _means(self, products: Complexes, values: Reals) -> Complexes:
        """Add up what each element of the observed operators gives, at [time, member, element]."""
        generator, observed = self._generator, self._generator.observed
        terms = products * observed.value
        if self._moved:
            terms *= self.slot_weights(values)[:, None, observed.slot]
        present, starts = self._operator_starts
        means = np.zeros((*products.shape[:2], present[-1] + 1), np.complex128)
        means[:, :, present] = np.add.reduceat(terms, starts, axis=2)
        return means[:, :, [*range(len(generator.equation.observed)), -1]]

    def outputs(self, values: Reals, times: Reals, with_states: bool) -> Outputs:
        """Take a row of the `places` for each time."""
        count, packer, (_, row, column, _) = len(times), self._packer, self._generator.observed
        array = self._unpacked(values, times) if with_states or not packer.is_density else None
        if packer.is_density:
            places, signs = self._entries
            entries = values.take(places, axis=1) if with_states else values[:, : len(places)]
            entries = entries.reshape(count, packer.members, 2, -1).transpose(2, 0, 1, 3)
            products: Complexes = entries[0] + 1j * signs * entries[1]
        else:  # several kets have no means
            assert array is not None
            first = array[:: packer.members, None]
            products = first.take(row, axis=2).conj() * first.take(column, axis=2)
        means = self._means(products, values)
        if array is None or not with_states:
            return Outputs(means, None, [])
        frames = list(map(self._frame, self._fields(values).tolist())) if self._moved else []
        still = (STILL,) * self._generator.equation.modes
        return Outputs(means, State(self._generator.space, still, array, packer.is_density), frames)
