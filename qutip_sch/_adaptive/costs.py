"""What evolving a state would cost on given cutoffs, before anything is built.

Work is counted in multiplications of one entry, so that no choice depends on the machine.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Reals, cost
from .._ladder import Monomial, Polynomial
from .fock import Equation, Frame, count_within, in_frame, kicked_amplitude, levels_of
from .planning import Plan
from .stepping import diagonalising_work, projecting_work, stage_work

_STAGES_PER_RADIAN = 4  # of the fastest motion
_RISK_OF_PROJECTING = 10  # times its work, as it fails for a model that oscillates for long
_WORK_PER_ELEMENT = 1500  # of writing out a displacement of several modes
# What those elements then cost over their number. They fill a ket's vectors badly, whereas a matrix
# gains more from the symmetries that they keep.
_WRITTEN_OUT_FOR_KET, _WRITTEN_OUT_FOR_MATRIX = 4, 0.4
_FAR = 30.0  # times the amplitude that a mode has reached
_LARGEST_LOGARITHM = 100.0
_BYTES_PER_ENTRY, _BYTES_PER_ELEMENT = 16 * 14, 150  # of a state, with its stages; of an operator


def _norm(matrix: np.ndarray) -> float:
    return float(abs(matrix[0, 0]) if len(matrix) == 1 else np.abs(matrix).sum(axis=1).max())


class _Rate(NamedTuple):
    """A monomial's size, and how it grows with the levels N of each mode."""

    size: float
    powers: list[float]  # of N
    slopes: list[float]  # of a real exponent, against √N; none if it has no displacement

    @classmethod
    def of(cls, size: float, monomial: Monomial) -> "_Rate":
        powers, exponents, matrix, _ = monomial
        halves = [sum(powers[k : k + 2]) / 2 for k in range(0, len(powers), 2)]
        pairs = zip(exponents[::2], exponents[1::2], strict=True)
        return cls(size * _norm(matrix), halves, [abs(x + y.conjugate()) for x, y in pairs])

    def on(self, levels: Sequence[int]) -> float:
        size = self.size * math.prod(map(pow, levels, self.powers))
        for slope, N in zip(self.slopes, levels, strict=False):
            size *= math.exp(min(slope * math.sqrt(N), _LARGEST_LOGARITHM))
        return float(size)


class EvolutionCosts:
    """The costs of an equation in the laboratory, whose coefficients have ``usual`` moduli.

    ``length`` is the time that is left, and ``filling`` the part of the states that can be reached.
    If it ``may_go_by_modes``, displacements of several modes need not be written out.
    """

    may_go_by_modes = False

    def __init__(self, equation: Equation, usual: Reals, is_density: bool, members: int) -> None:
        self._equation, self._is_density, self._members = equation, is_density, members
        self.length, self.filling, self.calibration = 0.0, 1.0, 1.0
        self._usual = usual

    @functools.cached_property
    def _drift(self) -> list[tuple[float, Polynomial]]:
        """The terms of K, with their usual sizes. Those of H come first."""
        return [
            (
                abs(term.number) * math.prod(self._usual[v // 2] for v in term.variables),
                term.polynomial,
            )
            for term in self._equation.operators[0]
        ]

    def _terms(self, plan: Plan, by_modes: bool = False) -> float:
        """Return the multiplications for one entry of the state."""
        equation, levels = self._equation, levels_of(plan.cutoffs)
        in_row = sum(equation.elements_in_row(levels, by_modes))
        if by_modes:
            in_row += equation.kronecker_work(levels)
        return in_row * (1 + self._is_density)

    def kicked_amplitudes(self, faintest: float) -> list[float]:
        """Return the `kicked_amplitude` of each mode."""
        hamiltonian = self._drift[: len(self._equation.hamiltonian)]
        terms = [(size, each) for size, op in hamiltonian for each in op.monomials]
        return [kicked_amplitude(terms, mode, faintest) for mode in range(self._equation.modes)]

    @functools.cached_property
    def _rates(self) -> list[_Rate]:
        return [_Rate.of(size, each) for size, op in self._drift for each in op.monomials]

    def _left_in_frame(
        self, polynomial: Polynomial, plan: Plan, frame: Frame
    ) -> tuple[list[Monomial], float]:
        """Return the terms that a frame does not take up, and the rate at which it has to move."""
        left, rate = [], 0.0
        for monomial in in_frame(polynomial, frame).monomials:
            powers, exponents, matrix, _ = monomial
            mode = powers.index(max(powers)) // 2
            raised, lowered = powers[2 * mode : 2 * mode + 2]
            is_own = raised + lowered == sum(powers) and plan.motion.moved[mode]
            is_taken = (
                raised + lowered < 2
                or ((raised, lowered) == (1, 1) and not self._equation.displaces(mode))
                or (raised + lowered == 2 and plan.motion.squeezed[mode])
            )
            if not exponents and (not any(powers) or (is_own and is_taken)):
                scalar = matrix.trace() / len(matrix)
                rate += abs(scalar) * (sum(powers) == 2)
                matrix = matrix - scalar * np.eye(len(matrix))
            left.append(monomial._replace(matrix=matrix))
        return left, rate

    def speed(self, plan: Plan, frame: Frame) -> float:
        """Return a rough bound on the frequencies and rates, which limit the steps."""
        rates, speed, levels = self._rates, 0.0, levels_of(plan.cutoffs)
        if any(plan.motion.moved):
            left = [(size, *self._left_in_frame(op, plan, frame)) for size, op in self._drift]
            rates = [_Rate.of(size, each) for size, monomials, _ in left for each in monomials]
            speed = sum(size * rate for size, _, rate in left)
        return speed + sum(rate.on(levels) for rate in rates)

    def _size(self, plan: Plan, by_modes: bool = False) -> float:
        if by_modes:
            return float(math.prod(levels_of(plan.cutoffs)) * self._equation.finite)
        return count_within(plan.cutoffs) * self._equation.finite * self.filling

    def _entries(self, plan: Plan, by_modes: bool = False) -> float:
        size = self._size(plan, by_modes)
        return self._members * (size * (size + 8) / 2 if self._is_density else size)

    def _elements(self, plan: Plan, by_modes: bool) -> float:
        """Return the matrix elements that a stage writes out."""
        in_row = sum(self._equation.elements_in_row(levels_of(plan.cutoffs), by_modes))
        candidates = self._size(plan, by_modes) / (1 if by_modes else self.filling)
        return candidates * (in_row + len(self._equation.observed))

    def stepping_work(self, plan: Plan, frame: Frame, by_modes: bool = False) -> float:
        """Return the work of explicit steps."""
        of_frame = 2 * (sum(plan.motion.moved) + sum(plan.motion.squeezed))
        terms = self._terms(plan, by_modes) + of_frame * (1 + self._is_density)
        per_stage = stage_work(self._entries(plan, by_modes), terms, any(plan.motion.moved))
        return _STAGES_PER_RADIAN * self.speed(plan, frame) * self.length * per_stage

    @functools.cached_property
    def _is_diagonal(self) -> bool:
        monomials = (monomial for _, op in self._drift for monomial in op.monomials)
        return all(
            not exponents
            and powers[::2] == powers[1::2]
            and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
            for powers, exponents, matrix, _ in monomials
        )

    def _exponential_work(self, plan: Plan) -> float:
        """Return the work of a sum of exponentials, which is infinite if anything varies."""
        if any(plan.motion.moved) or not self._equation.is_constant:
            return math.inf
        if not self._is_density:
            return diagonalising_work(self._size(plan), self._members, self._is_diagonal)
        length = self._equation.longest_chain(levels_of(plan.cutoffs))
        return _RISK_OF_PROJECTING * projecting_work(self._size(plan) ** 2, length, self._members)

    @property
    def _choices(self) -> tuple[bool, ...]:
        """The values that ``by_modes`` may have."""
        has_choice = self.may_go_by_modes and self._equation.kronecker_columns
        return (False, True) if has_choice else (False,)

    def _work(self, plan: Plan, frame: Frame, by_modes: bool) -> float:
        stepping = self.calibration * self.stepping_work(plan, frame, by_modes)
        if by_modes:
            return stepping
        if not self._equation.kronecker_columns:
            return min(stepping, self._exponential_work(plan))
        stepping *= _WRITTEN_OUT_FOR_MATRIX if self._is_density else _WRITTEN_OUT_FOR_KET
        running = min(stepping, self._exponential_work(plan))
        return _WORK_PER_ELEMENT * self._elements(plan, False) + running

    def _memory(self, plan: Plan, by_modes: bool) -> float:
        of_state = _BYTES_PER_ENTRY * self._entries(plan, by_modes) * (1 + self._is_density)
        return of_state + _BYTES_PER_ELEMENT * self._elements(plan, by_modes)

    def goes_by_modes(self, plan: Plan, frame: Frame) -> bool:
        """Say whether displacements are best applied one mode at a time."""
        if len(self._choices) == 1:
            return False
        fitting = [each for each in self._choices if cost.fits_easily(self._memory(plan, each))]
        if not fitting:
            return min(self._choices, key=lambda each: self._memory(plan, each))
        return min(fitting, key=lambda each: self._work(plan, frame, each))

    def work(self, plan: Plan, frame: Frame) -> float:
        """Return the work of the rest of the run, by the cheapest method."""
        return self._work(plan, frame, self.goes_by_modes(plan, frame))

    def memory(self, plan: Plan) -> float:
        """Return the bytes of a stage, by the method that needs the fewest."""
        return min(self._memory(plan, each) for each in self._choices)

    def runs_away(self, mode: int, photons: float) -> bool:
        """Say whether a way leads from so many photons to infinity, so that no levels will do.

        It does if H's steepest terms outweigh the others there, and change sign around the mode's
        plane, as a³ + a†³ does and x⁴ does not. Or they vanish somewhere and leave the other sign
        there, as in a†a - x⁴.
        """
        hamiltonian = self._equation.hamiltonian
        top = max((term.polynomial.degree_in(mode) for term in hamiltonian), default=0)
        decays = (
            2 * term.polynomial.degree_in(mode) for bath in self._equation.baths for term in bath
        )
        if top <= 2 or max(decays, default=0) >= top:
            return False
        angles, steepest, others = np.linspace(0, math.tau, 61)[:, None, None], [], 0.0
        everything = []
        for (size, _), term in zip(self._drift, hamiltonian, strict=False):
            for powers, matrix in term.polynomial.plain.items():
                raised, lowered = powers[2 * mode : 2 * mode + 2]
                energy = size * matrix * photons ** ((raised + lowered) / 2)
                around = energy * np.exp(1j * (lowered - raised) * angles)
                everything.append(around * _FAR ** (raised + lowered))
                if raised + lowered == top:
                    steepest.append(around)
                else:
                    others += _norm(energy)
        if not steepest:
            return False
        energies = np.linalg.eigvalsh(np.sum(steepest, axis=0))
        least = others / 2 + 1e-9 * np.abs(energies).max()
        far = np.linalg.eigvalsh(np.sum(everything, axis=0))
        changes_sign = (far.min(axis=0) < 0) & (far.max(axis=0) > 0)
        return bool((changes_sign & (np.abs(energies).max(axis=0) > least)).any())
