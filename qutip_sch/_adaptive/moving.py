"""A stage in a frame that follows the state.

With rho = U sigma U† and dU/dt = -i U G, sigma obeys the model's equation in the frame, with G
taken off its Hamiltonian. Any G is correct. For each mode that moves it is

    G = (f b† + f* b) + (g b†² + g* b²)/2 + w b†b,

where f holds <b> still, g holds <b²> still if the mode is squeezed, and w takes out the rotation.
The frame is integrated along with sigma, as more entries of the same vector.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Complexes, Reals
from .._group import Parameters
from .._kernels import Matrices, add_half_change, slot_means
from .._ladder import Polynomial, Powers, Rotation, Sparse, joined, monomial_matrix
from .._model import Coefficient
from .fixed import Observed, States
from .fock import STILL, Averager, Equation, Space, State, bogoliubov, outflow
from .stepping import Clock, black_box
from .symbols import IDENTITY, PER_MODE, Expander, Expansion, Program, Slot, conjugated

_WILDER_THAN, _WILD = 1e6, 1e30  # the squared norm of a hopeless trial, and its derivative
_GENERATORS = ((1, 0), (0, 1), (1, 1), (2, 0), (0, 2))  # of G, by their powers of b† and b


class Motion(NamedTuple):
    """Which modes a frame follows, and which of those it squeezes."""

    moved: tuple[bool, ...]
    squeezed: tuple[bool, ...]

    def monomial(self, mode: int, powers: tuple[int, int]) -> Powers:
        """Return the powers of a monomial in one mode."""
        return (0, 0) * mode + powers + (0, 0) * (len(self.moved) - mode - 1)

    def generators(self, mode: int) -> list[Slot]:
        """Return the slots of one mode's G."""
        return [
            Slot(self.monomial(mode, powers), IDENTITY)
            for powers in _GENERATORS[: 3 + 2 * self.squeezed[mode]]
        ]


class MovingEquation:
    """Programs for K and L in K sigma + sigma K† + sum(L sigma L†), and for the means."""

    def __init__(self, equation: Equation, motion: Motion, finite: int, observed: Observed) -> None:
        self.motion, expander = motion, Expander(*motion, finite)
        self.factors: list[Coefficient] = []
        self.scalar = Slot((0, 0) * len(motion.moved), IDENTITY)
        drift: Expansion = {(self.scalar, ()): 0}
        for mode in np.flatnonzero(motion.moved).tolist():
            drift |= {(slot, ()): 0 for slot in motion.generators(mode)}
        for polynomial, factor in equation.hamiltonian:
            expander.add(drift, polynomial, self._variable(factor), -1j)
        for polynomial, factor in equation.decays:
            expander.add(drift, polynomial, self._variable(factor), -0.5)
        jumps: list[Expansion] = [{} for _ in equation.baths]
        for jump, bath in zip(jumps, equation.baths, strict=True):
            for polynomial, factor in bath:
                expander.add(jump, polynomial, self._variable(factor))
            self._move_scalar(jump, drift)
        self.program = Program([drift, *jumps])
        means: list[Expansion] = [{} for _ in observed]
        for expansion, op in zip(means, observed, strict=True):
            if isinstance(op, Polynomial):
                expander.add(expansion, op)
        self.observed, self.means, self.matrices = observed, Program(means), expander.matrices

    def _variable(self, factor: Coefficient | None) -> tuple[int, ...]:
        if factor is None:
            return ()
        self.factors.append(factor)
        return (PER_MODE * len(self.motion.moved) + 2 * len(self.factors) - 2,)

    def _move_scalar(self, jump: Expansion, drift: Expansion) -> None:
        """With L = L' + c, add c* L' + |c|²/2 to K. Left in L, c makes huge terms that cancel."""
        scalar = {
            product: jump.pop((slot, product))
            for slot, product in list(jump)
            if slot == self.scalar
        }
        halves = {(self.scalar, product): weight / 2 for product, weight in scalar.items()}
        for (first, c), ((slot, second), weight) in itertools.product(
            scalar.items(), (jump | halves).items()
        ):
            key = slot, tuple(sorted(conjugated(first) + second))
            drift[key] = drift.get(key, 0) + c.conjugate() * weight


def _assembled(operators: Sequence[dict[int, Sparse]], size: int) -> Matrices:
    """Put together operators that are each given as the matrix of every coefficient."""
    parts = [(k, *term) for k, operator in enumerate(operators) for term in operator.items()]
    which, slots, matrices = zip(*parts, strict=True)
    whole, counts = joined(matrices), [len(matrix.value) for matrix in matrices]
    keys = (np.repeat(which, counts) * size + whole.row) * size + whole.column
    keys, place = np.unique(keys, return_inverse=True)
    starts = np.searchsorted(keys, size**2 * np.arange(len(operators) + 1))
    row, column = np.divmod(keys % size**2, size)
    return Matrices(size, starts, row, column, place, np.repeat(slots, counts), whole.value)


def _adjoint(matrices: Complexes) -> Complexes:
    return np.conjugate(matrices.swapaxes(0, 1), order="C")


class MovingStage:
    """A ket, or Hermitian matrices of which the first leads the frame."""

    def __init__(
        self, equation: MovingEquation, space: Space, shape: tuple[int, ...], clock: Clock
    ) -> None:
        self._equation, self._space, self._shape, self._clock = equation, space, shape, clock
        motion, (drift, *jumps) = equation.motion, equation.program.slots
        self._modes = np.flatnonzero(motion.moved).tolist()
        self._count, self._is_ket = math.prod(shape), len(shape) == 2
        self.system = black_box(self._derivative, self._count + 3 * len(self._modes) + 1)
        self._variables = np.ones(
            PER_MODE * len(space.levels) + 2 * len(equation.factors) + 1, np.complex128
        )
        self._scalar = drift[equation.scalar]
        self._ranges = [
            slice(min(slots.values()), max(slots.values()) + 1)
            for slots in (drift, *jumps)
            if slots
        ]
        self._master = self._matrices([slots for slots in (drift, *jumps) if slots])
        generators = [slot for mode in self._modes for slot in motion.generators(mode)]
        self._of_frame = np.array([drift[slot] for slot in generators])
        # With the identity last, whose mean is the norm and whose coefficient stays 0.
        numbered = {slot: k for k, slot in enumerate([*generators, equation.scalar])}
        self._frame = self._matrices([numbered])
        self._rotations = [
            drift[Slot(motion.monomial(mode, (1, 1)), IDENTITY)] for mode in self._modes
        ]
        self._averager = Averager(
            [self._matrix(slot) for slots in equation.means.slots for slot in slots]
        )
        outflows = np.array(
            [
                outflow(Polynomial({slot.powers: equation.matrices[slot.matrix]}), space)
                for slots in (drift, *jumps)
                for slot in slots
            ]
        )
        self.edge = np.flatnonzero(outflows.any(axis=(0, 1)))
        self._outflows = np.moveaxis(outflows[:, :, self.edge], 0, 2)
        self._latest = np.zeros(len(outflows), np.complex128)
        self._peaks = self._earlier = np.zeros(len(outflows))  # as for a `Watched` factor

    def _matrix(self, slot: Slot) -> Sparse:
        return monomial_matrix(
            slot.powers, self._equation.matrices[slot.matrix], self._space.levels
        )

    def _matrices(self, operators: list[dict[Slot, int]]) -> Matrices:
        terms = [{k: self._matrix(slot) for slot, k in slots.items()} for slots in operators]
        return _assembled(terms, self._space.size)

    def _set_frame(self, mode: int, alpha: complex, mu: complex, nu: complex) -> None:
        values = alpha, alpha.conjugate(), mu, mu.conjugate(), nu, nu.conjugate()
        self._variables[PER_MODE * mode : PER_MODE * (mode + 1)] = values

    def _frames(self, vector: Complexes) -> list[tuple[complex, float, complex]]:
        """Return alpha, the argument of mu, and nu, for each mode that moves."""
        rows = vector[self._count : -1].reshape(-1, 3).tolist()
        return [(alpha, angle.real, nu) for alpha, angle, nu in rows]

    def _coefficients(self, t: float, frames: list[tuple[complex, complex, complex]]) -> Complexes:
        for mode, frame in zip(self._modes, frames, strict=True):
            self._set_frame(mode, *frame)
        for index, factor in enumerate(self._equation.factors):
            value, at = complex(factor(t)), PER_MODE * len(self._space.levels) + 2 * index
            self._variables[at : at + 2] = value, value.conjugate()
        return self._equation.program(self._variables)

    def _steering(
        self, coefficients: Complexes, sigma: Complexes, half: Complexes
    ) -> list[tuple[complex, complex, float]]:
        """Return f, g and w for each mode that moves."""
        found = np.zeros((2, len(self._of_frame) + 1), np.complex128)
        slot_means(self._frame, self._is_ket, sigma, sigma, found[0])
        slot_means(self._frame, self._is_ket, sigma, half, found[1])
        (means, rates), first, steering = found.tolist(), 0, []
        total = means[-1].real or 1.0
        for mode, rotation in zip(self._modes, self._rotations, strict=True):
            count = 3 + 2 * self._equation.motion.squeezed[mode]
            raising, lowering, _, *pairs = rates[first : first + count]
            f, spread = 1j * (lowering + raising.conjugate()) / total, 2 * means[first + 2].real
            g = 1j * (pairs[1] + pairs[0].conjugate()) / (spread + total) if pairs else 0j
            steering.append((f, g, -float(coefficients[rotation].imag)))
            first += count
        return steering

    def _derivative(self, tau: float, columns: Complexes) -> Complexes:
        vector = columns.ravel()
        sigma = vector[: self._count]
        if not np.vdot(sigma, sigma).real < self._largest:
            # A trial step was far too long. Feedback would turn that into NaN, which QuTiP's
            # integrators cannot reject, so give them something that they can.
            return np.full(columns.shape, _WILD * (2 + math.sin(_WILD * tau)), np.complex128)
        frames = [
            (alpha, cmath.rect(math.hypot(1, abs(nu)), angle), nu)
            for alpha, angle, nu in self._frames(vector)
        ]
        coefficients = self._coefficients(self._clock(tau), frames)
        scalar = complex(coefficients[self._scalar])
        coefficients[self._scalar], phase_rate = scalar.real, scalar.imag  # H's is huge
        change = np.zeros(len(vector), np.complex128)
        half = change[: self._count]
        add_half_change(self._master, coefficients, sigma, half)  # as if the frame stood still

        generator, frame_rates = [], []
        steering = self._steering(coefficients, sigma, half)
        for mode, (alpha, mu, nu), (f, g, w) in zip(self._modes, frames, steering, strict=True):
            generator += [1j * f, 1j * f.conjugate(), 1j * w]
            generator += [0.5j * g, 0.5j * g.conjugate()] * self._equation.motion.squeezed[mode]
            drift, turning = 1j * (f.conjugate() * nu - f * mu), (g.conjugate() * nu / mu).real - w
            frame_rates += [drift, turning, 1j * (w * nu - g * mu)]
            phase_rate += (alpha * drift.conjugate()).imag + (turning + w) / 2
        correction = np.array([*generator, 0])
        add_half_change(self._frame, correction, sigma, half)
        coefficients[self._of_frame] += correction[:-1]
        self._latest = coefficients
        if self._equation.factors:
            self._peaks = np.maximum(self._peaks, np.abs(coefficients))
        if not self._is_ket:  # exactly Hermitian, or rounding's other part would grow
            half += _adjoint(half.reshape(self._shape)).ravel()
        change[self._count :] = [*frame_rates, phase_rate * self._is_ket]
        return (change if self._clock.sign > 0 else -change)[:, None]

    def pack(self, state: State, tau: float) -> Complexes:
        array = state.array if state.array.ndim == 2 else (state.array + _adjoint(state.array)) / 2
        self._largest = _WILDER_THAN * float(np.abs(array).sum()) ** 2 + 1e-300
        elements = [state.frame[mode] for mode in self._modes]
        frames = [
            (U.alpha, math.remainder(U.rotation, math.tau), bogoliubov(U)[1]) for U in elements
        ]
        phase = math.remainder(sum(U.phase for U in elements), math.tau)
        return np.concatenate([array.ravel(), *frames, [phase]])[:, None]

    def _frame_of(self, vector: Complexes) -> tuple[Parameters, ...]:
        frame, phase = [STILL] * len(self._space.levels), float(vector[-1].real)
        for mode, (alpha, angle, nu) in zip(self._modes, self._frames(vector), strict=True):
            z = -cmath.rect(math.asinh(abs(nu)), angle + cmath.phase(nu))
            frame[mode], phase = Parameters(alpha, z, angle, phase), 0.0
        return tuple(frame)

    def unpack(self, columns: Complexes, taus: Reals) -> States:
        frames = [self._frame_of(vector) for vector in columns[:, :, 0]]
        return States(
            self._space, frames, columns[:, : self._count].reshape(len(taus), *self._shape)
        )

    def outflow(self, tau: float) -> Reals:
        sizes = np.maximum(np.abs(self._latest), np.maximum(self._peaks, self._earlier))
        self._earlier, self._peaks = self._peaks, np.zeros(len(sizes))
        of_drift, *of_jumps = (self._outflows[:, :, slots] @ sizes[slots] for slots in self._ranges)
        return np.asarray(of_drift + sum(elements**2 for elements in of_jumps))

    def means(self, states: States) -> Complexes:
        return np.array([self._means_in(states.at(k)) for k in range(len(states.arrays))])

    def _means_in(self, state: State) -> Complexes:
        for mode in self._modes:
            self._set_frame(mode, state.frame[mode].alpha, *bogoliubov(state.frame[mode]))
        terms = self._equation.means(self._variables) * self._averager(state.array)
        return np.array(
            [
                state.mean_of_rotation(op)
                if isinstance(op, Rotation)
                else terms[list(slots.values())].sum()
                for op, slots in zip(
                    self._equation.observed, self._equation.means.slots, strict=True
                )
            ],
            np.complex128,
        )

    def unseen_speed(self, state: State) -> float:
        return 0.0
